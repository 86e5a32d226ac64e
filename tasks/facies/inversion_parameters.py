"""The table `[inversion]`."""

from dataclasses import fields
from typing import Literal

from pydantic import Field

from updip.numerics.geostats.neighbourhoods import MOST_NEIGHBOURS
from updip.numerics.posterior.unknowns import Uncertainties
from updip.tasks.runtime.parameters import Parameters

_USUAL = Uncertainties()


class Inversion(Parameters):
    """[Stochastic inversion](methods/facies-inversion.md) of the seismic for facies."""

    members: int = Field(32, ge=2, le=2000)
    """The size of the ensemble. Raising it keeps the members that exist."""
    data: Literal["seismic", "impedance"] = "seismic"
    """What the models must match. `impedance` needs `[impedance]`, and is blurred as the inversion blurs."""
    method: Literal["asr", "local", "rejection", "isr", "whole_asr"] = "asr"
    """The sampler. All but `asr` resample a training image, and give ensembles that are too narrow or fit badly."""
    chains: int | None = Field(None, ge=1, le=2000)
    """Independent Markov chains, which take turns giving members. By default, each member has its own."""
    burn_in_sweeps: int | None = Field(None, ge=1)
    """A sweep is one move of the whole model. By default 30; 12 for `local`; 100 for `isr` and `whole_asr`."""
    sweeps_per_member: int | None = Field(None, ge=1)
    """How far a chain moves before each member. By default 4; 20 for `isr` and `whole_asr`; 200 for `rejection`."""
    phase_error_degrees: float = Field(_USUAL.phase_error_degrees, ge=0, le=90)
    """The standard deviation of the wavelet's phase. This key and the next six are for `asr`."""
    gain_error: float = Field(_USUAL.gain_error, ge=0, le=1)
    """The standard deviation of the wavelet's strength, as a share of it."""
    frequency_error: float = Field(_USUAL.frequency_error, ge=0, le=0.3)
    """The standard deviation of the wavelet's frequency, as a share of it."""
    contrast_error: float = Field(_USUAL.contrast_error, ge=0, le=3)
    """The standard deviation of a rock type's mean impedance, as a share of the scatter within the type."""
    pick_error_ms: float | None = Field(None, ge=0, le=10)
    """The standard deviation of the top and the base, in m for seismic in depth. By default a twentieth of a period."""
    scatter_range_m: float = Field(_USUAL.scatter_range_m, gt=0, le=20_000)
    """The lateral range of the scatter of impedance within a rock type."""
    outline_error: float = Field(_USUAL.outline_error, ge=0, le=0.5)
    """How much wider or narrower all bodies may be than the seismic suggests. 0.05 is up to 2% of the zone's volume."""
    window_columns: int | None = Field(None, ge=1, le=30)
    """The largest width of the window that a `local` proposal resimulates. By default 3 to 16, by the noise."""
    window_layers: int | None = Field(None, ge=1, le=30)
    """The largest height of that window. By default the same as its width, and at least 8."""
    kept_share: float = Field(0.01, gt=0, lt=1)
    """The share of the cells that a proposal of `isr` or `whole_asr` keeps."""
    kept_trace_share: float = Field(0.05, gt=0, le=1)
    """The share of the columns in which `whole_asr` keeps them, if the data is seismic."""
    neighbours: int = Field(20, ge=4, le=MOST_NEIGHBOURS)
    """How many known cells direct sampling compares with the training image."""
    noise_inflation: float | None = Field(None, ge=1)
    """Multiplies the errors' variance, which widens the ensemble. By default 1 for `asr`, and else 1.5."""

    @property
    def uncertainties(self) -> Uncertainties:
        """The keys that say what each member of `asr` draws."""
        return Uncertainties(**{each.name: getattr(self, each.name) for each in fields(Uncertainties)})
