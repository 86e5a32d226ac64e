"""The table `[ant_tracking]`."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from updip.numerics.structure.ant_controls import PRESETS, AntControls
from updip.numerics.structure.fault_surfaces import SurfaceRules
from updip.tasks.imports.fault_volumes import Bearing, Dip
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.runtime.parameters import Parameters

Preset = Literal["passive", "aggressive"]
_CONTROLS = AntControls()
_RULES = SurfaceRules()
_PRESET_KEYS = {
    "seed_spacing_traces": "seed_spacing",
    "step_size_traces": "step_size",
    "track_deviation_traces": "track_deviation",
    "least_evidence": "least_evidence",
    "illegal_steps_allowed": "illegal_steps_allowed",
    "legal_steps_required": "legal_steps_required",
    "stop_share": "stop_share",
}


class AntTracking(Parameters):
    """[Fault extraction](methods/faults.md) by agents that follow discontinuities."""

    preset: Preset = "passive"
    """`aggressive` finds subtler faults, and more that are none. It sets the seven keys from `seed_spacing_traces`."""
    second_pass: Preset | None = None
    """Agents of this preset then follow the pheromone of the first. `passive` after `aggressive` is the usual way."""
    attribute: Literal["amplitude", "variance", "chaos"] = "amplitude"
    """What the agents follow: the change of the amplitude along the layers, or one of those attributes."""
    cube: Seismic | None = None
    """Instead, your own fault likelihood as SEG-Y, on the seismic's samples. It must be high at faults."""
    seed_spacing_traces: int | None = Field(None, ge=2, le=6)
    """Agents start on every so many lines, and twice as many samples apart."""
    step_size_traces: int | None = Field(None, ge=2, le=5)
    """The length of an agent's step, and of the surfaces' triangles."""
    track_deviation_traces: float | None = Field(None, ge=0, le=3)
    """How far sideways an agent may move in a step."""
    least_evidence: float | None = Field(None, gt=0, le=3)
    """How high a ridge of evidence makes a step legal. Lower finds subtler faults."""
    illegal_steps_allowed: int | None = Field(None, ge=0, le=4)
    """How many illegal steps in a row an agent survives."""
    legal_steps_required: int | None = Field(None, ge=1, le=4)
    """How many legal steps in a row it needs after an illegal one, before they count again."""
    stop_share: float | None = Field(None, ge=0, le=1)
    """The stop criterion: the share of a walk of six steps that may be illegal."""
    steepest_lean_traces_per_sample: float = Field(_CONTROLS.steepest_lean, ge=0.2, le=2)
    """Agents die on surfaces that lean further from the vertical."""
    least_angle_to_layers_degrees: float = Field(_CONTROLS.least_angle_to_layers, ge=0, le=80)
    """Dip guidance: agents die on surfaces nearer than this to the layers, with a trace as long as a sample."""
    strike_sectors_degrees: tuple[tuple[Bearing, Bearing], ...] = ()
    """The orientation filter, such as `[[160, 20]]`: agents live only where the strike lies clockwise between the
    ends of a pair, or opposite that."""
    dip_range_degrees: tuple[Dip, Dip] | None = None
    """Likewise for the dip, by `attributes.dip_velocity_m_per_s`."""
    least_pheromone: float = Field(_RULES.least_pheromone, gt=0, le=1)
    """The pheromone, of at most 1, that a place needs to be part of a surface."""
    largest_gap_traces: float = Field(_RULES.largest_gap, ge=0, le=40)
    """A large fault is carried across gaps of this length."""
    least_surface_samples: float = Field(_RULES.least_size, ge=100)
    """Smaller surfaces are dropped."""
    least_confidence: float = Field(_RULES.least_confidence, ge=0, le=1)
    """Surfaces with a lower mean pheromone are dropped."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.dip_range_degrees and self.dip_range_degrees[0] >= self.dip_range_degrees[1]:
            raise ValueError("dip_range_degrees must rise, as in [45, 90]")
        if self.cube and self.attribute != "amplitude":
            raise ValueError("give either attribute or cube")
        return self

    @property
    def passes(self) -> list[AntControls]:
        """The controls of each pass. The study's keys change the first preset, and its limits hold for both."""
        given = {name: getattr(self, key) for key, name in _PRESET_KEYS.items() if getattr(self, key) is not None}
        limits: dict[str, Any] = {
            "steepest_lean": self.steepest_lean_traces_per_sample,
            "least_angle_to_layers": self.least_angle_to_layers_degrees,
        }
        passes = [PRESETS[self.preset]._replace(**given, **limits)]
        if self.second_pass:
            passes.append(PRESETS[self.second_pass]._replace(**limits))
        return passes

    @property
    def from_preset(self) -> dict[str, float]:
        """The values that the first pass uses for the keys that a preset sets."""
        return {key: getattr(self.passes[0], name) for key, name in _PRESET_KEYS.items()}

    @property
    def rules(self) -> SurfaceRules:
        """What decides whether some pheromone is a surface."""
        return SurfaceRules(
            self.least_pheromone, self.largest_gap_traces, self.least_surface_samples, self.least_confidence
        )

    @property
    def key_needing_map(self) -> str | None:
        """The first key in use that only a survey with map coordinates can honour."""
        keys = [key for key in ("strike_sectors_degrees", "dip_range_degrees") if getattr(self, key)]
        return f"ant_tracking.{keys[0]}" if keys else None
