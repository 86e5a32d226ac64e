"""The atlas's entries for the attributes of single sections and of single traces."""

import sys
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from updip.numerics.seismic import corners
from updip.numerics.seismic.atlas_entry import Attribute, Halo
from updip.numerics.seismic.atlas_inputs import AttributeSettings, Inputs
from updip.numerics.seismic.gaussian import gaussian_radius
from updip.numerics.seismic.regions import WINDOW_SAMPLES, large_regions, region_reach
from updip.numerics.seismic.structure_tensor import GRADIENT_HALO
from updip.numerics.seismic.texture import reflection_spectrum
from updip.numerics.seismic.trace_attributes import instantaneous_frequency, rms_amplitude

# These are Faraklioti and Petrou's.
_LEAST_MIXED = 70  # The fewest samples of a mixed region.
_LEAST_POINT = 20  # The fewest samples of a point of interest.
_MIXED_DEGREES = 17  # The tilt that makes a region mixed.


def _of_sections(
    units: str,
    meaning: str,
    compute: Callable[[Inputs], np.ndarray],
    reach: Callable[[AttributeSettings], int],
    parts: Callable[[AttributeSettings], Iterable[object]] | None = None,
    blank: float = 0,
) -> Attribute:
    def halo(settings: AttributeSettings) -> Halo:
        # Dead traces are bridged from the sections beside them too.
        return [max(int(each), 1) for each in corners.in_section(reach(settings), settings.section_axis)]

    return Attribute("Sections", units, meaning, compute, halo, parts, blank, "sections")


def _tensor_reach(settings: AttributeSettings) -> int:
    return max(GRADIENT_HALO) + gaussian_radius(settings.corner_sigma)


def _chaotic_reach(settings: AttributeSettings) -> int:
    return max(GRADIENT_HALO) + WINDOW_SAMPLES // 2 + region_reach(settings.least_region_samples)


def _large(mask: np.ndarray, least_samples: int, x: Inputs) -> np.ndarray:
    return large_regions(mask & x.traces.live[:, :, None], least_samples, x.settings.section_axis)


def _harris(x: Inputs) -> np.ndarray:
    return corners.harris_response(x.section_tensor, x.settings.harris_k)


def _harris_corners(x: Inputs) -> np.ndarray:
    size = x.section_gradient.unweighted(x.section_tensor[0] + x.section_tensor[1], x.section_sigma)
    strength = np.sqrt(np.sqrt(np.maximum(_harris(x), 0))) * size * x.traces.live[:, :, None]
    return corners.corner_points(strength, x.settings.section_axis)


def _hessian_corners(x: Inputs) -> np.ndarray:
    return corners.hessian_corners(x.traces, x.settings.corner_sigma, x.settings.section_axis)


def _consistency(x: Inputs) -> np.ndarray:
    return np.minimum(np.hypot(*x.section_orientation), 1)


def _chaotic(x: Inputs) -> np.ndarray:
    return _large(_consistency(x) < x.settings.chaotic_consistency, x.settings.least_region_samples, x)


def _mixed(x: Inputs) -> np.ndarray:
    is_tilted = x.section_orientation[0] < np.cos(np.radians(2 * _MIXED_DEGREES)) * np.hypot(*x.section_orientation)
    return _large(is_tilted & ~_chaotic(x), _LEAST_MIXED, x)


def _whole_traces(_: AttributeSettings) -> Halo:
    return 0, 0, sys.maxsize // 4


_of_traces = partial(Attribute, "Traces", halo=_whole_traces, reads="traces")

OF_SECTIONS: dict[str, Attribute] = {
    "section_tensor": _of_sections(
        "amplitude per sample",
        "The roots of the 2D structure tensor's eigenvalues. A line raises one, and a corner both",
        lambda x: x.section_gradient.unweighted(corners.section_eigenvalues(x.section_tensor), x.section_sigma),
        _tensor_reach,
        lambda _: (1, 2),
    ),
    "section_hessian": _of_sections(
        "amplitude per sample²",
        "The 2D Hessian's eigenvalues, from the larger in size",
        lambda x: corners.hessian_eigenvalues(x.traces, x.settings.corner_sigma, x.settings.section_axis),
        lambda s: gaussian_radius(s.corner_sigma),
        lambda _: (1, 2),
    ),
    "harris": _of_sections(
        "1",
        "Harris's response over the square of the tensor's trace: negative on lines, positive at corners",
        _harris,
        _tensor_reach,
        blank=-0.25,
    ),
    "harris_corners": _of_sections(
        "amplitude per sample",
        "The fourth root of Harris's response at its local maxima, and 0 elsewhere",
        _harris_corners,
        lambda s: _tensor_reach(s) + 1,
    ),
    "harris_regions": _of_sections(
        "1",
        "1 in large regions of positive Harris response",
        lambda x: _large(_harris(x) > 0, x.settings.least_region_samples, x),
        lambda s: _tensor_reach(s) + region_reach(s.least_region_samples),
    ),
    "hessian_corners": _of_sections(
        "1",
        "The enhanced Hessian detector: 0 on lines of any dip, about 1 at corners",
        _hessian_corners,
        lambda s: corners.hessian_corners_reach(s.corner_sigma) + gaussian_radius(s.corner_sigma),
    ),
    "consistency": _of_sections(
        "1",
        "How well the gradients of a square agree in direction: 1 for parallel layers, 0 for chaotic ones",
        _consistency,
        lambda _: max(GRADIENT_HALO) + WINDOW_SAMPLES // 2,
        blank=1,
    ),
    "chaotic_regions": _of_sections("1", "1 in large regions of low consistency", _chaotic, _chaotic_reach),
    "mixed_regions": _of_sections(
        "1",
        f"1 where the section is not chaotic and its layers tilt by over {_MIXED_DEGREES} degrees in the array",
        _mixed,
        lambda s: _chaotic_reach(s) + region_reach(_LEAST_MIXED),
    ),
    "points_of_interest": _of_sections(
        "1",
        "1 at Hessian corners outside the chaotic regions, such as terminations and the flanks of mounds",
        lambda x: _large((_hessian_corners(x) > x.settings.corner_threshold) & ~_chaotic(x), _LEAST_POINT, x),
        lambda s: (
            max(_chaotic_reach(s), 2 * corners.hessian_corners_reach(s.corner_sigma)) + region_reach(_LEAST_POINT)
        ),
    ),
    "envelope": _of_traces(
        "amplitude",
        "The magnitude of the complex trace",
        lambda x: np.hypot(x.analytic.real, x.analytic.imag) / x.traces.scale,
    ),
    "instantaneous_phase": _of_traces(
        "degrees",
        "The angle of the complex trace: 0 at a peak, ±180 at a trough",
        lambda x: np.angle(x.analytic, deg=True),
    ),
    "instantaneous_frequency": _of_traces(
        "{frequency}",
        "The rate at which that angle grows",
        lambda x: instantaneous_frequency(x.analytic) * (1000 / x.sampling.interval),
    ),
    "rms": _of_traces(
        "amplitude",
        "The root mean square in a vertical window",
        lambda x: rms_amplitude(x.traces, x.settings.window_samples),
    ),
    "reflection_spectrum": _of_traces(
        "amplitude",
        "The coefficients of the Chebyshev series of the trace around each sample, from the constant one",
        lambda x: reflection_spectrum(x.traces.amplitude, x.settings.window_samples, x.settings.spectrum_terms),
        parts=lambda s: range(s.spectrum_terms),
    ),
}
