"""Running one member under a plan of either kind."""

import logging
from collections import Counter
from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.ensemble import RunDataset
from updip.datasets.grid import GridDataset
from updip.datasets.plan import DeckPlanDataset, open_plan
from updip.datasets.rock import RockDataset
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation.imported_member import ImportedMember
from updip.tasks.simulation.study_member import StudyMember

_log = logging.getLogger(__name__)
_KIND_CHARACTERS = 20  # Warnings of one kind start alike, and differ in the cells and the days that they name.


def member_of(grid: xr.Dataset, rock: xr.Dataset, plan: xr.Dataset) -> StudyMember | ImportedMember:
    """Join one member's rock with the grid and the plan. Both kinds of member have the same methods."""
    opened = open_plan(plan)
    if isinstance(opened, DeckPlanDataset):
        return ImportedMember(RockDataset(rock), opened)
    return StudyMember(GridDataset(grid), RockDataset(rock), opened)


def simulate_plan(grid: xr.Dataset, rock: xr.Dataset, plan: xr.Dataset, periods: int | None = None) -> xr.Dataset:
    """Run the plan, or its first periods, and return the stored form of a `RunDataset`."""
    run = member_of(grid, rock, plan).simulate(periods)
    oil = run.curves.sel(vector="FOPT")
    days = np.ptp(oil["date"].values) / np.timedelta64(1, "D")
    _log.info("Produced %.4g m3 of oil in %d days", oil.values[-1], days)
    return run.data


def simulate_member(grid: Source, rock: Source, plan: Source, like: Source | None = None) -> xr.Dataset:
    """Run the whole plan on stored datasets. With `like`, the member takes that rock's uncertain keys."""
    own = rock.load()
    if like:
        own = with_deviates(own, RockDataset(like.open()).deviates)
    return simulate_plan(grid.load(), own, plan.load())


def with_deviates(rock: xr.Dataset, deviates: xr.DataArray | None) -> xr.Dataset:
    """Give a rock the standard normal numbers of its uncertain keys, if the study has any."""
    return rock if deviates is None else rock.assign(deviate=deviates.load())


def member_warnings(results: Mapping[int, Source]) -> list[str]:
    """Give the first example of each kind of warning that the members' simulations gave."""
    warnings = [(member, text) for member, run in results.items() for text in RunDataset(run.open()).warnings]
    counts = Counter(text[:_KIND_CHARACTERS] for _, text in warnings)
    examples = {text[:_KIND_CHARACTERS]: (member, text) for member, text in reversed(warnings)}
    return [
        f"In {counts[kind]} of {len(results)} members, such as {member}: {text}"
        for kind, (member, text) in examples.items()
    ]
