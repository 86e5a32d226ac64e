"""The wells to simulate: those of the study and of the production history, each with one role."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from updip.datasets.production import ProductionDataset, WellHistory
from updip.numerics.errors import InputError
from updip.tasks.simulation.planned_wells import PlannedWell
from updip.tasks.simulation.simulation_parameters import Simulation

_ROLES = {
    "production": {"role": "producer", "injects": "water"},
    "water": {"role": "injector", "injects": "water"},
    "gas": {"role": "injector", "injects": "gas"},
}


@dataclass(frozen=True)
class SimulatedWells:
    """A well that changed its service is simulated as two wells in one bore."""

    wells: list[PlannedWell]
    production: ProductionDataset | None
    """The history of those wells."""
    warnings: list[str]


def wells_to_simulate(
    parameters: Simulation, production: ProductionDataset | None, logged: Collection[str]
) -> SimulatedWells:
    """List the study's wells, or else those of the history, after checking that all have a place and a role."""
    wells = list(parameters.wells)
    warnings: list[str] = []
    if production:
        if not parameters.gas:
            warnings += _gas_is_left_out(production)
            production = production.without_gas()
        _check_names_are_free(production)
        production = production.split_into([well.name for well in wells])
        histories = [history for history in map(production.of_well, production.well_names) if history.services]
        if not histories:
            raise InputError("The production history has no rate above zero. Add the rates, or remove [production].")
        wells = wells or [_planned(history) for history in histories]
        for history in histories:
            _check_has_both_rates(history)
            _check_is_planned(history, wells)
        wells = _one_for_each_service(wells, production, warnings)
        production = production.split_into([well.name for well in wells])

    for well in wells:
        if not well.points and (well.bore or well.name) not in logged:
            raise InputError(
                f"Well {well.name!r} has no position. Give it x_m and y_m, or path_m, under [[simulation.wells]], or "
                f"the name of a logged well: {', '.join(logged)}."
            )
    for group in parameters.groups:
        if unknown := set(group.wells) - {well.name for well in wells}:
            raise InputError(f"simulation.groups: {group.name} names {min(unknown)!r}, which is none of the wells.")
    return SimulatedWells(wells, production, warnings)


def _service_of(well: PlannedWell) -> str:
    return well.injected_phase or "production"


def _planned(history: WellHistory) -> PlannedWell:
    """Plan a well in the service that it was in last."""
    last = max(history.services, key=lambda service: np.flatnonzero(history.is_in(service))[-1])
    return PlannedWell.model_validate({"name": history.name, **_ROLES[last]})


def _gas_is_left_out(production: ProductionDataset) -> list[str]:
    injectors = [name for name in production.well_names if "gas" in production.of_well(name).services]
    if not injectors:
        return []
    return [
        f"The gas that {', '.join(injectors)} injected is not simulated, since the model holds oil and water. "
        "Give [simulation.black_oil] or [simulation.live_oil] to include it."
    ]


def _check_names_are_free(production: ProductionDataset) -> None:
    for each in production.conversions():
        if each.name in production.well_names:
            raise InputError(
                f"{each.bore} changes its role in the production history, for which the name {each.name} is needed. "
                "Rename the well that has it."
            )


def _check_has_both_rates(history: WellHistory) -> None:
    """A producer is held to its liquid rate, which one phase alone does not give. A few gaps can be bridged."""
    has_oil = np.isfinite(history.oil_rate)
    has_water = np.isfinite(history.water_rate)
    lacks_one = has_oil != has_water
    if "production" in history.services and lacks_one.sum() > (has_oil & has_water).sum():
        raise InputError(
            f"The production history gives only one of the oil and water rates of {history.name} on "
            f"{history.dates[lacks_one][0].astype('datetime64[D]')}. Give both, with 0 for none, or neither."
        )


def _check_is_planned(history: WellHistory, wells: Sequence[PlannedWell]) -> None:
    planned = {well.name: well for well in wells}
    name = history.name
    if name not in planned:
        raise InputError(
            f"The production history has a well {name!r} that [[simulation.wells]] lacks. Add it, or correct the "
            f"name to one of: {', '.join(planned)}."
        )
    well = planned[name]
    if _service_of(well) in history.services:
        return
    role = _ROLES[history.services[0]]["role"]
    if role != well.role:
        raise InputError(f"simulation.wells gives {name} the role {well.role!r}, but in its history it is {role!r}.")
    raise InputError(
        f"{name} injects {history.services[0]} in the production history, and {well.injects} in simulation.wells."
    )


def _one_for_each_service(
    wells: list[PlannedWell], production: ProductionDataset, warnings: list[str]
) -> list[PlannedWell]:
    """Give each service of a bore a well. That in the planned role has the study's controls, and the others shut."""
    conversions = production.conversions()
    split = []
    for well in wells:
        names = {each.service: each.name for each in conversions if each.bore == well.name}
        if not names:
            split.append(well)
            continue
        warnings.append(
            f"{well.name} changes its role in the history, and is simulated together with "
            f"{' and '.join(names.values())} in the same bore. In the forecast only its role as {well.role} goes on."
        )
        shut = {"rate_m3_per_day": 0.0, "pressure_limit_bar": None, "control": "surface", "changes": ()}
        shut |= {"lift_table": None, "tubing_pressure_limit_bar": None, "economics": None}
        for service in production.of_well(well.name).services:
            changes = {} if service == _service_of(well) else shut | _ROLES[service]
            bore = well.bore or (None if well.points else well.name)
            split.append(well.model_copy(update={"name": names.get(service, well.name), "bore": bore, **changes}))
    return split
