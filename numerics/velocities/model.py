"""A velocity model: a background, with bodies put into it, and tied to the wells' tops."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from updip.numerics.geostats.kriging import kriging_weights
from updip.numerics.grids.velocity_models import read_rows
from updip.numerics.velocities.backgrounds import Background
from updip.numerics.velocities.geometry import Geometry
from updip.numerics.velocities.well_curves import TWO_WAY_MS, WellCurve


@dataclass(frozen=True)
class Body:
    """A body with a velocity of its own, such as salt."""

    velocity: float
    """In m/s."""
    contains: Callable[[np.ndarray, np.ndarray], np.ndarray]
    """Takes the indices of some traces, and marks the body's samples over (trace, sample)."""


@dataclass(frozen=True)
class Misties:
    """By how much one horizon misses its top in each well, before it is tied."""

    layer: int
    """The horizon's index among the geometry's `bases`."""
    wells: Sequence[str]
    xy: np.ndarray
    """Shape (well, 2): the position of the trace at each top."""
    values: np.ndarray
    """Shape (well,): the top less the converted horizon, in the other domain."""

    def at(self, xy: np.ndarray) -> np.ndarray:
        """Krige them to rows of eastings and northings."""
        return self.values @ kriging_weights(self.xy, xy)

    def blind_errors(self) -> np.ndarray:
        """Compute what would remain in each well if only the others were tied. That takes two wells."""
        errors = np.empty(self.values.size)
        for n, value in enumerate(self.values):
            weights = kriging_weights(np.delete(self.xy, n, axis=0), self.xy[[n]])
            errors[n] = (np.delete(self.values, n) @ weights).item() - value
        return errors


@dataclass(frozen=True)
class VelocityModel:
    """Converts any traces of a survey to the other domain. It holds no volume of the survey's size."""

    geometry: Geometry
    background: Background
    bodies: Sequence[Body] = ()
    """Where two overlap, the later one holds."""
    misties: Sequence[Misties] = ()
    """Of the horizons that are tied, top down."""

    def tied(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Convert traces so that each tied horizon meets its tops.

        The correction changes linearly from the datum to the first tied horizon and from each to the next, and is
        constant below the last.

        Parameters
        ----------
        i, j : (trace,)
            The traces' indices.

        Returns
        -------
        (trace, sample)
            The samples' depths in m, or their two-way times in ms, below the datum.
        """
        levels = [np.zeros(i.size)]
        shifts = [np.zeros(i.size)]
        for misties in self.misties:
            levels.append(self.geometry.bases[i, j, misties.layer])
            shifts.append(misties.at(self.geometry.xy(i, j)))
        # `read_rows` runs straight on beyond its ends, so the last stretch is made level.
        levels.append(levels[-1] + 1)
        shifts.append(shifts[-1])
        return self.untied(i, j) + read_rows(self.geometry.given, np.column_stack(levels), np.column_stack(shifts))

    def untied(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Convert traces, as `tied` does, through the background and the bodies alone."""
        other = self.background.convert(self.geometry, i, j)
        if not self.bodies:
            return other
        steps = np.diff(other)
        for body in self.bodies:
            rate = body.velocity / TWO_WAY_MS if self.geometry.in_time else TWO_WAY_MS / body.velocity
            inside = body.contains(i, j).astype(float)
            # A step from a sample outside the body to one inside it lies half in the body.
            share_inside = (inside[:, 1:] + inside[:, :-1]) / 2
            steps += (rate * np.diff(self.geometry.given) - steps) * share_inside
        return np.column_stack([other[:, 0], steps]).cumsum(axis=1)

    def measure_misties(self, layer: int, wells: Sequence[WellCurve], top_depths: np.ndarray) -> Misties | None:
        """Compare a horizon, as the untied model converts it, with a top in the wells.

        Parameters
        ----------
        layer
            The horizon's index among the geometry's `bases`.
        wells
            The wells' curves.
        top_depths : (well,)
            The top's depth below the datum, in m, or NaN.

        Returns
        -------
        Misties or None
            Of the wells whose curves reach their top; None if there are none.
        """
        geometry = self.geometry
        names = []
        places = []
        values = []
        for well, depth in zip(wells, top_depths, strict=True):
            depths = well.other if geometry.in_time else well.given
            times = well.given if geometry.in_time else well.other
            if np.isnan(depth) or depth > depths[-1]:
                continue
            time = float(np.interp(depth, depths, times))
            top_given, top_other = (time, depth) if geometry.in_time else (depth, time)
            i, j = geometry.nearest_traces(well.place(top_given)[None])
            converted = read_rows(geometry.bases[i, j, layer], geometry.given, self.untied(i, j)).item()
            names.append(well.name)
            places.append(geometry.xy(i, j)[0])
            values.append(top_other - converted)
        return Misties(layer, names, np.array(places), np.array(values)) if names else None
