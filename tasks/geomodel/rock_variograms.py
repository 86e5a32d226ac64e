"""How the rock varies in space, as far as the wells' sand shows it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from updip.numerics.geostats.variograms import estimate_variogram, fit_variogram
from updip.tasks.geomodel.gridding_parameters import Gridding

LEAST_VALUES = 20
"""Fewer blocked cells than these give no distribution, variogram or correlation."""

_LEAST_WELLS = 10
_BINS = 8
_USUAL_VERTICAL_RANGE_M = 8.0
_USUAL_LATERAL_RANGE_M = 500.0
_USUAL_CORRELATION = 0.7
_ROW_STRIDE = 100_000  # More than any grid has columns in a row.


@dataclass(frozen=True)
class SandVariograms:
    """The experimental variograms of porosity's normal score, and the settings that the study gives or they suggest."""

    vertical: np.ndarray
    """Rows of the distance in m, the semivariance and the number of pairs."""
    lateral: np.ndarray
    vertical_range_m: float
    lateral_range_m: float
    porosity_permeability_correlation: float

    @classmethod
    def of(
        cls, parameters: Gridding, cells: np.ndarray, in_sand: np.ndarray, scores: np.ndarray, steps: np.ndarray
    ) -> Self:
        """Estimate them from the wells' cells (datum, axis), their scores (log, datum) and the grid's mean steps."""
        known = in_sand & np.isfinite(scores[0])
        porosity = scores[0, known]
        i, j, layer = cells[known].T
        column = i * _ROW_STRIDE + j
        points = cells[known] @ steps

        # Vertical pairs lie in one column, and lateral ones in one layer.
        vertical = estimate_variogram(points, porosity, steps[2, 2] * np.arange(0.5, _BINS + 1), column)
        half_extent = np.hypot(*np.ptp(points[:, :2], axis=0)) / 2 + 1 if porosity.size else 1
        lateral = estimate_variogram(points, porosity, np.linspace(1e-6, half_extent, _BINS + 1), layer)
        # A slanted well passes many columns, and still gives only one place in each layer.
        places = min(np.unique(column).size, np.bincount(cells[:, 2]).max(initial=0))

        def fitted_range(estimate: np.ndarray, has_enough: bool, usual_m: float) -> float:
            if has_enough and len(estimate) > 1 and estimate[:, 1].any():
                return round(fit_variogram(estimate, parameters.variogram, 1).ranges[0], 1)
            return usual_m

        correlation = parameters.porosity_permeability_correlation
        return cls(
            vertical,
            lateral,
            parameters.vertical_range_m
            or fitted_range(vertical, porosity.size >= LEAST_VALUES, _USUAL_VERTICAL_RANGE_M),
            parameters.lateral_range_m or fitted_range(lateral, places >= _LEAST_WELLS, _USUAL_LATERAL_RANGE_M),
            _correlation(scores[:, in_sand]) if correlation is None else correlation,
        )


def _correlation(scores: np.ndarray) -> float:
    pairs = scores[:, np.isfinite(scores).all(axis=0)]
    if pairs.shape[1] < LEAST_VALUES or not pairs.std(axis=1).all():
        return _USUAL_CORRELATION
    return round(float(np.clip(np.corrcoef(pairs)[0, 1], -0.99, 0.99)), 2)
