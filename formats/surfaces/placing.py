"""Putting a file's horizons and faults where they belong in a survey."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from updip.datasets.survey import map_lattice, sample_interval
from updip.formats.map_frame import MapFrame
from updip.formats.notes import Notes
from updip.formats.surfaces.faults import FaultSurface
from updip.formats.surfaces.gridded import GriddedSurface
from updip.formats.surfaces.picks import Picks
from updip.formats.units import METRES, MILLISECONDS
from updip.numerics.errors import InputError
from updip.numerics.structure.meshes import grid_picks, grid_triangles, paint_triangles, sample_grid, triangulate_sticks


@dataclass(frozen=True)
class Placer:
    """A placer puts the surfaces of one file on a survey. `seismic` needs only its coordinates and attributes."""

    seismic: xr.Dataset
    path: Path
    notes: Notes
    crs: str | None = None
    z_unit: str | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.seismic.sizes["inline"], self.seismic.sizes["crossline"]

    def horizon(self, horizon: GriddedSurface | Picks) -> np.ndarray:
        """Give its position at each trace in the units of `z`, or NaN."""
        position = self.map_values(horizon)
        return position * self._z_factor(position[np.isfinite(position)], getattr(horizon, "z_unit", None))

    def map_values(self, horizon: GriddedSurface | Picks) -> np.ndarray:
        """Give a surface's value at each trace as the file has it, or NaN."""
        if isinstance(horizon, Picks) and 1 in self.shape:
            position = self._along_line(horizon)
        elif isinstance(horizon, GriddedSurface):
            if self.crs is None and np.isfinite(self.seismic["x"].values).all():
                scale = MapFrame.of_survey(self.seismic).metres_per_map_unit
                position = sample_grid(
                    horizon.values, *horizon.lattice.to_index(*(self.seismic[axis].values / scale for axis in "xy"))
                )
            else:
                nodes = self._from_map(
                    np.column_stack(horizon.lattice.to_map(*np.indices(horizon.values.shape).reshape(2, -1))), None
                )
                position = paint_triangles(
                    nodes, horizon.values.ravel(), grid_triangles(np.isfinite(horizon.values)), self.shape
                )
        else:
            position = grid_picks(self._indices(horizon), horizon.z, self.shape)
        if np.isnan(position).all():
            raise InputError(f"{self.path}: lies outside the survey, {self._extent()}. Check its crs and its columns.")
        return position

    def points(self, picks: Picks) -> np.ndarray:
        """Give rows of three fractional indices, all within the survey."""
        z = picks.z * self._z_factor(picks.z, picks.z_unit) - float(self.seismic["z"][0])
        points = np.column_stack([self._indices(picks), z / sample_interval(self.seismic)])
        if outside := ((points < -0.5) | (points + 0.5 >= (*self.shape, self.seismic.sizes["z"]))).any(axis=1).sum():
            raise InputError(f"{self.path}: {outside} of its points lie outside the seismic. Remove or correct them.")
        return points

    def faults(self, faults: list[FaultSurface]) -> list[tuple[np.ndarray, np.ndarray]]:
        """Give each as points in the indices of the volume, and triangles."""
        mapped = map_lattice(self.seismic) is not None
        places = [
            self._from_map(each.points[:, :2], each.metres_per_map_unit)
            if mapped or each.lines is None
            else self._from_lines(each.lines)
            for each in faults
        ]
        if not self._inside(np.concatenate(places)).any():
            raise InputError(
                f"{self.path}: no point of its faults lies within the survey, {self._extent()}. Check its crs."
            )
        factor = self._z_factor(
            np.concatenate([each.points[:, 2] for each in faults]), faults[0].z_unit, least_share=0.05
        )
        meshes = []
        for fault, place in zip(faults, places, strict=True):
            points = np.column_stack(
                [place, (fault.points[:, 2] * factor - float(self.seismic["z"][0])) / sample_interval(self.seismic)]
            )
            meshes.append((points, triangulate_sticks(points) if fault.triangles is None else fault.triangles))
        return meshes

    def _along_line(self, picks: Picks) -> np.ndarray:
        """On a 2D line, picks go by their line numbers, and are joined straight."""
        if picks.lines is None:
            raise InputError(f"{self.path}: needs inline and crossline numbers to be placed on a 2D line. Add them.")
        along = int(self.shape[0] == 1)
        numbers, fixed = (self.seismic[("inline", "crossline")[axis]].values for axis in (along, 1 - along))
        own = np.flatnonzero(picks.lines[:, 1 - along] == fixed[0])
        own = own[np.argsort(picks.lines[own, along])]
        if not own.size:
            return np.full(self.shape, np.nan)
        return np.interp(numbers, picks.lines[own, along], picks.z[own], left=np.nan, right=np.nan).reshape(self.shape)

    def _indices(self, picks: Picks) -> np.ndarray:
        mapped = map_lattice(self.seismic) is not None
        if picks.lines is None and picks.may_be_lines and picks.points is not None and self.crs is None:
            as_lines = self._from_lines(picks.points)
            on_map = mapped and self._inside(self._from_map(picks.points, None)).any()
            if self._inside(as_lines).any() and on_map:
                raise InputError(f"{self.path}: its first two columns may be line numbers or x and y. Set columns.")
            if not on_map:
                self.notes.assume(f"{self.path.name}: its columns are inline, crossline, z.")
                return as_lines
        if picks.lines is None:
            assert picks.points is not None
            return self._from_map(picks.points, picks.metres_per_map_unit, picks.is_in_degrees)
        indices = self._from_lines(picks.lines)
        can_be_placed = not picks.is_in_degrees or self.crs is not None
        if picks.points is not None and mapped and can_be_placed:
            apart = np.median(np.hypot(*(self._from_map(picks.points, picks.metres_per_map_unit) - indices).T))
            if apart > 1:
                raise InputError(
                    f"{self.path}: its line numbers and its x and y disagree by {apart:.0f} traces. Check its crs, or "
                    'leave one pair out, as in columns = ["-", "-", "x", "y", "z"].'
                )
        return indices

    def _from_lines(self, lines: np.ndarray) -> np.ndarray:
        axes = [self.seismic[name].values for name in ("inline", "crossline")]
        return (lines - [each[0] for each in axes]) / [each[1] - each[0] if each.size > 1 else 1 for each in axes]

    def _from_map(self, points: np.ndarray, metres: float | None, is_in_degrees: bool = False) -> np.ndarray:
        if (lattice := map_lattice(self.seismic)) is None:
            raise InputError(
                f"{self.path}: is placed by x and y, which the seismic lacks. Give line numbers, or set seismic.x_byte."
            )
        frame = MapFrame.of_survey(self.seismic)
        placed = frame.place(points, self.path, self.notes, self.crs, metres, is_in_degrees)
        return np.column_stack(lattice.to_index(*placed.T))

    def _inside(self, indices: np.ndarray) -> np.ndarray:
        return np.logical_and.reduce((indices > -1) & (indices < self.shape), axis=1)

    def _extent(self) -> str:
        names = ("x", "y") if map_lattice(self.seismic) else ("inline", "crossline")
        return "which spans " + " and ".join(
            f"{name} {float(self.seismic[name].min()):.0f} to {float(self.seismic[name].max()):.0f}" for name in names
        )

    def _z_factor(self, values: np.ndarray, stated: str | None, least_share: float = 0.3) -> float:
        """Find the one unit and sign that put the values within the seismic."""
        z = self.seismic["z"]
        first = float(z[0])
        last = float(z[-1])
        stated = self.z_unit or stated
        domain, units = ("time", MILLISECONDS) if z.units == "ms" else ("depth", METRES)
        if stated not in (None, domain, *units):
            raise InputError(
                f"{self.path}: is in {stated}, and the seismic in {domain}. "
                f"Give it in {domain}, or set z_unit if the file is wrong."
            )

        # No horizon lies in the first 20 ms, where seconds read as milliseconds would.
        usual = ["s" if np.abs(values).max() < 20 else "ms"] if domain == "time" else ["m", "ft"]
        shares = {}
        for unit in [stated] if stated in units else usual:
            for sign in (1, -1):
                converted = values * units[unit] * sign
                shares[unit, sign] = np.mean((converted >= first) & (converted <= last))
        enough = max(least_share, 0.5 * max(shares.values()))
        fitting = [reading for reading, share in shares.items() if share >= enough]
        if len({unit for unit, _ in fitting}) != 1:
            problem = f"lie outside the seismic's {first:g} to {last:g} {z.units}"
            if fitting:
                problem = "fit the seismic both as metres and as feet"
            raise InputError(
                f"{self.path}: its values, {values.min():g} to {values.max():g}, {problem}. "
                "Check the file, or set z_unit."
            )

        unit, sign = fitting[0]
        if stated not in units or sign < 0:
            direction = ", negative downwards" if sign < 0 else ""
            self.notes.assume(f"{self.path.name}: its values are {domain} in {unit}{direction}.")
        return units[unit] * sign
