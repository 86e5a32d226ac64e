"""Whether a scenario suits its zone's cells and rock types, and what it leaves to that zone's logs."""

from typing import Any

from updip.datasets.zone import ZoneDataset
from updip.numerics.errors import InputError
from updip.tasks.facies.field_priors import FIELD_GEOLOGIES
from updip.tasks.facies.proposed_scenarios import Bedding
from updip.tasks.facies.scenario_parameters import Scenario
from updip.tasks.facies.zone_parameters import ZoneGeology

_NARROWEST_BODY_COLUMNS = 1.5


def check_sizes(scenario: Scenario, box: ZoneDataset, zone: int) -> None:
    """Refuse bodies that the cells cannot show."""
    column_m = float(box.lattice.spacing.max())
    layer_m = box.layer_m(zone)
    widths = [
        scenario.channel_width_m,
        scenario.lobe_width_m,
        scenario.lobe_length_m,
        scenario.range_m,
        scenario.cross_range_m,
    ]
    thickness = scenario.channel_thickness_m or scenario.lobe_thickness_m
    if any(width and width < _NARROWEST_BODY_COLUMNS * column_m for width in widths) or (
        thickness and thickness < layer_m
    ):
        raise InputError(
            f"The bodies of scenario {scenario.name!r} are too small for cells of {column_m:.0f} m by "
            f"{layer_m:.1f} m. Enlarge them, lower zone.traces_per_column or make the layers thinner."
        )


def completed(scenario: Scenario, geology: ZoneGeology, bedding: Bedding) -> Scenario:
    """Fill in what the study left to the logs, and refuse facies that the zone does not hold."""
    held = bedding.sequence
    named = scenario.named_facies
    if set(named) - set(held) or (scenario.rule and set(held) - set(named)):
        raise InputError(
            f"The scenario {scenario.name!r} names {', '.join(named)}, but the zone {geology.name} holds "
            f"{', '.join(held)}. Change the scenario, or the zone's facies."
        )
    if scenario.sand_fraction and geology.proportions:
        raise InputError(
            f"The scenario {scenario.name!r} has a sand_fraction beside its zone's proportions. Remove one."
        )
    filled: dict[str, Any] = {}
    if scenario.geology in FIELD_GEOLOGIES:
        filled["vertical_range_m"] = scenario.vertical_range_m or bedding.vertical_range_m
    if scenario.geology == "plurigaussian":
        filled["rule"] = scenario.rule or tuple(held)
    return scenario.model_copy(update=filled)
