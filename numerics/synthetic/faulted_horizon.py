"""A small survey with a known fault pattern, after §8.1 of Borgos, Omre and Townsend (2000)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import cdist

from updip.numerics.structure.fault_patterns import fit_heights
from updip.numerics.structure.hexagons import Hexagons, bands

_TRACES = 50
_SAMPLES = 20
_MARGIN = 30  # The samples of layers above and below the survey.
_LARGEST_SHIFT = 6  # The horizon's relief is scaled down to at most so many samples each way.
_SHORTEST_FAULT = 6  # In edges of the hexagons.


@dataclass(frozen=True)
class FaultedHorizon:
    """A seismic cube over a horizon whose faults follow the edges of hexagonal pixels."""

    image: Hexagons
    faulted: np.ndarray
    """Whether each edge has a throw."""
    observed: np.ndarray
    """Whether each edge lies among the traces."""
    amplitude: np.ndarray
    wells: np.ndarray
    """Each well's trace, over (well, 2)."""
    reflectivity: np.ndarray
    """The true reflection coefficients, over (well, sample)."""

    @classmethod
    def draw(cls, seed: int, noise: float = 0.0015) -> Self:
        """Draw five bands of pixels around 50 x 50 x 20 samples of 2 ms, with two or three faults and four wells."""
        rng = np.random.default_rng(seed)
        middle = (_TRACES - 1) / 2
        image = bands(5, 8.0, (middle, middle))
        throws = np.zeros(len(image.edge_pixels))
        for _ in range(rng.integers(2, 4)):
            _add_fault(image, throws, rng)
        natural = _correlated(image.centres / 8, 3, 2) @ rng.standard_normal(len(image.centres))
        height = fit_heights(image, throws, np.ones(throws.size)) + 0.5 * natural
        height = height - height.mean()
        height = height * min(1, _LARGEST_SHIFT / np.abs(height).max())

        traces = np.indices((_TRACES, _TRACES)).reshape(2, -1).T
        time = np.arange(_SAMPLES + 2 * _MARGIN + 1)
        layers = _correlated(traces, 40, 1.2) @ rng.standard_normal((len(traces), time.size))
        reflectivity = np.diff(layers @ _correlated(2.0 * time[:, None], 15, 1.2).T)
        reflectivity *= 0.035 / reflectivity.std()
        squared = (np.pi * 40 * 0.002 * np.arange(-20, 21)) ** 2
        ricker_40_hz = (1 - 2 * squared) * np.exp(-squared)

        # Each trace is read from the flat layers at its own shift.
        shifted = _MARGIN + np.arange(_SAMPLES) - _surface(image, throws, height, traces)
        coordinates = np.broadcast_arrays(np.arange(len(traces))[:, None], shifted)
        seismic = ndimage.map_coordinates(ndimage.convolve1d(reflectivity, ricker_40_hz), coordinates)
        wells = rng.choice(len(traces), 4, replace=False)
        return cls(
            image=image,
            faulted=throws != 0,
            observed=(np.abs(image.segments.mean(axis=1) - middle) < _TRACES / 2 - 1).all(axis=1),
            amplitude=(seismic + noise * rng.standard_normal(seismic.shape)).reshape(_TRACES, _TRACES, -1),
            wells=traces[wells],
            reflectivity=ndimage.map_coordinates(reflectivity, coordinates)[wells],
        )


def _correlated(points: np.ndarray, reach: float, power: float) -> np.ndarray:
    """Return the matrix that turns white noise into a field with the correlation of eq. 14."""
    correlation = np.exp(-3 * (cdist(points, points) / reach) ** power)
    return np.linalg.cholesky(correlation + 1e-8 * np.eye(len(points)))


def _add_fault(image: Hexagons, throws: np.ndarray, rng: np.random.Generator) -> None:
    """Add a fault that keeps to a strike until its tip, the border or another fault. Its throw follows eq. 5."""
    while True:
        vertex = int(rng.choice(np.flatnonzero(np.abs(image.vertices - _TRACES / 2).max(axis=1) < _TRACES / 2)))
        strike = rng.standard_normal(2)
        path = []
        signs = []
        has_tip = True
        for _ in range(rng.integers(8, 15)):
            edges = image.vertex_edges[vertex]
            if edges.min() < 0 or throws[edges].any():
                has_tip = False
                break
            ends = image.edge_vertices[edges].sum(axis=1) - vertex
            n = int((image.vertices[ends] @ strike).argmax())
            path.append(edges[n])
            signs.append(1 if image.edge_vertices[edges[n], 0] == vertex else -1)
            vertex = ends[n]
        if len(path) >= _SHORTEST_FAULT:
            break
    x = np.linspace(0, 1, len(path) + 1)
    profile = np.where((x < 0.5) | has_tip, 4 * x * (1 - x), 1)
    throws[path] = rng.choice([-0.5, 0.5]) * len(path) * np.array(signs) * (profile[1:] + profile[:-1]) / 2


def _surface(image: Hexagons, throws: np.ndarray, height: np.ndarray, traces: np.ndarray) -> np.ndarray:
    """Interpolate the pixels' heights to the traces, over (trace, 1).

    The surface is triangles from each pixel's centre to its vertices, where it meets the pixels that no fault parts
    from it.
    """
    pixel = cdist(traces, image.centres).argmin(axis=1)
    offset = traces - image.centres[pixel]
    side = np.rint(np.arctan2(offset[:, 1], offset[:, 0]) / (np.pi / 3)).astype(int) % 6
    angles = np.pi / 3 * (side[:, None] + [-0.5, 0.5])
    corners = []
    for n in ((side - 1) % 6, side):
        a, b, between = ((throws[edge] == 0) & (edge >= 0) for edge in image.cliques[pixel, [n, (n + 1) % 6, n + 6]])
        joined = np.array([a | (b & between), b | (a & between)])
        rises = height[image.neighbours[pixel, [n, (n + 1) % 6]]] - height[pixel]
        corners.append((rises * joined).sum(axis=0) / (1 + joined.sum(axis=0)))
    spokes = 8 / np.sqrt(3) * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    weights = np.linalg.solve(spokes, offset[..., None])
    return height[pixel, None] + (weights * np.transpose(corners)[..., None]).sum(1)
