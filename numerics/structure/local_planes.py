"""A surface as planes fitted around each cell of a grid, to points with slopes. It smooths, bridges and predicts.

A point is a row of (along, z, across, turn, drift, weight): its place in the surface's own frame, and the slopes of
`across` with `along` and with `z`. Each cell holds the weighted sums of the normal equations.
"""

import numpy as np

from updip.numerics.jit import inner_kernel, vector_kernel

ALONG, DOWN, ACROSS, TURN, DRIFT, WEIGHT = range(6)
SUMS = 9
_SLOPE_ARM = 3.0
"""A point's slopes count as much as other points this many traces away."""


def falling_weights(reach: tuple[int, int], steps: tuple[int, int], width: float) -> np.ndarray:
    """Weigh the cells around a point, so that near points decide where there are any, and far ones bridge gaps."""
    along, z = np.ogrid[-reach[0] : reach[0] + 1, -reach[1] : reach[1] + 1]
    return (1 + ((along * steps[0]) ** 2 + (0.75 * z * steps[1]) ** 2) / width**2) ** -3


@inner_kernel
def add_point(sums: np.ndarray, cell: tuple[int, int], point: np.ndarray, weights: np.ndarray) -> None:
    """Add a point's terms of the normal equations to the cells around its own."""
    u, z, w = point[ALONG], point[DOWN], point[ACROSS]
    arm = _SLOPE_ARM**2
    terms = (1.0, u, z, u * u + arm, u * z, z * z + arm, w, u * w + arm * point[TURN], z * w + arm * point[DRIFT])
    first = cell[0] - weights.shape[0] // 2, cell[1] - weights.shape[1] // 2
    for a in range(max(first[0], 0), min(first[0] + weights.shape[0], sums.shape[0])):
        for b in range(max(first[1], 0), min(first[1] + weights.shape[1], sums.shape[1])):
            weight = point[WEIGHT] * weights[a - first[0], b - first[1]]
            for n in range(SUMS):
                sums[a, b, n] += weight * terms[n]


@inner_kernel
def plane_at(sums: np.ndarray, along: float, z: float) -> tuple[float, float, float]:
    """Solve one cell's sums for the place across, the turn and the drift. They are NaN if no point reaches it."""
    # The means of the places along (u), down (v) and across (w), and then their covariances.
    u, v, w = sums[1] / sums[0], sums[2] / sums[0], sums[6] / sums[0]
    uu = sums[3] / sums[0] - u * u
    uv = sums[4] / sums[0] - u * v
    vv = sums[5] / sums[0] - v * v
    uw = sums[7] / sums[0] - u * w
    vw = sums[8] / sums[0] - v * w
    determinant = uu * vv - uv * uv
    turn = (uw * vv - vw * uv) / determinant
    drift = (vw * uu - uw * uv) / determinant
    return w + turn * (along - u) + drift * (z - v), turn, drift


@vector_kernel
def fit_cells(
    points: np.ndarray, cells: np.ndarray, steps: tuple[int, int], weights: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` with the surface's place across at each cell. Cell (0, 0) lies at along = z = 0."""
    sums = np.zeros((*out.shape, SUMS))
    for n in range(len(points)):
        add_point(sums, (cells[n, 0], cells[n, 1]), points[n], weights)
    for a in range(out.shape[0]):
        for b in range(out.shape[1]):
            out[a, b] = plane_at(sums[a, b], a * steps[0], b * steps[1])[0]
