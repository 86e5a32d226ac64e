"""The map positions of a file's traces: the ways to read them from its headers, and which of those can be true."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from updip.formats.segy.header_floats import float_readings
from updip.formats.segy.layout import TRACE_HEADER_BYTES, Field, Layout
from updip.formats.segy.line_numbers import Arrangement
from updip.numerics.lattice import Lattice

CDP_BYTES = (181, 185)
SOURCE_BYTES = (73, 77)
_EXTENSION_CDP_BYTE = TRACE_HEADER_BYTES + 161
_EXTENSION_NAMES = (b"SEG00001", "SEG00001".encode("cp037"))
_ANGULAR_UNITS = (2, 3, 4)
_FITTED_TRACES = 20_000
_FURTHEST_ON_EARTH = 1.4e8  # Once round it, in feet.
_SMALLEST_USUAL_BIN = 3
_LARGEST_USUAL_BIN = 500


@dataclass(frozen=True)
class Positions:
    """Positions are one reading of the headers."""

    points: np.ndarray
    """Rows of x and y in the file's unit, NaN where a trace has none."""
    header_bytes: tuple[int, int]
    float_format: str = ""
    """Empty for integers."""
    repeat_line_numbers: bool = False

    @property
    def doubt(self) -> str:
        """Why they cannot be map coordinates, if there is a reason."""
        if self.repeat_line_numbers:
            return "repeat its line numbers"
        furthest = np.nanmax(np.abs(self.points), initial=0)
        return f"hold {furthest:.2g}, which is not on Earth" if furthest > _FURTHEST_ON_EARTH else ""


def position_fields(layout: Layout, header_bytes: tuple[int, int]) -> dict[str, Field]:
    """List the fields that `readings_of` needs, for an x and a y at these bytes."""
    fields = {"x": (header_bytes[0], "i4"), "y": (header_bytes[1], "i4"), "scalar": (71, "i2"), "angular": (89, "i2")}
    if layout.header_bytes > TRACE_HEADER_BYTES and header_bytes == CDP_BYTES:
        fields |= {"exact x": (_EXTENSION_CDP_BYTE, "f8"), "exact y": (_EXTENSION_CDP_BYTE + 8, "f8")}
        fields["extension"] = (2 * TRACE_HEADER_BYTES - 7, "S8")
    return fields


def scaled(values: np.ndarray, scalar: np.ndarray) -> np.ndarray:
    """Apply a scalar of SEG-Y. A negative one divides, and zero stands for one."""
    size = np.maximum(np.abs(scalar.astype(np.float32)), 1)
    return np.where(scalar < 0, values / size, values * size)


def readings_of(
    fields: dict[str, np.ndarray], header_bytes: tuple[int, int], scalar: int | None, line_numbers: np.ndarray
) -> Iterator[Positions]:
    """Read x and y as integers, and then as floats if they may be. Give nothing for zeros, constants or angles.

    `scalar` replaces that of the headers, and `line_numbers` are rows of each trace's inline and crossline.
    """
    scalars = (fields["scalar"] if scalar is None else np.array([scalar]))[:, None]
    words = np.column_stack([fields["x"], fields["y"]])
    points = scaled(words, scalars)
    if "extension" in fields:
        exact = np.column_stack([fields["exact x"], fields["exact y"]])
        is_exact = np.isin(fields["extension"], _EXTENSION_NAMES) & exact.any(axis=1) & np.isfinite(exact).all(axis=1)
        points = np.where(is_exact[:, None], exact, points)

    readings = [("", points)]
    for name, values in float_readings(words):
        readings.append((name, scaled(values, scalars)))
        # A float needs no scalar, and not every program that writes floats clears it.
        if scalar is None and (np.abs(scalars) > 1).any():
            readings.append((name, values))
    for name, values in readings:
        are_lines = any(np.array_equal(each, line_numbers) for each in (words, words[:, ::-1], values, values[:, ::-1]))
        values[~values.any(axis=1) | np.isin(fields["angular"], _ANGULAR_UNITS)] = np.nan
        known = values[np.isfinite(values[:, 0])]
        if len(known) and (np.ptp(known, axis=0).any() or len(values) == 1):
            yield Positions(values, header_bytes, name, are_lines)


def has_usual_bins(lattice: Lattice) -> bool:
    """Say whether the traces lie as far apart as those of most surveys, in metres or in feet."""
    return bool(lattice.spacing.min() >= _SMALLEST_USUAL_BIN and lattice.spacing.max() <= _LARGEST_USUAL_BIN)


def fit_lattice(cube: Arrangement, points: np.ndarray) -> Lattice | None:
    """Fit the regular grid that the traces lie on, if all but a few are within half a step of one."""
    i, j = np.nonzero((cube.traces >= 0) & np.isfinite(points[:, 0])[cube.traces])
    chosen = np.random.default_rng(0).choice(i.size, min(i.size, _FITTED_TRACES), replace=False)
    design = np.column_stack([np.ones(chosen.size), i[chosen], j[chosen]])
    known = points[cube.traces[i[chosen], j[chosen]]]
    good = np.ones(chosen.size, bool)
    for _ in range(4):
        solution, _, rank, _ = np.linalg.lstsq(design[good], known[good])
        if rank < 3:
            return None
        misfit = np.hypot(*(design @ solution - known).T)
        lattice = Lattice(solution[0], solution[1:])
        good = misfit <= max(5 * np.median(misfit), 0.1 * lattice.spacing.min())
    is_flat = abs(np.linalg.det(lattice.steps)) <= 0.1 * lattice.spacing.prod() or lattice.spacing.min() < 1e-3
    return None if is_flat or np.mean(misfit < 0.5 * lattice.spacing.min()) < 0.99 else lattice
