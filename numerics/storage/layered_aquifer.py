"""The cells of an aquifer of sands between thin shales, and where CO2 pools in them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from updip.numerics.checks import check_positive, check_shapes

LEAST_SAND_M = 2.0
_THICKEST_OVER_THINNEST = 12.0  # CO2 spreads in a thin sheet beneath each shale, so the top cells must be thin.
_POOLED_SATURATION = 0.2  # CO2 that only rises through a cell leaves less than this.


def sand_thicknesses(tops: np.ndarray, shale: np.ndarray, lowest_thickness: float) -> np.ndarray:
    """Compute the thickness of each sand, which is negative where the tops cross.

    Parameters
    ----------
    tops : (i, j, layer)
        The depth of each sand's top, in m.
    shale : (layer,)
        The thickness of the shale beneath each sand, in m; 0 for the lowest.
    lowest_thickness
        The thickness of the lowest sand, in m.

    Returns
    -------
    (i, j, layer)
        In m.
    """
    check_shapes(tops=(tops, "i j layer"), shale=(shale, "layer"))
    return np.asarray(np.diff(tops, append=tops[..., -1:] + lowest_thickness) - shale)


@dataclass(frozen=True)
class SandLayers:
    """Sands that are each divided into the same number of cells. The last cell of each takes in the shale beneath it.

    Attributes
    ----------
    edges : (i, j, k + 1)
        The depths between the cells, in m.
    sand : (i, j, k)
        Each cell's thickness without its shale, in m.
    layer_number : (k,)
        The sand that each cell belongs to, from 0 at the top.
    shale : (layer,)
        The thickness of the shale beneath each sand, in m; 0 for the lowest.
    """

    edges: np.ndarray
    sand: np.ndarray
    layer_number: np.ndarray
    shale: np.ndarray

    @classmethod
    def stacked(cls, top: np.ndarray, thickness: np.ndarray, shale: np.ndarray, cells_per_layer: int) -> Self:
        """Stack sands beneath a top, in cells that thicken downwards in a geometric series.

        Parameters
        ----------
        top : (i, j)
            The depth of the highest sand, in m.
        thickness : (i, j, layer)
            That of each sand, in m. One below `LEAST_SAND_M` is given that, and what lies beneath moves down.
        shale : (layer,)
            As in the class.
        cells_per_layer
            At least 2.
        """
        check_shapes(top=(top, "i j"), thickness=(thickness, "i j layer"), shale=(shale, "layer"))
        check_positive(cells_per_layer=cells_per_layer)
        shares = np.geomspace(1, _THICKEST_OVER_THINNEST, cells_per_layer)
        sand = np.maximum(thickness, LEAST_SAND_M)[..., None] * shares / shares.sum()
        is_last = shares == shares[-1]
        whole = (sand + shale[:, None] * is_last).reshape(*top.shape, -1)
        edges = np.concatenate([top[..., None], whole], axis=2).cumsum(axis=2)
        return cls(edges, sand.reshape(whole.shape), np.arange(shale.size).repeat(cells_per_layer), shale)

    @property
    def count(self) -> int:
        return self.shale.size

    @property
    def net_to_gross(self) -> np.ndarray:
        """The share of sand in each cell."""
        return np.asarray(self.sand / np.diff(self.edges))

    @property
    def is_lowest(self) -> np.ndarray:
        """Whether a cell is the last of its sand, over (k)."""
        return np.diff(self.layer_number, append=self.count) > 0

    def pooled_thickness(self, saturation: np.ndarray, layer: int) -> np.ndarray:
        """Sum saturation times thickness over one sand, without the CO2 that only rises through it.

        `saturation` is the CO2's, over (i, j, k). The result is in m, over (i, j).
        """
        pooled = saturation * (saturation > _POOLED_SATURATION) * self.sand
        return np.asarray(pooled[..., self.layer_number == layer].sum(axis=-1))
