"""The table `[attributes]`."""

from dataclasses import fields
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from updip.numerics.seismic.atlas import ATLAS, entry_of
from updip.numerics.seismic.atlas_inputs import AttributeSettings, FaultAttribute
from updip.tasks.runtime.parameters import Parameters

ALWAYS = ("inline_slope", "crossline_slope", "dip", "azimuth", "chaos", "variance")
"""The attributes that every study gets, since later stages read them."""
KEYS_PASSED_ON = (
    "tensor_sigma_traces",
    "tensor_sigma_samples",
    "variance_window_samples",
    "dip_steered_variance",
    "dip_velocity_m_per_s",
)
"""The keys that decide those attributes."""
_DEFAULT = AttributeSettings()


class Attributes(Parameters):
    """The slopes, dip, azimuth, chaos and variance, and any others of the [atlas](attributes.md)."""

    include: tuple[str, ...] = ()
    """The names of further attributes, or `["all"]`. Adding one reruns no later stage."""
    tensor_sigma_traces: float = Field(_DEFAULT.tensor_sigma_traces, ge=0.5, le=10)
    """The lateral standard deviation of the window over which orientation is averaged."""
    tensor_sigma_samples: float = Field(_DEFAULT.tensor_sigma_samples, ge=0.5, le=20)
    """Its vertical standard deviation."""
    variance_window_samples: int = Field(_DEFAULT.variance_window_samples, ge=3, le=51)
    """The height of the variance window: an odd number, about one period of the wavelet."""
    dip_steered_variance: bool = _DEFAULT.dip_steered_variance
    """Whether variance compares traces along the reflectors, or along horizontal slices."""
    dip_velocity_m_per_s: float = Field(2500, ge=300, le=8000)
    """The velocity that turns time into depth for `dip`, `curvature`, and the dip and area of faults."""
    smoothing_sigma: float = Field(_DEFAULT.smoothing_sigma, ge=0.3, le=8)
    """In traces and samples, for `gaussian`, `layer_parallel`, `fault_preserving` and `magnitude`."""
    texture_sigma: float = Field(_DEFAULT.texture_sigma, ge=0.5, le=8)
    """Likewise for `flatness`, `divergence`, `dip_fourier`, `gabor`, `tuned_chaos` and `layer_orthogonal`."""
    window_samples: int = Field(_DEFAULT.window_samples, ge=3, le=201)
    """The odd height of the window of `rms`, `semblance` and `reflection_spectrum`."""
    semblance_radius_traces: int = Field(_DEFAULT.semblance_radius_traces, ge=1, le=5)
    """How far the square of traces reaches to each side."""
    dip_fourier_orders: tuple[Annotated[int, Field(ge=1, le=64)], ...] = Field(
        _DEFAULT.dip_fourier_orders, min_length=1
    )
    """Which terms of the series to give."""
    gabor_top_cycles_per_sample: float = Field(_DEFAULT.gabor_top_cycles_per_sample, ge=0.1, le=0.5)
    """The centre of the highest band. The lowest is a quarter of it."""
    spectrum_terms: int = Field(_DEFAULT.spectrum_terms, ge=1, le=20)
    """How many coefficients `reflection_spectrum` gives."""
    flow_line_traces: int = Field(_DEFAULT.flow_line_traces, ge=2, le=30)
    """How far `terminations` follows the layers."""
    layer_orthogonal_of: FaultAttribute = _DEFAULT.layer_orthogonal_of
    """What `layer_orthogonal` smooths."""
    thinned_of: Literal[FaultAttribute, "layer_orthogonal"] = _DEFAULT.thinned_of
    """What `thinned` thins."""
    section: Literal["inline", "crossline"] = _DEFAULT.section
    """The sections in which the 2D attributes are measured. A 2D line is its own."""
    corner_sigma: float = Field(_DEFAULT.corner_sigma, ge=0.8, le=8)
    """In traces and samples, for the Hessians and the 2D tensor."""
    harris_k: float = Field(_DEFAULT.harris_k, gt=0, lt=0.25)
    """Lower takes more for corners."""
    corner_threshold: float = Field(_DEFAULT.corner_threshold, gt=0, le=2)
    """The `hessian_corners` above which a sample can be a point of interest."""
    chaotic_consistency: float = Field(_DEFAULT.chaotic_consistency, gt=0, lt=1)
    """The `consistency` below which a section is chaotic."""
    least_region_samples: int = Field(_DEFAULT.least_region_samples, ge=1, le=5000)
    """Smaller chaotic and Harris regions of a section are dropped."""

    @field_validator("include")
    @classmethod
    def _are_known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in set(names) - {"all"}:
            entry_of(name)
        return names

    @field_validator("variance_window_samples", "window_samples")
    @classmethod
    def _is_odd(cls, samples: int) -> int:
        if samples % 2 == 0:
            raise ValueError("must be odd")
        return samples

    @field_validator("dip_fourier_orders")
    @classmethod
    def _in_order(cls, orders: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(orders)))

    @model_validator(mode="after")
    def _terms_fit(self) -> Self:
        if "reflection_spectrum" in self.names and self.spectrum_terms > self.window_samples:
            raise ValueError("spectrum_terms must not exceed window_samples")
        return self

    @property
    def names(self) -> list[str]:
        """The attributes to compute, in the atlas's order."""
        if "all" in self.include:
            return list(ATLAS)
        return [name for name in ATLAS if name in ALWAYS or name in self.include]

    @property
    def settings(self) -> AttributeSettings:
        """The keys as the atlas takes them."""
        return AttributeSettings(**{each.name: getattr(self, each.name) for each in fields(AttributeSettings)})

    @property
    def variables(self) -> list[str]:
        """The volumes that those attributes give. Some give several, such as `gabor_1` and `gabor_2`."""
        return [variable for name in self.names for variable in ATLAS[name].variables(name, self.settings)]
