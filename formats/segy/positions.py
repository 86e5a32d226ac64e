"""The map positions of a file's traces."""

from collections.abc import Iterator

import numpy as np

from updip.formats.segy.layout import TRACE_HEADER_BYTES, Field, Layout, read_fields
from updip.formats.segy.line_numbers import Arrangement
from updip.numerics.lattice import Lattice

CDP_BYTES, SOURCE_BYTES = (181, 185), (73, 77)
_EXTENSION_CDP_BYTE = TRACE_HEADER_BYTES + 161
_FITTED_TRACES = 20_000


def position_fields(layout: Layout, header_bytes: tuple[int, int]) -> dict[str, Field]:
    fields = {"x": (header_bytes[0], "i4"), "y": (header_bytes[1], "i4"), "scalar": (71, "i2"), "angular": (89, "i2")}
    if layout.header_bytes > TRACE_HEADER_BYTES and header_bytes == CDP_BYTES:
        fields |= {"exact x": (_EXTENSION_CDP_BYTE, "f8"), "exact y": (_EXTENSION_CDP_BYTE + 8, "f8")}
        fields["extension"] = (2 * TRACE_HEADER_BYTES - 7, "S8")
    return fields


def scaled(values: np.ndarray, scalar: np.ndarray) -> np.ndarray:
    """A negative scalar divides, and zero stands for one."""
    size = np.maximum(np.abs(scalar.astype(np.float32)), 1)
    return np.where(scalar < 0, values / size, values * size)


def positions_of(fields: dict[str, np.ndarray], scalar: int | None) -> np.ndarray | None:
    """Rows of x and y in the file's unit, NaN where a trace has none; or None if there are none, or only angles."""
    scalars = fields["scalar"] if scalar is None else np.array([scalar])
    points = np.column_stack([scaled(fields[axis], scalars) for axis in "xy"])
    if "extension" in fields:
        exact = np.column_stack([fields["exact x"], fields["exact y"]])
        standard = np.isin(fields["extension"], [b"SEG00001", "SEG00001".encode("cp037")])
        points = np.where((standard & exact.any(axis=1) & np.isfinite(exact).all(axis=1))[:, None], exact, points)
    points[~points.any(axis=1) | np.isin(fields["angular"], (2, 3, 4))] = np.nan
    known = points[np.isfinite(points[:, 0])]
    return points if len(known) and (np.ptp(known, axis=0).any() or len(points) == 1) else None


def other_positions(layout: Layout, scalar: int | None) -> Iterator[np.ndarray]:
    """Those in the source's bytes, where many programs put a stack's. They are read only when asked for."""
    if (points := positions_of(read_fields(layout, position_fields(layout, SOURCE_BYTES)), scalar)) is not None:
        yield points


def fit_lattice(cube: Arrangement, points: np.ndarray) -> Lattice | None:
    """The regular grid that the traces lie on, if all but a few are within half a step of one."""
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
