"""The fields of normal scores of one rock type in one zone, which pass through the wells' scores."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from updip.datasets.rock import RockStatisticsDataset
from updip.numerics.geostats.gaussian_fields import GaussianModel
from updip.numerics.geostats.kriging import collocate, krige
from updip.numerics.geostats.sparse_precision import NEIGHBOURS, SparsePrecision
from updip.numerics.geostats.variograms import Variogram, turned_steps

SHARED_VARIANCE = 0.1
"""The part of the rock's variance that shifts a whole member, since a few wells do not fix the field's mean."""

_STRONGEST_GUIDE = 0.99  # Some variance must be left with which to meet the wells.
_FACTOR_AXES = ("division", "log", "datum", "neighbour")


@dataclass(frozen=True)
class RockFields:
    """Draws fields on the layers that a zone spans."""

    statistics: RockStatisticsDataset
    zone: int
    rock_type: int

    @cached_property
    def layers(self) -> slice:
        """The grid's layers that hold any cell of the zone."""
        found = np.flatnonzero((self.statistics.cell_zone == self.zone).any(axis=(0, 1)))
        return slice(found[0], found[-1] + 1)

    @property
    def is_undivided(self) -> bool:
        """Whether the rock has no facies, so that all the zone's wells count."""
        return self.rock_type == self.statistics.undivided_type

    @cached_property
    def model(self) -> GaussianModel:
        """The fields' covariance."""
        variogram = Variogram(self._ranges, self.statistics.settings["variogram"], 1 - SHARED_VARIANCE)
        return GaussianModel.of(
            self.statistics.cell_zone[:, :, self.layers].shape, variogram, self._steps, SHARED_VARIANCE
        )

    def data_of(self, log: int) -> np.ndarray:
        """Mark the wells' cells that the fields of one log must honour."""
        data = self.statistics.data
        in_zone = self.statistics.cell_zone[*data["well_cell"].values.T] == self.zone
        is_of_type = self.is_undivided | (data["well_type"].values == self.rock_type)
        return in_zone & is_of_type & np.isfinite(self._well_scores[log])

    def cells_of(self, log: int) -> np.ndarray:
        """Give the indices of those cells within the zone's layers."""
        return self.statistics.data["well_cell"].values[self.data_of(log)] - [0, 0, self.layers.start]

    def through_wells(
        self, log: int, field: np.ndarray, explained: np.ndarray | float = 0, scale: float = 1
    ) -> np.ndarray:
        """Change a field so that `explained` and `scale` times it add up to the wells' scores, and give that sum."""
        used = self.data_of(log)
        cells = self.cells_of(log)
        residuals = self._well_scores[log, used] - np.broadcast_to(explained, field.shape)[*cells.T]
        rows = (int(self.is_undivided), log, used)
        data = self.statistics.data
        factor = SparsePrecision(data["well_neighbour"].values[rows], data["well_coefficient"].values[rows])
        return explained + scale * self.model.condition(field, cells, residuals / scale, factor)

    def draw(self, log: int, predicted: np.ndarray, strength: float, rng: np.random.Generator) -> np.ndarray:
        """Fill the zone's layers with normal scores of one log.

        `predicted` is the part of the scores that something else explains, and `strength` its standard deviation.
        """
        settings = self.statistics.settings
        strength = min(strength, _STRONGEST_GUIDE)
        if settings["interpolation"] == "simulation":
            scale = np.sqrt(1 - strength**2)  # So that the sum has a variance of 1.
            return self.through_wells(log, self.model.draw(rng), predicted, scale)

        cells = self.cells_of(log)
        values = self._well_scores[log, self.data_of(log)]
        if not values.size:
            return predicted
        variogram = Variogram(self._ranges, settings["variogram"])
        points = cells @ self._steps
        targets = np.argwhere(np.ones(predicted.shape, bool)) @ self._steps
        if settings["interpolation"] == "collocated":
            estimate, variance = krige(points, values, targets, variogram, "simple")
            estimate, _ = collocate(estimate, variance, predicted.ravel() / max(strength, 1e-9), strength)
            return estimate.reshape(predicted.shape)
        estimate, _ = krige(points, values - predicted[*cells.T], targets, variogram, settings["interpolation"])
        return predicted + estimate.reshape(predicted.shape)

    @property
    def _well_scores(self) -> np.ndarray:
        return self.statistics.data["well_zone_score" if self.is_undivided else "well_score"].values

    @property
    def _steps(self) -> np.ndarray:
        steps = self.statistics.data["steps"].values.copy()
        steps[2, 2] = self.statistics.data["layer_m"].values[self.zone]
        return turned_steps(steps, self.statistics.settings["range_azimuth_degrees"])

    @property
    def _ranges(self) -> tuple[float, float, float]:
        settings = self.statistics.settings
        own = self.statistics.data.isel(zone=self.zone, type=self.rock_type)
        along_m = float(own["lateral_range_m"])
        across_share = (settings["cross_range_m"] or settings["lateral_range_m"]) / settings["lateral_range_m"]
        return along_m, across_share * along_m, float(own["vertical_range_m"])


def with_well_factors(statistics: RockStatisticsDataset) -> RockStatisticsDataset:
    """Factor the covariance of the wells' cells in each zone and rock type, once for all members."""
    shape = (2, statistics.data.sizes["log"], statistics.data.sizes["datum"], NEIGHBOURS + 1)
    neighbours = np.zeros(shape, np.int32)
    coefficients = np.zeros(shape)
    for zone in np.unique(statistics.cell_zone).tolist():
        for rock_type in range(statistics.data.sizes["type"]):
            fields = RockFields(statistics, zone, rock_type)
            for log in range(shape[1]):
                used = fields.data_of(log)
                if used.any():
                    factor = fields.model.factor(fields.cells_of(log))
                    neighbours[int(fields.is_undivided), log, used] = factor.neighbours
                    coefficients[int(fields.is_undivided), log, used] = factor.coefficients
    factors = {"well_neighbour": (_FACTOR_AXES, neighbours), "well_coefficient": (_FACTOR_AXES, coefficients)}
    return RockStatisticsDataset(statistics.data.assign(factors))
