"""The part of upscaling that needs the wells: one member's connections, well indices and curves."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from updip.datasets.coarse_grid import CoarseGridDataset
from updip.datasets.grid import CELLS, GridDataset
from updip.datasets.plan import StudyPlanDataset
from updip.datasets.rock import RockDataset
from updip.formats.decks.writing import Case
from updip.numerics.grids.global_upscaling import Network, calibrate_links
from updip.numerics.grids.pseudo_curves import fit_fingering
from updip.tasks.geomodel.member_upscaling import upscale_member
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation.initial_conditions import initial_state
from updip.tasks.simulation.member_case import member_case


@dataclass(frozen=True)
class BothGrids:
    """The geological and the simulation grid, each with the plan on it."""

    fine: Source
    fine_plan: Source
    coarse: Source
    plan: Source

    def calibrated(self, fine_rock: RockDataset, rock: RockDataset) -> xr.Dataset:
        """Fit the coarse rock to the flow between the wells on the geological grid.

        The result has multipliers and `well_factor`. It has `fingering` too, which is fitted unless `rock` brings it.
        """
        fine_grid = GridDataset(self.fine.load()).for_member(fine_rock.data)
        grid = CoarseGridDataset(self.coarse.load())
        plan = StudyPlanDataset(self.plan.load())
        fine = member_case(fine_grid, fine_rock, StudyPlanDataset(self.fine_plan.load()))
        coarse = member_case(grid, rock, plan)

        # For each active geological cell, the number of its block among the active ones.
        blocks = (grid.active.cumsum() - 1)[grid.block_numbers[fine_grid.active]]
        fine_network = _network(fine)
        network = _network(coarse)
        face_factors, well_factors = calibrate_links(fine_network, network, blocks)

        fitted = rock.data.copy()
        for axis, factors in zip(CELLS, face_factors, strict=True):
            multiplier = _on_cells(factors, grid.active)
            own = rock.multiplier(axis)
            if own is not None:
                multiplier *= own.astype(np.float32)
            fitted[f"multiplier_{axis}"] = CELLS, multiplier

        # The rough flood knows only oil and water, with one contact and unscaled curves.
        is_plain = not (coarse.black_oil or coarse.initial_water) and len(coarse.all_regions.all) == 1
        if rock.fingering is None and is_plain:
            initial = initial_state(fine_grid, fine.model, fine.equilibrium)
            networks = fine_network, network.scaled(face_factors, well_factors)
            fingering = fit_fingering(fine.model, initial, coarse.model, networks, blocks, fine.schedule[-1].end_time)
            fitted["fingering"] = CELLS, _on_cells(fingering, grid.active)
        return fitted.assign(well_factor=("perforation", _in_plan_order(well_factors, coarse, plan)))


def _network(case: Case) -> Network:
    return Network.of(case.model, case.schedule, case.equilibrium.datum_pressure)


def _on_cells(values: np.ndarray, active: np.ndarray) -> np.ndarray:
    cells = np.ones(active.shape, np.float32)
    cells[active] = values
    return cells


def _in_plan_order(factors: np.ndarray, case: Case, plan: StudyPlanDataset) -> np.ndarray:
    """Sort a network's perforations, whose wells come in the order in which they open. One that never does gets 1."""
    opened = dict.fromkeys(well.name for period in case.schedule for well in period.wells)
    names = np.array(plan.well_names)[plan.perforated_wells]
    ordered = np.ones(names.size)
    ordered[[number for name in opened for number in np.flatnonzero(names == name)]] = factors
    return ordered


def prepare_member(
    grids: BothGrids | None, fine_rock: Source, rock: Source, deviates: Mapping[str, float]
) -> xr.Dataset:
    """Make the rock to simulate: calibrated if there are `grids`, and with a deviate for each uncertain key."""
    prepared = rock.load()
    if grids:
        prepared = grids.calibrated(RockDataset(fine_rock.load()), RockDataset(prepared))
    if deviates:
        prepared["deviate"] = xr.DataArray(list(deviates.values()), {"key": list(deviates)})
    return prepared


def upscale_like(sources: Mapping[str, Source], fine: xr.Dataset, before: RockDataset) -> xr.Dataset:
    """Upscale a member's changed geological rock in the way that gave its simulation rock, `before`.

    It keeps its fingering, which would take longer to fit again than the member takes to simulate.
    """
    grid = CoarseGridDataset(sources["coarse_grid"].open())
    if not grid.is_upscaled:
        return fine
    rock = upscale_member(sources["grid"].open(), grid.data, fine)
    if not grid.needs_calibration:
        return rock
    if before.fingering is not None:
        rock = rock.assign(before.data[["fingering"]].data_vars)
    grids = BothGrids(sources["grid"], sources["fine_plan"], sources["coarse_grid"], sources["plan"])
    return grids.calibrated(RockDataset(fine), RockDataset(rock))
