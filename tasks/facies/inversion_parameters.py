"""The table `[inversion]`."""

from typing import Literal

from pydantic import Field

from updip.numerics.geostats.neighbourhoods import MOST_NEIGHBOURS
from updip.numerics.inversion.facies_problem import Method
from updip.tasks.runtime.parameters import Parameters


class Inversion(Parameters):
    """[Stochastic inversion](methods/facies-inversion.md) of the seismic for facies."""

    members: int = Field(32, ge=2, le=2000)
    """The size of the ensemble. Raising it keeps the members that exist."""
    data: Literal["seismic", "impedance"] = "seismic"
    """What the models must match. `impedance` needs `[impedance]`, and is blurred as the inversion blurs."""
    method: Method = "local"
    """The sampler. All but `local` propose whole models, which suits only small zones or weak data."""
    chains: int | None = Field(None, ge=1, le=2000)
    """Independent Markov chains, which take turns giving members. By default, each member has its own."""
    burn_in_sweeps: int | None = Field(None, ge=1)
    """A sweep resimulates as many cells as the zone has. By default 12, or 100 for `isr` and `asr`."""
    sweeps_per_member: int | None = Field(None, ge=1)
    """How far a chain moves before each member. By default 4; 20 for `isr` and `asr`; 200 for `rejection`."""
    window_columns: int | None = Field(None, ge=1, le=30)
    """The largest width of the window that a `local` proposal resimulates. By default 3 to 16, by the noise."""
    window_layers: int | None = Field(None, ge=1, le=30)
    """Its largest height. By default the same, and at least 8."""
    kept_share: float = Field(0.01, gt=0, lt=1)
    """The share of the cells that a proposal of `isr` or `asr` keeps."""
    kept_trace_share: float = Field(0.05, gt=0, le=1)
    """The share of the columns in which `asr` keeps them, if the data is seismic."""
    neighbours: int = Field(20, ge=4, le=MOST_NEIGHBOURS)
    """How many known cells direct sampling compares with the training image."""
    noise_inflation: float = Field(1.5, ge=1)
    """Multiplies the noise variance, since neighbouring columns share their noise. More gives a wider ensemble."""
