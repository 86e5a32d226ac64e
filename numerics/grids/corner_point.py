"""The corner-point grid: cells that hang between straight pillars."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.checks import ArgumentError, check_masks, check_shapes

PINCH_OUT_M = 0.001
"""In a study, cells connect across inactive ones that are no thicker."""


@dataclass(frozen=True)
class CornerPointGrid:
    """Cells (i, j, k) with k downwards. Lengths are in metres, and depth is positive down.

    Each cell has its own eight corner depths, so that columns can be offset from each other at a fault.
    """

    pillars: np.ndarray
    """Shape (ni + 1, nj + 1, 2, 3): easting, northing and depth of an upper and a lower point on each pillar."""
    corners: np.ndarray
    """Shape (ni, nj, nk, 2, 2, 2): depth of the corner on pillar (i + a, j + b), at the top (c = 0) or base."""
    active: np.ndarray
    """Shape (ni, nj, nk): whether the cell takes part in flow."""

    def __post_init__(self) -> None:
        check_shapes(active=(self.active, "i j k"))
        check_masks(active=self.active)
        ni, nj, nk = self.shape
        if self.pillars.shape != (ni + 1, nj + 1, 2, 3) or self.corners.shape != (ni, nj, nk, 2, 2, 2):
            raise ArgumentError(
                f"pillars of shape {self.pillars.shape} and corners of shape {self.corners.shape} "
                f"do not describe {ni} x {nj} x {nk} cells"
            )

    @property
    def shape(self) -> tuple[int, int, int]:
        """Number of cells along i, j and k."""
        ni, nj, nk = self.active.shape
        return ni, nj, nk
