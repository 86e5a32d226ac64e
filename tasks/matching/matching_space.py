"""What a match changes in a member, as numbers without bounds, and how those become rock again."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS, PERMEABILITIES, own_grid, structure_in
from updip.numerics.geostats.normal_scores import NormalScores
from updip.numerics.matching.level_sets import signed_distance
from updip.tasks.geomodel.member_rock import rock_of_scores
from updip.tasks.matching.matching_parameters import HistoryMatching, MatchedField
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation.member_calibration import upscale_like
from updip.tasks.simulation.member_simulation import simulate_plan

_INPUTS = ("coarse_grid", "plan", "simulation_rock")
_OF_FACIES = ("grid", "rock", "rock_statistics", "fine_plan")
_LEVELS = np.linspace(0.0005, 0.9995, 500)


@dataclass(frozen=True)
class Space:
    """A state is a dataset with `fields` over (field, cell) on the active cells, and perhaps `deviate` (key)."""

    sources: Mapping[str, Source]
    permeability: MatchedField
    porosity: MatchedField

    @classmethod
    def of(cls, parameters: HistoryMatching, inputs: Mapping[str, Source]) -> Self:
        names = (*_INPUTS, *_OF_FACIES) if parameters.space == "facies" else _INPUTS
        return cls({name: inputs[name] for name in names}, parameters.permeability, parameters.porosity)

    @property
    def is_of_facies(self) -> bool:
        return "rock" in self.sources

    @property
    def grid(self) -> xr.Dataset:
        """That of the fields."""
        return self.sources["grid" if self.is_of_facies else "coarse_grid"].open()

    @property
    def properties(self) -> dict[str, MatchedField]:
        """Those that are matched, in the order of the fields."""
        every = {"porosity": self.porosity} | dict.fromkeys(
            PERMEABILITIES[: 1 if self.is_of_facies else 3], self.permeability
        )
        return {name: each for name, each in every.items() if each.matched}


def first_states(space: Space, members: list[int]) -> xr.Dataset:
    """With `quantiles` (field, level) and `bounds` (field, end) of the prior's properties."""
    active, simulated = space.grid["active"].values, space.sources["simulation_rock"].open().sel(member=members)
    rock = space.sources["rock"].open().sel(member=members) if space.is_of_facies else simulated
    fields = []
    quantiles = np.zeros((len(space.properties), _LEVELS.size))
    bounds = np.zeros((len(space.properties), 2))
    for n, (name, settings) in enumerate(space.properties.items()):
        values = np.maximum(rock[name].values[:, active], 1e-9)
        quantiles[n], usual = np.quantile(values[:, :: values.size // 200_000 + 1], _LEVELS), np.median(values)
        scale = usual / np.median(rock["permeability_i"].values[:, active]) if name != "porosity" else 1
        bounds[n] = scale * (settings.least or 0) or values.min(), scale * (settings.greatest or 0) or values.max()
        if space.is_of_facies:
            fields.append(rock["score"].values[:, int(name != "porosity")][:, active])
        elif settings.transform == "normal_score":
            fields.append(NormalScores.of_sample(np.log(quantiles[n])).forward(np.log(values)))
        else:
            fields.append(np.log(values) if settings.transform == "log" else values)
    if space.is_of_facies:
        fields.append(np.array([signed_distance(each > 0)[active] for each in rock["facies"].values]))
    states = xr.Dataset(
        {
            "fields": (
                ("member", "field", "cell"),
                np.array(fields, np.float32).reshape(-1, len(members), active.sum()).swapaxes(0, 1),
            ),
            "origin": ("member", members),
            "quantiles": (("member", "property", "level"), np.tile(quantiles, (len(members), 1, 1))),
            "bounds": (("member", "property", "end"), np.tile(bounds, (len(members), 1, 1))),
        },
        {"member": members},
    )
    return states.assign(deviate=simulated["deviate"].load()) if "deviate" in simulated else states


def as_matrix(states: xr.Dataset) -> np.ndarray:
    """Over (parameter, member)."""
    parts = [
        states[name].values.reshape(states.sizes["member"], -1) for name in ("fields", "deviate") if name in states
    ]
    return np.hstack(parts, dtype=np.float32).T


def from_matrix(states: xr.Dataset, matrix: np.ndarray) -> xr.Dataset:
    count, states = states["fields"][0].size, states.copy()
    states["fields"] = states["fields"].copy(data=matrix[:count].T.reshape(states["fields"].shape))
    return states.assign(deviate=states["deviate"].copy(data=matrix[count:].T)) if "deviate" in states else states


def places(space: Space, states: xr.Dataset) -> np.ndarray:
    """On the map, for each row of `as_matrix`; NaN for an uncertain key."""
    grid = space.grid
    i, j, _ = np.nonzero(grid["active"].values)
    cells = np.tile(np.column_stack([grid[axis].values[i, j] for axis in "xy"]), (states.sizes["field"], 1))
    return np.pad(cells, ((0, states.sizes.get("key", 0)), (0, 0)), constant_values=np.nan)


def try_state(space: Space, source: Source, periods: int | None) -> xr.Dataset:
    """Simulate a member's state. The whole plan also gives its rock, and perhaps its `matched_facies`."""
    state, sources = source.load(), space.sources
    rock, extras = sources["simulation_rock"].member(int(state["origin"])).load(), {}
    if space.is_of_facies:
        fine = _geological(space, state)
        rock = upscale_like(sources, fine, rock)
        extras = {"matched_facies": (tuple(f"fine_{each}" for each in CELLS), fine["facies"].values)}
    else:
        rock = _cells(space, state, rock)
    rock = rock.assign(deviate=state["deviate"]) if "deviate" in state else rock
    result = simulate_plan(sources["coarse_grid"].load(), rock, sources["plan"].load(), periods)
    return result[["value"]] if periods else result[["value"]].assign(rock.data_vars).assign(extras)


def _cells(space: Space, state: xr.Dataset, rock: xr.Dataset) -> xr.Dataset:
    active, rock = space.grid["active"].values, rock.copy(deep=True)
    for n, (name, settings) in enumerate(space.properties.items()):
        values = state["fields"].values[n].astype(float)
        if settings.transform == "normal_score":
            values = NormalScores.of_sample(np.log(state["quantiles"].values[n])).back(values)
        values = values if settings.transform == "linear" else np.exp(values.clip(-50, 50))
        rock[name].values[active] = values.clip(*state["bounds"].values[n])
    return rock


def _geological(space: Space, state: xr.Dataset) -> xr.Dataset:
    grid, statistics = space.grid, space.sources["rock_statistics"].load()
    first, active = space.sources["rock"].member(int(state["origin"])).open(), grid["active"].values
    facies, scores = first["facies"].values.copy(), first["score"].values.astype(float)
    facies[active] = state["fields"].values[-1] > 0
    facies[*statistics["well_cell"].values.T] = statistics["well_facies"].values
    for n, name in enumerate(space.properties):
        scores[int(name != "porosity")][active] = state["fields"].values[n]
    rock = rock_of_scores(own_grid(grid, first), statistics, facies, scores).assign(structure_in(first))
    for n, name in enumerate(space.properties):
        factor = rock[name].clip(*state["bounds"].values[n]) / rock[name]
        rock = rock.assign(
            {each: (rock[each] * factor).astype("f") for each in (PERMEABILITIES if name != "porosity" else [name])}
        )
    return rock
