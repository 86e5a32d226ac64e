"""A SEG-Y file as a survey: its line numbers, its vertical axis and its place on the map."""

import re
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from updip.datasets.survey import AXES
from updip.formats.map_frame import MapFrame, metres_per_unit
from updip.formats.notes import Notes
from updip.formats.segy.layout import SAMPLE_FORMATS, Layout, read_fields, read_layout
from updip.formats.segy.line_numbers import STANDARD_BYTES, Arrangement, Headers, arrange, stated_bytes
from updip.formats.segy.positions import CDP_BYTES, fit_lattice, other_positions, position_fields, positions_of, scaled
from updip.formats.segy.samples import check_float_format, read_samples
from updip.formats.units import FOOT, METRES
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice

Range = tuple[float, float] | None
_DEAD_OR_DUMMY = (2, 3)
_DEPTH_WORDS = re.compile(r"\b(p[a-z]?sdm|depth (domain|migrat\w+|volume|min)|domain\W+depth)\b", re.IGNORECASE)


@dataclass(frozen=True)
class SegySettings:
    """What settles a file's ambiguities, and the window to read. The study's `[seismic]` describes each."""

    domain: str | None = None
    inline_byte: int | None = None
    crossline_byte: int | None = None
    x_byte: int | None = None
    y_byte: int | None = None
    coordinate_scalar: int | None = None
    sample_format: str | None = None
    sample_interval: float | None = None
    first_sample: float | None = None
    map_unit: str | None = None
    depth_unit: str | None = None
    crs: str | None = None
    inline_range: Range = None
    crossline_range: Range = None
    z_range: Range = None


@dataclass(frozen=True)
class Survey:
    """Where the traces of a file belong."""

    layout: Layout
    inlines: np.ndarray
    crosslines: np.ndarray
    z: np.ndarray
    z_step: float
    z_unit: str
    """`ms` or `m`."""
    traces: np.ndarray
    """Over (inline, crossline): the number of the trace in the file, or -1 where there is none."""
    firsts: np.ndarray
    """Over the same: which of the trace's samples lies at `z[0]`. It is negative if the trace starts later."""
    lattice: Lattice | None
    """A cube's map coordinates, unless the headers hold none that fit a regular grid."""
    line_positions: np.ndarray | None
    """A 2D line's, over (inline, crossline, 2)."""
    frame: MapFrame
    header_bytes: tuple[int, int] | None
    notes: Notes

    @property
    def path(self) -> Path:
        return self.layout.path

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.inlines.size, self.crosslines.size, self.z.size

    def read(self, rows: slice = slice(None), columns: slice = slice(None), levels: slice = slice(None)) -> np.ndarray:
        """A block of amplitudes."""
        start, stop, _ = levels.indices(self.z.size)
        return read_samples(self.layout, self.traces[rows, columns], self.firsts[rows, columns] + start, stop - start)

    def coordinates(self) -> dict[str, tuple[Any, ...]]:
        """Those of its dataset."""
        if self.lattice:
            x, y = self.lattice.to_map(*np.ogrid[: self.shape[0], : self.shape[1]])
        elif self.line_positions is not None:
            x, y = np.moveaxis(self.line_positions, 2, 0)
        else:
            x, y = np.full((2, *self.traces.shape), np.nan)
        return {
            "inline": ("inline", self.inlines),
            "crossline": ("crossline", self.crosslines),
            "z": ("z", self.z, {"units": self.z_unit}),
            "x": (AXES[:2], x, {"units": "m"}),
            "y": (AXES[:2], y, {"units": "m"}),
        }


def scan_segy(path: Path, settings: SegySettings = SegySettings()) -> Survey:
    """Read the headers, and refuse a file that is truncated, prestack or ambiguous."""
    notes = Notes()
    layout = _with_format(read_layout(path, notes), settings.sample_format)
    given = stated_bytes(layout) or STANDARD_BYTES
    header_bytes = settings.inline_byte or given[0], settings.crossline_byte or given[1]
    wanted = {"inline": (header_bytes[0], "i4"), "crossline": (header_bytes[1], "i4"), "kind": (29, "i2")}
    wanted |= {"delay": (109, "i2"), "interval": (117, "i2"), "time scalar": (215, "i2"), "weight": (169, "i2")}
    wanted |= position_fields(layout, (settings.x_byte or CDP_BYTES[0], settings.y_byte or CDP_BYTES[1]))
    fields = read_fields(layout, wanted)
    dead = np.isin(fields["kind"], _DEAD_OR_DUMMY)
    dead &= not dead.all()
    frame = _frame(layout, settings, notes)
    cube, lattice, line = _locate(layout, fields, dead, header_bytes, settings, notes)
    traces = np.where(dead[cube.traces], -1, cube.traces)
    if dead.any():
        notes.assume(f"{path.name}: {dead.sum()} traces are dead, as their headers say.")
    _doubt_last_line(layout, cube, notes)
    _doubt_weights(layout, fields["weight"][~dead], notes)
    unit, scale = _vertical_unit(layout, settings, notes)
    step = settings.sample_interval or _interval(layout, fields["interval"][~dead], unit, notes)
    z, firsts = _vertical_axis(layout, fields, traces, step, settings.first_sample, notes)
    metres = frame.metres_per_map_unit
    survey = Survey(
        layout=layout,
        inlines=cube.inlines,
        crosslines=cube.crosslines,
        z=np.round(z * scale, 6),
        z_step=round(step * scale, 9),
        z_unit=unit,
        traces=traces,
        firsts=firsts,
        lattice=lattice and Lattice(lattice.origin * metres, lattice.steps * metres),
        line_positions=None if line is None else line * metres,
        frame=frame,
        header_bytes=cube.header_bytes,
        notes=notes,
    )
    return _window(survey, settings)


def _with_format(layout: Layout, wanted: str | None) -> Layout:
    if wanted is None:
        check_float_format(layout)
        return layout
    if layout.sample_bytes != 4:
        raise InputError(f"{layout.path}: its samples have {layout.sample_bytes} bytes, not 4. Remove sample_format.")
    return replace(layout, code=1 if wanted == "ibm" else 5)


def _frame(layout: Layout, settings: SegySettings, notes: Notes) -> MapFrame:
    if settings.crs:
        return MapFrame(settings.crs, metres_per_unit(settings.crs) or 1.0)
    if settings.map_unit is None and layout.in_feet:
        notes.assume(f"{layout.path.name}: its map coordinates are in feet, as byte 3255 says. If not, set map_unit.")
    return MapFrame(None, METRES[settings.map_unit] if settings.map_unit else FOOT if layout.in_feet else 1.0)


def _locate(
    layout: Layout,
    fields: dict[str, np.ndarray],
    dead: np.ndarray,
    header_bytes: tuple[int, int],
    settings: SegySettings,
    notes: Notes,
) -> tuple[Arrangement, Lattice | None, np.ndarray | None]:
    """The arrangement, with a cube's lattice or a line's positions."""
    own = positions_of(fields, settings.coordinate_scalar)
    others = iter(()) if settings.x_byte else other_positions(layout, settings.coordinate_scalar)
    points = own if own is not None else next(others, None)
    if points is not None:
        points[dead] = np.nan
    headers = Headers(layout, header_bytes, (fields["inline"], fields["crossline"]), dead, points)
    chosen = bool(settings.inline_byte or settings.crossline_byte)
    cube = arrange(headers, chosen, lambda each: points is not None and bool(fit_lattice(each, points)), notes)
    for each in chain([] if points is None else [points], others):
        lattice = None if cube.is_line else fit_lattice(cube, each)
        if lattice or cube.is_line:
            if each is not own:
                notes.assume(f"{layout.path.name}: its map coordinates are at bytes 73 and 77.")
            if lattice and not 1 <= lattice.spacing.min() <= lattice.spacing.max() <= 1000:
                spacing = "{:.3g} by {:.3g}".format(*lattice.spacing)
                notes.warn(f"{layout.path.name}: its traces lie {spacing} apart. If not, set coordinate_scalar.")
            return cube, lattice, None if lattice else each[cube.traces]
    notes.warn(
        f"{layout.path.name}: has no map coordinates that are projected and regular, so nothing can be placed on it "
        "by x and y. If they are in other bytes than 181 or 73, set x_byte and y_byte."
    )
    return cube, None, None


def _doubt_last_line(layout: Layout, cube: Arrangement, notes: Notes) -> None:
    """A file that was cut between two traces has the right size. It shows as one short line among whole ones."""
    for filled in (cube.traces, cube.traces.T):
        short = np.flatnonzero((filled < 0).any(axis=1))
        if short.size == 1 and short[0] in (0, len(filled) - 1) and filled[short[0]].max() == layout.traces - 1:
            notes.warn(f"{layout.path.name}: its last line is the only one that lacks traces. It may be truncated.")


def _doubt_weights(layout: Layout, weights: np.ndarray, notes: Notes) -> None:
    """The standard scales a trace of integers by a power of two, but many programs keep other things in its bytes."""
    if "integers" in SAMPLE_FORMATS[layout.code] and weights.min() != weights.max():
        notes.warn(
            f"{layout.path.name}: its traces have weighting factors from {weights.min()} to {weights.max()} at byte "
            "169, which are not applied. If its sections are striped, export it as floats."
        )


def _vertical_unit(layout: Layout, settings: SegySettings, notes: Notes) -> tuple[str, float]:
    name = layout.path.name
    if settings.domain == "depth":
        unit = settings.depth_unit or ("ft" if layout.in_feet else "m")
        if not settings.depth_unit:
            notes.assume(f"{name}: its depths are in {unit}, going by byte 3255. If not, set depth_unit.")
        return "m", METRES[unit]
    if settings.domain is None and (word := _DEPTH_WORDS.search(layout.text)):
        notes.warn(f'{name}: is read as time, but its text header says {word[0]!r}. Set domain to "time" or "depth".')
    elif settings.domain is None:
        notes.assume(f'{name}: its samples are in two-way time. If not, set domain to "depth".')
    return "ms", 1.0


def _interval(layout: Layout, in_traces: np.ndarray, unit: str, notes: Notes) -> float:
    own = np.unique(in_traces[in_traces > 0]).tolist()
    stated = (
        f"{layout.interval:g} in the file header and {' or '.join(map(str, own[:3] or in_traces[:1]))} in the traces"
    )
    # A trace's header cannot hold the fraction of a revision 2 interval.
    exact = 0 < layout.interval < 1e9
    values = [layout.interval] * exact + [each for each in own if not (exact and abs(each - layout.interval) < 1)]
    if len(values) != 1:
        raise InputError(f"{layout.path}: the sample interval is {stated}. Set sample_interval.")
    if values[0] < (20 if unit == "ms" else 100):
        raise InputError(
            f"{layout.path}: the sample interval is {stated}, too little for thousandths of a {unit}. "
            "Set sample_interval."
        )
    if not exact or in_traces.min() < 0:
        notes.assume(f"{layout.path.name}: the sample interval is {stated}; the positive one is used.")
    return float(values[0]) / 1000


def _vertical_axis(
    layout: Layout, fields: dict[str, np.ndarray], traces: np.ndarray, step: float, first: float | None, notes: Notes
) -> tuple[np.ndarray, np.ndarray]:
    """Traces that start at different times are laid on one axis, with zeros beyond their ends."""
    level = np.broadcast_to(np.int32(0), traces.shape)
    if first is not None:
        return first + step * np.arange(layout.samples), level
    scalar = fields["time scalar"]
    # Before revision 1 these bytes were free for anything.
    delays = scaled(fields["delay"], np.where(np.isin(np.abs(scalar), (10, 100, 1000, 10_000)), scalar, 1))
    used = np.unique(delays[traces[traces >= 0]].astype(float).round(4))
    shifts = (used - used[0]) / step
    if used.size == 1:
        return used[0] + step * np.arange(layout.samples), level
    span = f"its traces start between {used[0]:g} and {used[-1]:g}"
    if np.abs(shifts - shifts.round()).max() > 0.01 or shifts[-1] > 4 * layout.samples:
        raise InputError(
            f"{layout.path}: {span}, which does not fit one axis of samples. Align them first, or set first_sample if "
            "byte 109 holds something else."
        )
    notes.warn(f"{layout.path.name}: {span}, and were aligned. If byte 109 holds something else, set first_sample.")
    firsts = np.where(traces >= 0, np.rint((used[0] - delays[traces]) / step), 0).astype(np.int32)
    return used[0] + step * np.arange(layout.samples + round(shifts[-1])), firsts


def _window(survey: Survey, settings: SegySettings) -> Survey:
    parts = []
    for name, axis in zip(AXES, (survey.inlines, survey.crosslines, survey.z), strict=True):
        low, high = sorted(getattr(settings, f"{name}_range") or (-np.inf, np.inf))
        parts.append(slice(int(axis.searchsorted(low - 1e-6)), int(axis.searchsorted(high + 1e-6))))
        if parts[-1].start == parts[-1].stop:
            raise InputError(f"{survey.path}: has nothing in its {name}_range. It spans {axis[0]:g} to {axis[-1]:g}.")
    rows, columns, levels = parts
    lattice, line = survey.lattice, survey.line_positions
    return replace(
        survey,
        inlines=survey.inlines[rows],
        crosslines=survey.crosslines[columns],
        z=survey.z[levels],
        traces=survey.traces[rows, columns],
        firsts=survey.firsts[rows, columns] + levels.start,
        lattice=lattice and Lattice(np.array(lattice.to_map(rows.start, columns.start)), lattice.steps),
        line_positions=None if line is None else line[rows, columns],
    )
