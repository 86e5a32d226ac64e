"""A layered aquifer as sound sees it: its pull-down and its synthetic seismograms, with and without CO2."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.storage.acoustics import BrineSand, convolved_traces, pull_down_ms, regular_means
from updip.numerics.storage.layered_aquifer import SandLayers

DEPTH_STEP_M = 0.5  # Fine enough for the shales, which are a metre or two thick.
_TWO_WAY_MS = 2000  # The two-way time, in ms, of one second of travel.
_CAP_M = 1  # So much of the seal is modelled above the top, and a little more beneath the base.


@dataclass(frozen=True)
class AcousticAquifer:
    """The acoustic properties of sands in shale. Velocities are in m/s, densities in kg/m³ and moduli in Pa.

    Saturations are the CO2's, over (i, j, k) unless a method says otherwise.
    """

    layers: SandLayers
    sand: BrineSand
    co2_density: float
    mixing: Literal["uniform", "patchy"]
    shale_velocity: float
    shale_density: float
    overburden_velocity: float
    """The mean from sea level to the aquifer's top."""

    def pull_down(self, saturation: np.ndarray, modulus: float) -> np.ndarray:
        """Compute the two-way delay beneath the aquifer, in ms, over (..., i, j) for a saturation (..., i, j, k)."""
        velocity, _ = self._sand_with_co2(saturation, modulus)
        return pull_down_ms(self.layers.sand, velocity, self.sand.velocity)

    def in_depth(self, saturation: np.ndarray, modulus: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Average the sands and shales onto a regular grid in depth.

        Returns
        -------
        edges : (depth + 1,)
            The depths between its cells, in m.
        velocity, density : (i, j, depth)
            The velocity keeps the travel time through a cell.
        """
        # A shale goes in above the first cell of each sand, and beneath the last of all.
        layer = self.layers.layer_number
        shales = np.r_[0, np.flatnonzero(np.diff(layer)) + 1, layer.size]
        shale_tops = self.layers.edges[..., shales] - np.r_[_CAP_M, self.layers.shale]
        edges = np.insert(self.layers.edges, shales, shale_tops, axis=2)
        velocity, density = self._sand_with_co2(saturation, modulus)
        velocity = np.insert(velocity, shales, self.shale_velocity, axis=2)
        density = np.insert(density, shales, self.shale_density, axis=2)
        regular = np.arange(np.floor(edges.min()), edges.max() + 2 * _CAP_M, DEPTH_STEP_M)
        return regular, 1 / regular_means(edges, 1 / velocity, regular), regular_means(edges, density, regular)

    def traces(self, saturation: np.ndarray, modulus: float, wavelet: Wavelet, time_ms: np.ndarray) -> np.ndarray:
        """Compute a synthetic seismogram at normal incidence for each column, over (i, j, time)."""
        depth, velocity, density = self.in_depth(saturation, modulus)
        top = self.layers.edges[..., :1]
        # The regular grid starts in the seal, above the top whose time the overburden sets.
        start = top / self.overburden_velocity - (top - depth[0]) / self.shale_velocity
        edges_ms = _TWO_WAY_MS * np.concatenate([start, DEPTH_STEP_M / velocity], axis=2).cumsum(axis=2)
        return convolved_traces(edges_ms, velocity * density, wavelet, time_ms)

    def top_and_base_ms(self) -> tuple[np.ndarray, np.ndarray]:
        """Compute the two-way times of the top and the base over (i, j), as if all between were sand with brine."""
        top = _TWO_WAY_MS * self.layers.edges[..., 0] / self.overburden_velocity
        return top, top + _TWO_WAY_MS * np.ptp(self.layers.edges, axis=2) / self.sand.velocity

    def _sand_with_co2(self, saturation: np.ndarray, modulus: float) -> tuple[np.ndarray, np.ndarray]:
        return self.sand.with_co2(saturation.astype(float), modulus, self.co2_density, self.mixing)
