"""The table `[fault_patterns]`."""

from typing import Self

from pydantic import Field, model_validator

from updip.numerics.structure.pattern_prior import POTENTIALS, PatternPrior
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.seismic.survey_window import Window
from updip.tasks.structure.horizon_keys import HorizonKey

_PRIOR = PatternPrior()


class FaultPatterns(Parameters):
    """[Fault patterns that fit the seismic](methods/fault-patterns.md), in a slab along the reservoir or a horizon."""

    horizon: HorizonKey | None = None
    """The slab's middle, by number or name. By default it is the reservoir's, or level with `window.z_range`."""
    height_samples: int | None = Field(None, ge=12, le=200)
    """Of a slab that is not level. By default 24, or the reservoir's height and 8 more."""
    pixel_traces: float = Field(3, ge=2, le=16)
    """The distance between the hexagons' centres."""
    largest_throw_samples: float = Field(8, ge=2, le=40)
    """Larger throws are not sought. Keep it below half of the slab's height."""
    chains: int = Field(4, ge=2, le=64)
    """Each gives 25 patterns."""
    sweeps: int = Field(600, ge=50)
    """For each chain. The first half is dropped."""
    edge_cost: float = Field(_PRIOR.edge_cost, ge=0)
    """More gives fewer faults."""
    strike_degrees: float | None = Field(None, ge=0, le=360)
    """A preferred strike, clockwise from north. By default there is none."""
    strike_preference: float = Field(0.5, gt=0, le=3)
    """By how much it lowers a clique's potential."""
    potentials: dict[str, float] = Field(default_factory=dict)
    """In place of the paper's, by the class of clique, such as `{ angle = 0.0 }`."""
    throw_per_edge_samples: float = Field(_PRIOR.throw_per_edge, ge=0)
    """A trace's largest throw is about this times its number of edges."""
    throw_spread_samples: float = Field(_PRIOR.throw_spread, ge=0)
    """The standard deviation about that."""
    roughness_samples_per_trace: float = Field(_PRIOR.roughness, ge=0.02, le=2)
    """That of the unfaulted layers' slope about their local dip. More leaves small throws to bending."""
    window: Window = Window()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if unknown := self.potentials.keys() - POTENTIALS.keys():
            raise ValueError(f"potentials names {min(unknown)}; the classes are {', '.join(POTENTIALS)}")
        if self.window.z_range and (self.horizon is not None or self.height_samples):
            raise ValueError("window.z_range takes the place of horizon and height_samples")
        if self.strike_degrees is None and "strike_preference" in self.model_dump(exclude_defaults=True):
            raise ValueError("strike_preference needs strike_degrees")
        return self

    @property
    def follows_reservoir(self) -> bool:
        """Whether the slab lies along the reservoir, as it does unless the study places it."""
        return self.horizon is None and not self.window.z_range
