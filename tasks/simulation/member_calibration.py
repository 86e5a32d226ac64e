"""The part of upscaling that needs the wells: one member's connections, well indices and curves."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS, own_grid
from updip.numerics.grids.coarsening import block_numbers
from updip.numerics.grids.global_upscaling import Network, calibrate_links
from updip.numerics.grids.pseudo_curves import fit_fingering
from updip.tasks.geomodel.member_upscaling import upscale_member
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation.member_case import initial_state, member_case


@dataclass(frozen=True)
class BothGrids:
    """The geological and the simulation grid, each with the plan on it."""

    fine: Source
    fine_plan: Source
    coarse: Source
    plan: Source

    def calibrated(self, fine_rock: xr.Dataset, rock: xr.Dataset) -> xr.Dataset:
        """The coarse rock with its multipliers and `well_factor`, and with `fingering` unless it has that."""
        fine_grid, grid, plan = own_grid(self.fine.load(), fine_rock), self.coarse.load(), self.plan.load()
        fine, coarse = member_case(fine_grid, fine_rock, self.fine_plan.load()), member_case(grid, rock, plan)
        model, active = coarse.model, grid["active"].values
        block = (active.cumsum() - 1)[
            block_numbers(grid["owner"].values, grid["edges_k"].values)[fine_grid["active"].values]
        ]
        networks = [Network.of(each.model, each.schedule, each.equilibrium.datum_pressure) for each in (fine, coarse)]
        (faces, perforations), rock = calibrate_links(networks[0], networks[1], block), rock.copy()

        def on_cells(values: np.ndarray) -> np.ndarray:
            cells = np.ones(active.shape, np.float32)
            cells[active] = values
            return cells

        for axis, each in zip(CELLS, faces, strict=True):
            rock[f"multiplier_{axis}"] = CELLS, on_cells(each) * np.asarray(rock.get(f"multiplier_{axis}", 1), "f")
        names, wells = plan["well"].values[plan["perforated_well"].values], np.ones(plan.sizes["perforation"])
        opened = {well.name: None for period in coarse.schedule for well in period.wells}
        wells[[n for name in opened for n in np.flatnonzero(names == name)]] = perforations
        if not coarse.black_oil and "fingering" not in rock:
            initial, seconds = initial_state(fine_grid, fine.model, fine.equilibrium), fine.schedule[-1].end_time
            both = networks[0], networks[1].scaled(faces, perforations)
            rock["fingering"] = CELLS, on_cells(fit_fingering(fine.model, initial, model, both, block, seconds))
        return rock.assign(well_factor=("perforation", wells))


def prepare_member(
    grids: BothGrids | None, fine_rock: Source, rock: Source, deviates: Mapping[str, float]
) -> xr.Dataset:
    """The rock to simulate, with a standard normal number for each uncertain key."""
    found = grids.calibrated(fine_rock.load(), rock.load()) if grids else rock.load()
    return found.assign(deviate=xr.DataArray([*deviates.values()], {"key": [*deviates]})) if deviates else found


def upscale_like(sources: Mapping[str, Source], fine: xr.Dataset, before: xr.Dataset) -> xr.Dataset:
    """A changed member keeps its fingering, which would take longer to fit again than the member takes to simulate."""
    coarse = sources["coarse_grid"].open()
    if "owner" not in coarse:
        return fine
    rock = upscale_member(sources["grid"].open(), coarse, fine)
    if coarse.attrs["upscaling"]["method"] != "global":
        return rock
    grids = BothGrids(sources["grid"], sources["fine_plan"], sources["coarse_grid"], sources["plan"])
    return grids.calibrated(fine, rock.assign(before[["fingering"]].data_vars) if "fingering" in before else rock)
