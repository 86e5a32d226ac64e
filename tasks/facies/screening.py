"""Stage `screening`: how probable each geological scenario is, given the patterns in the seismic."""

import zlib
from pathlib import Path

import numpy as np
import xarray as xr
from pydantic import Field, field_validator

from updip.datasets.facies import ScenariosDataset
from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.typed import Datasets
from updip.datasets.zone import ZoneDataset
from updip.formats.exports import Export, Exports
from updip.formats.gslib import write_gslib
from updip.numerics.errors import InputError
from updip.numerics.geostats.training_images import resample_image, unpadded
from updip.numerics.scenarios.descriptors import Descriptor
from updip.numerics.scenarios.probabilities import FALSIFYING_RATIO
from updip.tasks.facies.scenario_images import read_image
from updip.tasks.facies.scenario_parameters import Scenario
from updip.tasks.facies.scenario_surveys import compare_scenarios, simulate_scenario
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.rock_physics.rock_parameters import RockPhysics
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

# For a study without scenarios: a name, a width in columns, and a thickness as a share of the zone's.
_GENERIC_CHANNELS = (("narrow", 5, 0.15), ("wide", 12, 0.3))
_GENERIC_AZIMUTHS = (0, 45, 90, 135)
_NARROWEST_CHANNEL_COLUMNS = 1.5
_SAND_FRACTION_LIMITS = (0.05, 0.85)  # Wells that met only one facies must not rule out the other.


class Screening(Parameters):
    """[The comparison](methods/screening.md) of geological scenarios with the seismic."""

    scenarios: tuple[Scenario, ...] = ()
    """By default, narrow and wide channels in four directions."""
    models_per_scenario: int = Field(40, ge=8, le=500)
    """How many synthetic surveys stand for each scenario."""
    descriptor: Descriptor = "haar"
    """How the patterns in a survey are counted."""

    @field_validator("scenarios")
    @classmethod
    def _have_their_own_names(cls, scenarios: tuple[Scenario, ...]) -> tuple[Scenario, ...]:
        names = [each.name for scenario in scenarios for each in scenario.sampled(np.random.default_rng(0))]
        if len(set(names)) < len(names):
            raise ValueError("two scenarios have the same name")
        return scenarios


def run(parameters: Screening, context: Context) -> Outcome:
    def seed(scenario: Scenario, *position: int) -> np.random.SeedSequence:
        """Seed by name, so that adding a scenario leaves the others cached."""
        return context.seed(zlib.crc32(scenario.name.encode()), *position)

    sources = ZoneSources.of(context.inputs)
    given = []
    for scenario in parameters.scenarios:
        given += scenario.sampled(np.random.default_rng(seed(scenario, 0)))
    scenarios = _completed(given, sources)

    arguments = {}
    for n, scenario in enumerate(scenarios):
        # Without its weight, so that a change of belief simulates nothing again.
        unweighted = scenario.model_copy(update={"prior_weight": 1})
        arguments[n] = (sources, unweighted, parameters.models_per_scenario, parameters.descriptor, seed(scenario))
    simulated = context.fan_out("scenario", simulate_scenario, arguments)
    names = [scenario.name for scenario in scenarios]
    weights = np.array([scenario.prior_weight for scenario in scenarios])
    prior = weights / weights.sum()
    stored = context.step("compare", compare_scenarios, sources, simulated, names, prior, parameters.descriptor)

    result = ScenariosDataset(stored.open())
    figures = {f"P({name})": float(probability) for name, probability in zip(names, result.probability, strict=True)}
    figures["Synthetic surveys misclassified (%)"] = 100 * result.misclassified
    figures[f"Isolation of the real survey (over {FALSIFYING_RATIO} falsifies)"] = result.isolation
    warnings = [] if parameters.scenarios else ["The study gives no scenarios, so generic channels were screened."]
    derived = {"scenarios": [scenario.model_dump(mode="json") for scenario in scenarios]}
    return Outcome({"scenarios": stored}, figures, warnings + _doubts(result), derived)


def _completed(scenarios: list[Scenario], sources: ZoneSources) -> list[Scenario]:
    """Fill in what the study left to the data, and refuse channels that the cells cannot show."""
    zone = ZoneDataset(sources.zone.open())
    column_m = float(np.linalg.norm(zone.lattice.steps, axis=1).max())
    layer_m = zone.mean_layer_m
    for scenario in scenarios:
        is_too_narrow = scenario.channel_width_m and scenario.channel_width_m < _NARROWEST_CHANNEL_COLUMNS * column_m
        is_too_thin = scenario.channel_thickness_m and scenario.channel_thickness_m < layer_m
        if is_too_narrow or is_too_thin:
            raise InputError(
                f"The channels of scenario {scenario.name!r} are too small for cells of {column_m:.0f} m by "
                f"{layer_m:.1f} m. Enlarge them, lower zone.traces_per_column or raise zone.layers."
            )

    in_wells = float(np.clip(RockPhysicsDataset(sources.rock_physics.open()).sand_fraction, *_SAND_FRACTION_LIMITS))
    completed = []
    for scenario in scenarios or _generic_scenarios(column_m, layer_m, zone.shape[2]):
        has_fraction = scenario.training_image or scenario.sand_fraction
        completed.append(scenario if has_fraction else scenario.model_copy(update={"sand_fraction": in_wells}))
    return completed


def _generic_scenarios(column_m: float, layer_m: float, layers: int) -> list[Scenario]:
    return [
        Scenario(
            name=f"{size} {azimuth:03d}",
            channel_width_m=round(columns * column_m),
            channel_thickness_m=round(max(thickness_share * layers, 2) * layer_m, 1),
            azimuth_degrees=azimuth,
            azimuth_spread_degrees=15,
        )
        for size, columns, thickness_share in _GENERIC_CHANNELS
        for azimuth in _GENERIC_AZIMUTHS
    ]


def _doubts(result: ScenariosDataset) -> list[str]:
    doubts = []
    for n, name in enumerate(result.names):
        if result.training_image(n).shape[2] == 1:
            doubts.append(f"The training image of {name!r} has one layer, so its models' layers are unrelated.")
    best = int(result.probability.argmax())
    probability = result.probability[best]
    by_rejection = result.data["rejection_probability"].values[best]
    if result.is_falsified:
        doubts.append(
            "The scenarios are falsified: the seismic's patterns lie outside those of every one of them. Their prior "
            "probabilities are kept, and the facies models rest on geology that the data does not support."
        )
    elif by_rejection < probability / 4:
        doubts.append(
            f"Scenario {result.names[best]!r} has a probability of {probability:.2f}, but only "
            f"{by_rejection:.2f} by rejection sampling. Raise screening.models_per_scenario, "
            "or try another screening.descriptor."
        )
    return doubts


def _check_inputs(screening: Screening, rock_physics: RockPhysics) -> None:
    substitutions = {each.name: each.share_of_sand for each in rock_physics.substitutions}
    for scenario in screening.scenarios:
        scenario.shares(substitutions)  # Raises if they are unknown, or too large.
        if scenario.training_image:
            read_image(scenario, substitutions)


def _export(name: str, data: Datasets) -> Exports:
    """Export each scenario's training image, turned from the zone's axes to east and north."""

    def write(path: Path, scenario: xr.Dataset) -> None:
        steps = ZoneDataset(data["zone"]).lattice.steps
        cell_size = np.sqrt(abs(np.linalg.det(steps)))
        on_map = resample_image(unpadded(scenario["training_image"].values), np.linalg.inv(steps) * cell_size)
        write_gslib(path, "facies", on_map[:, :, ::-1])  # GSLIB counts its layers upwards.

    yield "training_image", Export(data[name], dict.fromkeys((".sgems", ".gslib"), write), "scenario")


STAGE = Stage(
    "screening",
    run,
    table="screening",
    seeded=True,
    needs=("well_tie", "rock_physics", "zone"),
    check_inputs=_check_inputs,
    gives=("scenarios",),
    exports={"scenarios": _export},
)
