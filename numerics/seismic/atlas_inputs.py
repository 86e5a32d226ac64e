"""The settings of the attributes, and the work that those asked for together share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from updip.numerics.checks import check_choice, check_positive, check_whole, require
from updip.numerics.seismic.corners import SECTION_COMPONENTS, in_section
from updip.numerics.seismic.eigen import decompose
from updip.numerics.seismic.live_traces import Traces
from updip.numerics.seismic.reflector_shape import Sampling
from updip.numerics.seismic.regions import mean_orientation
from updip.numerics.seismic.structure_tensor import WINDOW_SIGMA, Gradient, Orientation, StructureTensor
from updip.numerics.seismic.trace_attributes import analytic_traces

FaultAttribute = Literal["variance", "chaos", "fault_edge", "projected_gradient", "tuned_chaos"]


@dataclass(frozen=True)
class AttributeSettings:
    """The settings of the attributes. Each means what the key of its name under `[attributes]` in a study does.

    A sigma is the standard deviation of a Gaussian window, in traces or in samples.
    """

    tensor_sigma_traces: float = WINDOW_SIGMA[0]
    tensor_sigma_samples: float = WINDOW_SIGMA[2]
    variance_window_samples: int = 9
    dip_steered_variance: bool = True
    smoothing_sigma: float = 2.0
    texture_sigma: float = 3.0
    window_samples: int = 11
    semblance_radius_traces: int = 2
    dip_fourier_orders: tuple[int, ...] = (1, 2, 4, 8)
    gabor_top_cycles_per_sample: float = 0.25
    spectrum_terms: int = 6
    flow_line_traces: int = 8
    layer_orthogonal_of: FaultAttribute = "projected_gradient"
    thinned_of: FaultAttribute | Literal["layer_orthogonal"] = "variance"
    section: Literal["inline", "crossline"] = "inline"
    corner_sigma: float = 2.0
    harris_k: float = 0.15
    corner_threshold: float = 0.3
    chaotic_consistency: float = 0.22
    least_region_samples: int = 1000

    def __post_init__(self) -> None:
        check_choice(("inline", "crossline"), section=self.section)
        check_choice(get_args(FaultAttribute), layer_orthogonal_of=self.layer_orthogonal_of)
        check_choice((*get_args(FaultAttribute), "layer_orthogonal"), thinned_of=self.thinned_of)
        counts = "window_samples", "spectrum_terms", "flow_line_traces", "least_region_samples", "dip_fourier_orders"
        check_whole(1, **{name: getattr(self, name) for name in counts})
        require(self.window_samples % 2, "window_samples must be odd")
        check_positive(gabor_top_cycles_per_sample=self.gabor_top_cycles_per_sample)

    @property
    def window_sigma(self) -> tuple[float, float, float]:
        """The sigma of the structure tensor's window along each axis."""
        return self.tensor_sigma_traces, self.tensor_sigma_traces, self.tensor_sigma_samples

    @property
    def texture_window(self) -> tuple[float, float, float]:
        return (self.texture_sigma,) * 3

    @property
    def section_axis(self) -> int:
        """The lateral axis that a section holds."""
        return 1 if self.section == "inline" else 0


@dataclass
class Inputs:
    """The inputs hold one volume and what attributes share of it. Each part is computed once, when first needed."""

    traces: Traces
    settings: AttributeSettings
    sampling: Sampling
    needs_second_vector: bool

    @cached_property
    def gradient(self) -> Gradient:
        return Gradient.of(self.traces)

    @cached_property
    def tensor(self) -> StructureTensor:
        products = self.gradient.products(self.settings.window_sigma)
        return StructureTensor(*decompose(products, self.needs_second_vector))

    @property
    def orientation(self) -> Orientation:
        return self.tensor.orientation

    @cached_property
    def section_gradient(self) -> Gradient:
        return Gradient.of(self.traces, (self.settings.section_axis, 2))

    @property
    def section_sigma(self) -> tuple[float, float, float]:
        return in_section(self.settings.corner_sigma, self.settings.section_axis)

    @cached_property
    def section_tensor(self) -> np.ndarray:
        return self.section_gradient.products(self.section_sigma, SECTION_COMPONENTS)

    @cached_property
    def section_orientation(self) -> np.ndarray:
        return mean_orientation(self.section_gradient, self.settings.section_axis)

    @cached_property
    def analytic(self) -> np.ndarray:
        return analytic_traces(self.traces)
