"""The atlas's entries for the attributes that read the volume, most of them through one gradient and one tensor."""

import numpy as np

from updip.numerics.seismic import discontinuity, reflector_shape, texture
from updip.numerics.seismic.atlas_entry import Attribute, Halo
from updip.numerics.seismic.atlas_inputs import AttributeSettings, Inputs
from updip.numerics.seismic.corners import hessian_eigenvalues
from updip.numerics.seismic.gaussian import gaussian_radius, gaussian_smooth
from updip.numerics.seismic.layer_orthogonal import layer_orthogonal_halo, layer_orthogonal_smooth
from updip.numerics.seismic.layer_parallel import layer_parallel_halo, layer_parallel_smooth
from updip.numerics.seismic.structure_tensor import orientation_halo
from updip.numerics.seismic.terminations import terminations, terminations_halo
from updip.numerics.seismic.variance import local_variance, variance_halo

# The families.
_SMOOTHING = "Conditioning"
_ORIENTATION = "Orientation"
_TEXTURE = "Texture"
_FAULTS = "Discontinuity"
_TENSORS = "Tensors"


def _tensor_halo(settings: AttributeSettings) -> np.ndarray:
    return np.array(orientation_halo(settings.window_sigma))


def _smoothing_halo(settings: AttributeSettings) -> Halo:
    return [gaussian_radius(settings.smoothing_sigma)] * 3


def _texture_halo(settings: AttributeSettings) -> Halo:
    return _tensor_halo(settings) + gaussian_radius(settings.texture_sigma)


def _normal_halo(settings: AttributeSettings) -> np.ndarray:
    return np.array(layer_orthogonal_halo(gaussian_radius(settings.texture_sigma)))


def _variance_halo(settings: AttributeSettings, window: int, radius: int) -> Halo:
    return np.maximum(_tensor_halo(settings) + np.array([0, 0, window // 2]), variance_halo(window, radius))


def _gabor_halo(settings: AttributeSettings) -> Halo:
    reach = layer_orthogonal_halo(texture.gabor_filters(settings.gabor_top_cycles_per_sample).shape[1] // 2)
    return np.maximum(_tensor_halo(settings), reach) + gaussian_radius(settings.texture_sigma)


def _layer_parallel(meaning: str, preserve_faults: bool) -> Attribute:
    return Attribute(
        _SMOOTHING,
        "amplitude",
        meaning,
        lambda x: layer_parallel_smooth(
            x.traces.amplitude, x.orientation, x.settings.smoothing_sigma, x.traces.live, preserve_faults
        ),
        lambda s: _tensor_halo(s) + layer_parallel_halo(s.smoothing_sigma, preserve_faults),
    )


def _above_blank(name: str, x: Inputs) -> np.ndarray:
    return (np.asarray(OF_VOLUMES[name].compute(x)) - OF_VOLUMES[name].blank) * x.traces.live[:, :, None]


def _layer_orthogonal(x: Inputs) -> np.ndarray:
    values = _above_blank(x.settings.layer_orthogonal_of, x)
    return layer_orthogonal_smooth(values, x.orientation, x.settings.texture_sigma, x.traces.live)


def _variance(x: Inputs) -> np.ndarray:
    steering = x.orientation if x.settings.dip_steered_variance else None
    return local_variance(x.traces.amplitude, x.settings.variance_window_samples, steering, x.traces.live)


def _semblance(x: Inputs) -> np.ndarray:
    window = x.settings.window_samples
    radius = x.settings.semblance_radius_traces
    return 1 - local_variance(x.traces.amplitude, window, x.orientation, x.traces.live, radius)


OF_VOLUMES: dict[str, Attribute] = {
    "gaussian": Attribute(
        _SMOOTHING,
        "amplitude",
        "Gaussian smoothing along all three axes",
        lambda x: gaussian_smooth(x.traces.amplitude, x.settings.smoothing_sigma, x.traces.live),
        _smoothing_halo,
    ),
    "layer_parallel": _layer_parallel("Smoothing along the layers, which keeps their vertical resolution", False),
    "fault_preserving": _layer_parallel("Smoothing along the layers that stops at faults", True),
    "layer_orthogonal": Attribute(
        _SMOOTHING,
        "as its source",
        "The fault attribute named by `layer_orthogonal_of`, above its value in unbroken layers, smoothed across them",
        _layer_orthogonal,
        lambda s: np.maximum(OF_VOLUMES[s.layer_orthogonal_of].halo(s) + _normal_halo(s), _tensor_halo(s)),
    ),
    "magnitude": Attribute(
        _SMOOTHING,
        "amplitude",
        "The smoothed absolute amplitude",
        lambda x: gaussian_smooth(np.abs(x.traces.amplitude), x.settings.smoothing_sigma, x.traces.live),
        _smoothing_halo,
    ),
    "inline_slope": Attribute(
        _ORIENTATION,
        "samples per trace",
        "How far the layers deepen from one inline to the next, up to 4",
        lambda x: x.orientation.inline_slope,
        _tensor_halo,
    ),
    "crossline_slope": Attribute(
        _ORIENTATION,
        "samples per trace",
        "The same from one crossline to the next",
        lambda x: x.orientation.crossline_slope,
        _tensor_halo,
    ),
    "dip": Attribute(
        _ORIENTATION,
        "degrees",
        "The layers' angle from the horizontal",
        lambda x: reflector_shape.dip(x.orientation, x.sampling),
        _tensor_halo,
        needs_map=True,
    ),
    "dip_gradient": Attribute(
        _ORIENTATION,
        "{z}/km",
        "How fast the layers deepen, which needs no velocity",
        lambda x: reflector_shape.steepness(x.orientation, x.sampling) * (1000 * x.sampling.interval),
        _tensor_halo,
        needs_map=True,
    ),
    "azimuth": Attribute(
        _ORIENTATION,
        "degrees",
        "The direction in which the layers deepen, clockwise from map north",
        lambda x: reflector_shape.azimuth(x.orientation, x.sampling),
        _tensor_halo,
        needs_map=True,
    ),
    "curvature": Attribute(
        _ORIENTATION,
        "1/km",
        "The layers' curvatures, positive on an anticline. The Gaussian one is in 1/km²",
        lambda x: reflector_shape.curvatures(x.orientation, x.sampling),
        lambda s: _tensor_halo(s) + gaussian_radius(reflector_shape.CURVATURE_SIGMA),
        lambda _: ("most_positive", "most_negative", "mean", "gaussian"),
        needs_map=True,
    ),
    "chaos": Attribute(
        _TEXTURE,
        "1",
        "-1 for layers, 0 for noise, and 1 where two directions dominate",
        lambda x: x.tensor.chaos,
        _tensor_halo,
        blank=-1,
    ),
    "flatness": Attribute(
        _TEXTURE,
        "degrees",
        "The spread of the layers' normal in a window: 0 where they are planar",
        lambda x: texture.flatness(x.tensor, x.settings.texture_window, x.traces.live),
        _texture_halo,
    ),
    "divergence": Attribute(
        _TEXTURE,
        "degrees per sample",
        "How fast the normal turns across the layers: 0 where they are parallel",
        lambda x: texture.divergence(x.tensor, x.settings.texture_sigma, x.traces.live),
        lambda s: _tensor_halo(s) + _normal_halo(s),
    ),
    "dip_fourier": Attribute(
        _TEXTURE,
        "1",
        "Fourier descriptors of the gradients' angles: 1 where all are parallel. Higher orders see finer disorder",
        lambda x: texture.dip_fourier_descriptors(
            x.gradient, x.tensor, x.settings.dip_fourier_orders, x.settings.texture_window
        ),
        _texture_halo,
        lambda s: s.dip_fourier_orders,
        blank=1,
    ),
    "gabor": Attribute(
        _TEXTURE,
        "1",
        "Five frequency bands across the layers, from the lowest, whose squares sum to one",
        lambda x: texture.gabor_bank(
            x.traces, x.tensor, x.settings.gabor_top_cycles_per_sample, x.settings.texture_window
        ),
        _gabor_halo,
        lambda _: range(1, texture.GABOR_BANDS + 1),
    ),
    "terminations": Attribute(
        _TEXTURE,
        "1",
        "How far flow lines of the dip have converged: 0 for parallel layers, 1 where they meet",
        lambda x: terminations(x.tensor, x.settings.flow_line_traces),
        lambda s: _tensor_halo(s) + terminations_halo(s.flow_line_traces),
    ),
    "variance": Attribute(
        _FAULTS,
        "1",
        "The variance among 3 x 3 traces over their energy: 0 for unbroken layers, up to 1",
        _variance,
        lambda s: _variance_halo(s, s.variance_window_samples, 1),
    ),
    "semblance": Attribute(
        _FAULTS,
        "1",
        "The likeness of a square of traces along the dip: 1 for unbroken layers",
        _semblance,
        lambda s: _variance_halo(s, s.window_samples, s.semblance_radius_traces),
        blank=1,
    ),
    "fault_edge": Attribute(
        _FAULTS,
        "amplitude per trace",
        "The change of amplitude along the layers",
        lambda x: discontinuity.fault_edge(x.gradient, x.tensor),
        _tensor_halo,
    ),
    "projected_gradient": Attribute(
        _FAULTS,
        "1",
        "The part of the principal gradient that lies along the layers: 0 to 1 at any amplitude",
        lambda x: discontinuity.projected_gradient(x.gradient, x.tensor),
        lambda s: np.maximum(_tensor_halo(s), orientation_halo(discontinuity.SMALL_WINDOW_SIGMA)),
    ),
    "tuned_chaos": Attribute(
        _FAULTS,
        "1",
        "Chaos in a narrow window across the layers",
        lambda x: discontinuity.tuned_chaos(x.gradient, x.tensor, x.settings.texture_sigma, x.traces.live),
        lambda s: np.maximum(_tensor_halo(s), _normal_halo(s) + orientation_halo(discontinuity.NARROW_WINDOW_SIGMA)),
        blank=-1,
    ),
    "thinned": Attribute(
        _FAULTS,
        "as its source",
        "The crests of the fault attribute named by `thinned_of`, above its value in unbroken layers",
        lambda x: discontinuity.thinned(_above_blank(x.settings.thinned_of, x), x.tensor.across_fault),
        lambda s: np.maximum(np.add(OF_VOLUMES[s.thinned_of].halo(s), discontinuity.THINNING_REACH), _tensor_halo(s)),
    ),
    "tensor": Attribute(
        _TENSORS,
        "amplitude per sample",
        "The roots of the structure tensor's eigenvalues. Layers raise one, faults two, and chaotic rock three",
        lambda x: x.gradient.unweighted(x.tensor.eigenvalues, x.settings.window_sigma),
        _tensor_halo,
        lambda _: (1, 2, 3),
    ),
    "hessian": Attribute(
        _TENSORS,
        "amplitude per sample²",
        "The Hessian's eigenvalues, from the largest in size. A sheet has one, a line two, and a blob three",
        lambda x: hessian_eigenvalues(x.traces, x.settings.corner_sigma),
        lambda s: [gaussian_radius(s.corner_sigma)] * 3,
        lambda _: (1, 2, 3),
    ),
}
