"""One member's input for a simulator: its model, its wells and its schedule, from the grid, its rock and the plan."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from updip.datasets.grid import GridDataset, face_multipliers
from updip.datasets.plan import StudyPlanDataset
from updip.datasets.rock import RockDataset
from updip.formats.decks.study_props import lift_table_of
from updip.formats.decks.writing import Case
from updip.numerics.errors import InputError
from updip.numerics.grids.corner_point import PINCH_OUT_M, CornerPointGrid
from updip.numerics.grids.geometry import corner_points, find_connections
from updip.numerics.grids.pseudo_curves import with_fingering
from updip.numerics.simulation.black_oil.schedule import FIELD, Exchange, FieldPeriod, FieldWell, Tubing
from updip.numerics.simulation.model import Model
from updip.numerics.simulation.units import BAR, DAY, MILLIDARCY
from updip.numerics.simulation.well_index import peaceman_index
from updip.tasks.simulation.initial_conditions import aquifers_of
from updip.tasks.simulation.planned_wells import PlannedWell
from updip.tasks.simulation.resting_case import resting_case
from updip.tasks.simulation.simulation_parameters import Simulation


def member_case(grid: GridDataset, rock: RockDataset, plan: StudyPlanDataset, periods: int | None = None) -> Case:
    """Build the case of the whole plan, or of its first periods, with the member's own structure and uncertain keys."""
    parameters = Simulation.model_validate(plan.parameters)
    grid = grid.for_member(rock.data)
    if rock.deviates is not None:
        deviates = rock.deviates.values
        grid = grid.with_fault_factors(_fault_factors(parameters, deviates, grid.fault_names))
        parameters = parameters.of_member(deviates.tolist())

    case = resting_case(grid, rock, parameters, plan.regions, plan.props)
    cells = case.grid
    permeability = rock.permeability * MILLIDARCY
    model = _connected(case.model, cells.grid, permeability, face_multipliers(grid.data, rock.data))
    model = replace(model, aquifers=aquifers_of(parameters, grid))
    if rock.fingering is not None:
        model = with_fingering(model, rock.fingering[cells.grid.active])

    sizes = grid.data["cell_size"].values.astype(float)
    wells = _wells(parameters, plan, _active_numbers(cells.grid), permeability, sizes)
    if rock.well_factors is not None:
        wells = [
            replace(well, index=well.index * rock.well_factors[plan.perforated_wells == number])
            for number, well in enumerate(wells)
        ]
    schedule = _schedule(parameters, plan, wells)[:periods]
    start = pd.Timestamp(plan.dates[0]).to_pydatetime()
    return replace(case, model=model, schedule=schedule, start=start)


def _fault_factors(parameters: Simulation, deviates: np.ndarray, names: list[str]) -> np.ndarray:
    """Compute the member's uncertain multiplier for each fault number, where 0 stands for no fault."""
    factors = np.ones(len(names) + 1)
    for uncertain, deviate in zip(parameters.uncertain, deviates, strict=True):
        if not uncertain.is_of_faults:
            continue
        name = uncertain.key.partition(".")[2]
        if not name:
            factors[1:] *= uncertain.value(deviate)
        elif name in names:
            factors[names.index(name) + 1] *= uncertain.value(deviate)
        else:
            raise InputError(f"simulation.uncertain names the fault {name!r}. The faults are: {', '.join(names)}.")
    return factors


def _active_numbers(grid: CornerPointGrid) -> np.ndarray:
    """Number the active cells as the model does, with -1 for the others."""
    return np.where(grid.active, np.cumsum(grid.active).reshape(grid.shape) - 1, -1)


def _connected(model: Model, grid: CornerPointGrid, permeability: np.ndarray, multipliers: np.ndarray) -> Model:
    """Add the transmissibilities between the cells. Permeability and multipliers are over (axis, i, j, k)."""
    links = find_connections(grid, corner_points(grid), PINCH_OUT_M)
    numbers = _active_numbers(grid).ravel()
    multiplier = multipliers.reshape(3, -1)[links.axis, links.first]
    return replace(
        model,
        first=numbers[links.first],
        second=numbers[links.second],
        transmissibility=links.transmissibility(permeability) * multiplier,
        axis=links.axis,
    )


def _wells(
    parameters: Simulation, plan: StudyPlanDataset, numbers: np.ndarray, permeability: np.ndarray, sizes: np.ndarray
) -> list[FieldWell]:
    """Build the wells with their well indices. `_schedule` gives them their controls."""
    assert parameters.datum_depth_m is not None
    wells = []
    for number, planned in enumerate(parameters.wells):
        completion = plan.completion(number)
        i, j, k = completion.cells.T
        try:
            index = peaceman_index(
                permeability[:, i, j, k], sizes[:, i, j, k], planned.radius_m, planned.skin, completion.lengths
            )
        except ValueError as error:
            raise InputError(f"simulation.wells, {planned.name}: {error}. Raise its skin.") from None
        well = FieldWell(
            planned.name,
            numbers[i, j, k],
            index,
            reference_depth=parameters.datum_depth_m,
            pressure_limit=BAR,
            injects=planned.injected_phase,
            crossflow=planned.crossflow,
            group=next((group.name for group in parameters.groups if planned.name in group.wells), FIELD),
        )
        wells.append(well)
    return wells


def _schedule(parameters: Simulation, plan: StudyPlanDataset, wells: Sequence[FieldWell]) -> list[FieldPeriod]:
    """Give each period its flowing wells. Groups, lift tables and economic limits act only after the history."""
    forecast_wells = [
        _with_limits(parameters, plan, planned, well) for planned, well in zip(parameters.wells, wells, strict=True)
    ]

    @cache  # Most periods repeat the controls of the one before, and then share its objects.
    def controlled(number: int, rate: float, limit_bar: float, is_history: bool, openings: int) -> FieldWell:
        well = wells[number] if is_history else forecast_wells[number]
        measure: str = parameters.wells[number].control
        if is_history or measure == "surface":  # A history gives rates at the surface, whatever controls it later.
            measure = well.injects or "liquid"
        rates = {measure: rate / DAY} if rate < np.inf else {}
        return replace(well, pressure_limit=limit_bar * BAR, rates=rates, openings=openings)

    all_rates, all_limits = plan.controls
    # New controls open a well again that a limit has closed, as they would in a deck.
    is_changed = (all_rates[1:] != all_rates[:-1]) | (all_limits[1:] != all_limits[:-1])
    openings = np.vstack([np.zeros(len(wells), int), is_changed.cumsum(axis=0)])
    groups = {group.name: group.group() for group in parameters.groups}
    exchange = Exchange(dissolution=0.0) if parameters.gas and not parameters.gas.redissolves else Exchange()
    end_times = (plan.dates[1:] - plan.dates[0]) / np.timedelta64(1, "s")
    schedule = []
    for period, (rates, limits) in enumerate(zip(all_rates, all_limits, strict=True)):
        is_history = period < plan.history_periods
        flowing = [
            controlled(number, rates[number], limits[number], is_history, int(openings[period, number]))
            for number in np.flatnonzero(rates > 0)
        ]
        schedule.append(FieldPeriod(end_times[period], flowing, {} if is_history else groups, exchange=exchange))
    return schedule


def _with_limits(parameters: Simulation, plan: StudyPlanDataset, planned: PlannedWell, well: FieldWell) -> FieldWell:
    """Give a well its lift table and its economic limits."""
    if planned.lift_table and planned.tubing_pressure_limit_bar:
        table = lift_table_of(planned.lift_table, plan.lift_tables[planned.name], planned.role == "producer")
        well = replace(well, tubing=Tubing(table, planned.tubing_pressure_limit_bar * BAR))
    economics = planned.economics or parameters.economics
    if economics and planned.role == "producer":
        well = replace(well, economic_limits=economics.limits(), retest=economics.retest())
    return well
