"""A SEG-Y file as a survey: its line numbers, its vertical axis and its place on the map."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from updip.datasets.survey import AXES
from updip.formats.map_frame import MapFrame, metres_per_unit
from updip.formats.notes import Notes
from updip.formats.segy.layout import SAMPLE_FORMATS, Layout, read_fields, read_layout
from updip.formats.segy.line_numbers import Arrangement
from updip.formats.segy.location import locate, location_fields
from updip.formats.segy.samples import check_float_format, read_samples
from updip.formats.segy.settings import SegySettings
from updip.formats.segy.vertical_axis import VERTICAL_FIELDS, vertical_axis
from updip.formats.units import FOOT, METRES
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice

_NO_SETTINGS = SegySettings()
_DEAD_OR_DUMMY = (2, 3)
_OTHER_FIELDS = {"kind": (29, "i2"), "weight": (169, "i2")}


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
        """Read a block of amplitudes."""
        start, stop, _ = levels.indices(self.z.size)
        return read_samples(self.layout, self.traces[rows, columns], self.firsts[rows, columns] + start, stop - start)

    def coordinates(self) -> dict[str, tuple[Any, ...]]:
        """Give the coordinates of its dataset."""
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


def scan_segy(path: Path, settings: SegySettings = _NO_SETTINGS) -> Survey:
    """Read the headers, and refuse a file that is truncated, prestack or ambiguous."""
    notes = Notes()
    layout = _with_format(read_layout(path, notes), settings.sample_format)
    fields = read_fields(layout, location_fields(layout, settings) | VERTICAL_FIELDS | _OTHER_FIELDS)
    dead = np.isin(fields["kind"], _DEAD_OR_DUMMY)
    dead &= not dead.all()
    frame = _frame(layout, settings, notes)
    location = locate(layout, fields, dead, settings, notes)
    cube = location.arrangement
    traces = np.where(dead[cube.traces], -1, cube.traces)
    if dead.any():
        notes.assume(f"{path.name}: {dead.sum()} traces are dead, as their headers say.")
    _doubt_last_line(layout, cube, notes)
    _doubt_weights(layout, fields["weight"][~dead], notes)
    axis = vertical_axis(layout, fields, traces, settings, notes)

    metres = frame.metres_per_map_unit
    lattice = location.lattice
    survey = Survey(
        layout=layout,
        inlines=cube.inlines,
        crosslines=cube.crosslines,
        z=axis.z,
        z_step=axis.step,
        z_unit=axis.unit,
        traces=traces,
        firsts=axis.firsts,
        lattice=lattice and Lattice(lattice.origin * metres, lattice.steps * metres),
        line_positions=None if location.line_positions is None else location.line_positions * metres,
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


def _window(survey: Survey, settings: SegySettings) -> Survey:
    parts = []
    for name, axis in zip(AXES, (survey.inlines, survey.crosslines, survey.z), strict=True):
        low, high = sorted(getattr(settings, f"{name}_range") or (-np.inf, np.inf))
        parts.append(slice(int(axis.searchsorted(low - 1e-6)), int(axis.searchsorted(high + 1e-6))))
        if parts[-1].start == parts[-1].stop:
            raise InputError(f"{survey.path}: has nothing in its {name}_range. It spans {axis[0]:g} to {axis[-1]:g}.")
    rows, columns, levels = parts
    lattice = survey.lattice
    line = survey.line_positions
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
