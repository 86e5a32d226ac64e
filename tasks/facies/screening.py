"""Stage `screening`: how probable each geological scenario is, given the patterns in the seismic."""

import zlib
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pydantic import Field, field_validator

from updip.datasets.facies import ScenariosDataset
from updip.datasets.proportions import ProportionsDataset
from updip.datasets.typed import Datasets
from updip.datasets.zone import ZoneDataset
from updip.formats.exports import Export, Exports
from updip.formats.gslib import write_gslib
from updip.formats.notes import Notes
from updip.numerics.geostats.training_images import resample_image, unpadded
from updip.numerics.scenarios.descriptors import Descriptor
from updip.numerics.scenarios.probabilities import FALSIFYING_RATIO
from updip.tasks.facies.proposed_scenarios import Bedding, proposed_scenarios
from updip.tasks.facies.scenario_fitness import check_sizes, completed
from updip.tasks.facies.scenario_images import read_image
from updip.tasks.facies.scenario_parameters import Scenario, check_scenario_names
from updip.tasks.facies.scenario_surveys import compare_scenarios, simulate_scenario, surrounding_models
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.facies.zone_parameters import ONE_ZONE, ReservoirZone, ZoneGeology
from updip.tasks.facies.zone_proportions import zone_proportions
from updip.tasks.imports.survey_checks import is_quick_to_read
from updip.tasks.rock_physics.rock_parameters import RockPhysics
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_SURROUNDINGS_SEED = 1


class Screening(Parameters):
    """[The comparison](methods/screening.md) of geological scenarios with the seismic."""

    scenarios: tuple[Scenario, ...] = ()
    """They serve each zone that has none of its own. By default, broad ones are proposed from the logs."""
    models_per_scenario: int = Field(40, ge=8, le=500)
    """How many synthetic surveys stand for each scenario."""
    descriptor: Descriptor = "haar"
    """How the patterns in a survey are counted."""

    @field_validator("scenarios")
    @classmethod
    def _have_their_own_names(cls, scenarios: tuple[Scenario, ...]) -> tuple[Scenario, ...]:
        check_scenario_names(scenarios)
        return scenarios


class ZoneScreening(Screening):
    """The table `[screening]`, with the geology of each zone."""

    zones: tuple[ZoneGeology, ...] = (ZoneGeology(name=ONE_ZONE),)


def run(parameters: ZoneScreening, context: Context) -> Outcome:
    sources = ZoneSources.of(context.inputs)
    # The proportions do not depend on the scenarios, so that adding one leaves the others cached.
    geologies = [each.model_copy(update={"scenarios": ()}) for each in parameters.zones]
    read = ["zone", "rock_physics"]
    if any(each.trend_maps for each in geologies):
        read.append("seismic")
    inputs = {name: context.inputs[name] for name in read}
    proportions_source = context.step("proportions", zone_proportions, geologies, inputs)
    proportions = ProportionsDataset(proportions_source.open())
    by_zone, warnings = _scenarios_by_zone(parameters, context, proportions)

    # Without its weight, a scenario is simulated no more when only the belief in it changes.
    unweighted = [[each.model_copy(update={"prior_weight": 1}) for each in scenarios] for scenarios in by_zone]
    surroundings = {}
    if len(by_zone) > 1:
        of_zones = {
            zone: (sources, proportions_source, zone, scenarios, context.seed(_SURROUNDINGS_SEED, zone, 0))
            for zone, scenarios in enumerate(unweighted)
        }
        surroundings = context.fan_out("models of zone", surrounding_models, of_zones)
    arguments: dict[int, tuple[Any, ...]] = {}
    for zone, scenarios in enumerate(unweighted):
        around = {other: source for other, source in surroundings.items() if other != zone}
        for scenario in scenarios:
            sampling = (parameters.models_per_scenario, parameters.descriptor, _seed(context, scenario))
            arguments[len(arguments)] = (sources, proportions_source, zone, scenario, around, *sampling)
    simulated = list(context.fan_out("scenario", simulate_scenario, arguments).values())

    scenarios = [scenario for of_zone in by_zone for scenario in of_zone]
    zones = np.repeat(np.arange(len(by_zone)), [len(of_zone) for of_zone in by_zone])
    stored = context.step("compare", compare_scenarios, sources, simulated, scenarios, zones, parameters.descriptor)
    result = ScenariosDataset(stored.open())
    derived = {"scenarios": [scenario.model_dump(mode="json") for scenario in scenarios]}
    warnings += proportions.warnings + _doubts(result)
    return Outcome(
        {"scenarios": stored, "proportions": proportions_source}, _figures(result, proportions), warnings, derived
    )


def _seed(context: Context, scenario: Scenario, *position: int) -> np.random.SeedSequence:
    """Seed by name, so that adding a scenario leaves the others cached."""
    return context.seed(zlib.crc32(scenario.name.encode()), *position)


def _scenarios_by_zone(
    parameters: ZoneScreening, context: Context, proportions: ProportionsDataset
) -> tuple[list[list[Scenario]], list[str]]:
    """List each zone's scenarios with nothing left open, and say where they had to be proposed."""
    box = ZoneDataset(context.inputs["zone"].open())
    by_zone = []
    warnings = []
    for zone, geology in enumerate(parameters.zones):
        bedding = Bedding.of(box, proportions, zone)
        has_choice = len(bedding.sequence) > 1
        given = list(geology.scenarios or (parameters.scenarios if has_choice else ()))
        if not given and has_choice:
            warnings.append(
                f"The study gives no scenarios for the zone {geology.name}, so broad ones were proposed from its logs."
            )
        scenarios = []
        for scenario in given or proposed_scenarios(box, zone, bedding):
            if len(parameters.zones) > 1:
                scenario = scenario.model_copy(update={"name": f"{geology.name}: {scenario.name}"})
            for sample in scenario.sampled(np.random.default_rng(_seed(context, scenario, 0))):
                check_sizes(sample, box, zone)
                scenarios.append(completed(sample, geology, bedding))
        by_zone.append(scenarios)
    return by_zone, warnings


def _figures(result: ScenariosDataset, proportions: ProportionsDataset) -> dict[str, float | str]:
    figures: dict[str, float | str] = {}
    for name, probability in zip(result.names, result.probability.tolist(), strict=True):
        figures[f"P({name})"] = probability
    figures["Synthetic surveys misclassified (%)"] = 100 * result.misclassified
    figures[f"Isolation of the real survey (over {FALSIFYING_RATIO} falsifies)"] = result.isolation
    for zone, zone_name in enumerate(proportions.data["zone"].values):
        ranges = proportions.ranges(zone)
        shares = zip(proportions.types_of(zone), 100 * ranges.least, 100 * ranges.greatest, strict=True)
        texts = [
            f"{proportions.type_names[number]} {least:.0f} to {greatest:.0f}" for number, least, greatest in shares
        ]
        figures[f"Proportions in {zone_name}, unless a scenario has its own (%)"] = ", ".join(texts)
    return figures


def _doubts(result: ScenariosDataset) -> list[str]:
    doubts = []
    for n, name in enumerate(result.names):
        if result.training_image(n).shape[2] == 1:
            doubts.append(f"The training image of {name!r} has one layer, so its models' layers are unrelated.")
    for zone, zone_name in enumerate(result.data["zone"].values):
        best = max(result.of_zone(zone), key=result.probability.__getitem__)
        probability = result.probability[best]
        by_rejection = result.data["rejection_probability"].values[best]
        if result.data["is_zone_falsified"][zone]:
            doubts.append(
                f"The scenarios are falsified in the zone {zone_name}: the seismic's patterns lie outside those of "
                "every one of them. Their prior probabilities are kept, and the facies models rest on geology that "
                "the data does not support."
            )
        elif by_rejection < probability / 4:
            doubts.append(
                f"Scenario {result.names[best]!r} has a probability of {probability:.2f}, but only "
                f"{by_rejection:.2f} by rejection sampling. Raise screening.models_per_scenario, "
                "or try another screening.descriptor."
            )
    return doubts


def _parameters(screening: Screening, zones: tuple[ReservoirZone, ...]) -> ZoneScreening:
    geologies = tuple(each.geology for each in zones)
    return ZoneScreening(**dict(screening), zones=geologies) if zones else ZoneScreening(**dict(screening))


def _check_inputs(screening: Screening, zones: tuple[ReservoirZone, ...], rock_physics: RockPhysics) -> None:
    substitutions = {each.name: each.share_of_sand for each in rock_physics.substitutions}
    for scenario in (*screening.scenarios, *(scenario for zone in zones for scenario in zone.scenarios)):
        scenario.shares(substitutions)  # Raises if they are unknown, or too large.
        if scenario.training_image:
            read_image(scenario, substitutions)
    for trend in (trend for zone in zones for trend in zone.trend_maps):
        if is_quick_to_read(trend.path):
            trend.read(Notes())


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
    other_tables=("zones",),
    parameters=_parameters,
    seeded=True,
    needs=("import_seismic", "well_tie", "rock_physics", "zone"),
    check_inputs=_check_inputs,
    gives=("scenarios", "proportions"),
    exports={"scenarios": _export},
)
