"""What a match changes in a member, as numbers without bounds, and how those become rock again."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS, PERMEABILITIES, GridDataset, structure_in
from updip.datasets.rock import RockDataset, RockStatisticsDataset
from updip.datasets.typed import TypedDataset
from updip.numerics.geostats.normal_scores import NormalScores
from updip.numerics.matching.level_sets import signed_distance
from updip.tasks.geomodel.member_rock import rock_of_scores, with_facies
from updip.tasks.matching.matching_parameters import HistoryMatching, MatchedField
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation.member_calibration import upscale_like
from updip.tasks.simulation.member_simulation import simulate_plan, with_deviates

_INPUTS = ("coarse_grid", "plan", "simulation_rock")
_INPUTS_FOR_FACIES = ("grid", "rock", "rock_statistics", "fine_plan")
_LEVELS = np.linspace(0.0005, 0.9995, 500)  # The probabilities at which the prior's histogram is kept.
_MOST_SAMPLED_VALUES = 200_000  # Enough for those quantiles, and quick to sort.
_LEAST_VALUE = 1e-9  # Rock without pores or permeability still needs a logarithm.
_LARGEST_LOGARITHM = 50  # An update may go far beyond the bounds, and must not overflow before it is cut back.


@dataclass(frozen=True)
class Space:
    """Where a match works: in the facies and their normal scores on the geological grid, or in the simulation cells."""

    sources: Mapping[str, Source]
    permeability: MatchedField
    porosity: MatchedField

    @classmethod
    def of(cls, parameters: HistoryMatching, inputs: Mapping[str, Source]) -> Self:
        """Take those of the stage's inputs that the chosen space reads."""
        names = (*_INPUTS, *_INPUTS_FOR_FACIES) if parameters.space == "facies" else _INPUTS
        return cls({name: inputs[name] for name in names}, parameters.permeability, parameters.porosity)

    @property
    def is_of_facies(self) -> bool:
        """Whether the match works on the geological grid."""
        return "rock" in self.sources

    @property
    def grid(self) -> GridDataset:
        """The grid on whose active cells the fields lie."""
        return GridDataset(self.sources["grid" if self.is_of_facies else "coarse_grid"].open())

    @property
    def cell_places(self) -> np.ndarray:
        """The easting and northing of each of those cells, over (cell, xy)."""
        grid = self.grid
        i, j, _ = np.nonzero(grid.active)
        return np.column_stack([grid.data[axis].values[i, j] for axis in "xy"])

    @property
    def properties(self) -> dict[str, MatchedField]:
        """The properties that are matched, in the order of the fields."""
        # Geological rock has one normal score for the permeability along all axes.
        permeabilities = PERMEABILITIES[:1] if self.is_of_facies else PERMEABILITIES
        every = {"porosity": self.porosity} | dict.fromkeys(permeabilities, self.permeability)
        return {name: settings for name, settings in every.items() if settings.matched}


class States(TypedDataset):
    """The members as a match sees them, or one of them without the dimension `member`.

    Stored form, all with `member` in front: `fields` (field, cell), which are the space's properties and, for facies,
    last the signed distance to the sand's edge; `origin`, the member of the prior that supplies all else; the prior's
    `quantiles` (property, level); the `bounds` (property, end); and with uncertain keys, `deviate` (key).
    """

    @property
    def fields(self) -> np.ndarray:
        """The matched fields, over (member, field, cell)."""
        return self.data["fields"].values

    @property
    def deviates(self) -> xr.DataArray | None:
        """The normal scores of the uncertain keys, if the study has any."""
        return self.data.get("deviate")

    @property
    def origin(self) -> int:
        """The origin of a single member."""
        return int(self.data["origin"])

    def matrix(self) -> np.ndarray:
        """Give all that is matched over (parameter, member): the fields, and then the deviates."""
        parts = [self.fields.reshape(self.data.sizes["member"], -1)]
        if self.deviates is not None:
            parts.append(self.deviates.values)
        return np.hstack(parts, dtype=np.float32).T

    def with_matrix(self, matrix: np.ndarray) -> Self:
        """Take new values, laid out as `matrix` gives them."""
        fields = self.data["fields"]
        count = fields[0].size
        changed = self.data.assign(fields=fields.copy(data=matrix[:count].T.reshape(fields.shape)))
        return type(self)(changed).with_deviate_rows(matrix[count:])

    def with_deviate_rows(self, rows: np.ndarray) -> Self:
        """Take new deviates over (key, member), if the study has any."""
        if self.deviates is None:
            return self
        return type(self)(self.data.assign(deviate=self.deviates.copy(data=rows.T)))

    def places(self, cell_places: np.ndarray) -> np.ndarray:
        """Place each row of `matrix` on the map. An uncertain key has no place, and gets NaN."""
        of_fields = np.tile(cell_places, (self.data.sizes["field"], 1))
        keys = self.data.sizes.get("key", 0)
        return np.pad(of_fields, ((0, keys), (0, 0)), constant_values=np.nan)


def first_states(space: Space, members: list[int]) -> xr.Dataset:
    """Convert the prior's members to `States`."""
    active = space.grid.active
    simulated = space.sources["simulation_rock"].open().sel(member=members)
    rock = space.sources["rock"].open().sel(member=members) if space.is_of_facies else simulated
    fields = []
    quantiles = np.zeros((len(space.properties), _LEVELS.size))
    bounds = np.zeros((len(space.properties), 2))
    for number, (name, settings) in enumerate(space.properties.items()):
        values = np.maximum(rock[name].values[:, active], _LEAST_VALUE)
        stride = values.size // _MOST_SAMPLED_VALUES + 1
        quantiles[number] = np.quantile(values[:, ::stride], _LEVELS)

        # The study bounds the permeability along i. The other axes follow it, by the ratio of their medians.
        scale = 1 if name == "porosity" else np.median(values) / np.median(rock["permeability_i"].values[:, active])
        bounds[number, 0] = scale * (settings.least or 0) or values.min()
        bounds[number, 1] = scale * (settings.greatest or 0) or values.max()

        if space.is_of_facies:
            fields.append(rock["score"].values[:, _score_number(name)][:, active])
        else:
            fields.append(_transformed(values, settings, quantiles[number]))
    if space.is_of_facies:
        fields.append(np.array([signed_distance(facies > 0)[active] for facies in rock["facies"].values]))

    # Each member carries the quantiles and bounds, since it is later read and cached by itself.
    by_field = np.array(fields, np.float32).reshape(-1, len(members), active.sum())
    states = xr.Dataset(
        {
            "fields": (("member", "field", "cell"), by_field.swapaxes(0, 1)),
            "origin": ("member", members),
            "quantiles": (("member", "property", "level"), np.tile(quantiles, (len(members), 1, 1))),
            "bounds": (("member", "property", "end"), np.tile(bounds, (len(members), 1, 1))),
        },
        {"member": members},
    )
    return with_deviates(states, RockDataset(simulated).deviates)


def _score_number(name: str) -> int:
    """Give a property's place along the `log` of a geological rock's normal scores."""
    return 0 if name == "porosity" else 1


def _transformed(values: np.ndarray, settings: MatchedField, quantiles: np.ndarray) -> np.ndarray:
    if settings.transform == "linear":
        return values
    if settings.transform == "log":
        return np.log(values)
    return NormalScores.of_sample(np.log(quantiles)).forward(np.log(values))


def _transformed_back(field: np.ndarray, settings: MatchedField, quantiles: np.ndarray) -> np.ndarray:
    if settings.transform == "linear":
        return field
    if settings.transform == "normal_score":
        field = NormalScores.of_sample(np.log(quantiles)).back(field)
    return np.exp(field.clip(-_LARGEST_LOGARITHM, _LARGEST_LOGARITHM))


def try_state(space: Space, source: Source, periods: int | None) -> xr.Dataset:
    """Simulate one member's state. A run of the whole plan also gives its rock, and perhaps its `matched_facies`."""
    state = States(source.load())
    before = RockDataset(space.sources["simulation_rock"].member(state.origin).load())
    facies = {}
    if space.is_of_facies:
        fine = _geological_rock(space, state)
        rock = upscale_like(space.sources, fine, before)
        facies["matched_facies"] = tuple(f"fine_{axis}" for axis in CELLS), fine["facies"].values
    else:
        rock = _simulation_rock(space, state, before)
    rock = with_deviates(rock, state.deviates)
    curves = simulate_plan(space.sources["coarse_grid"].load(), rock, space.sources["plan"].load(), periods)[["value"]]
    if periods:
        return curves
    return curves.assign(rock.data_vars).assign(facies)


def _simulation_rock(space: Space, state: States, before: RockDataset) -> xr.Dataset:
    active = space.grid.active
    rock = before.data.copy(deep=True)
    for number, (name, settings) in enumerate(space.properties.items()):
        values = _transformed_back(state.fields[number].astype(float), settings, state.data["quantiles"].values[number])
        rock[name].values[active] = values.clip(*state.data["bounds"].values[number])
    return rock


def _geological_rock(space: Space, state: States) -> xr.Dataset:
    grid = space.grid
    statistics = space.sources["rock_statistics"].load()
    before = space.sources["rock"].member(state.origin).open()

    is_sand = before["facies"].values > 0
    is_sand[grid.active] = state.fields[-1] > 0
    rock_type = with_facies(RockStatisticsDataset(statistics), before["rock_type"].values, is_sand)
    scores = before["score"].values.astype(float)
    for number, name in enumerate(space.properties):
        scores[_score_number(name)][grid.active] = state.fields[number]
    rock = rock_of_scores(grid.for_member(before).data, statistics, rock_type, scores).assign(structure_in(before))

    # A bound on the permeability along i scales all three axes, so that the anisotropy stays.
    for number, name in enumerate(space.properties):
        factor = rock[name].clip(*state.data["bounds"].values[number]) / rock[name]
        for scaled in [name] if name == "porosity" else PERMEABILITIES:
            rock[scaled] = (rock[scaled] * factor).astype(np.float32)
    return rock
