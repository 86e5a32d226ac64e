"""The times or depths of a file's samples."""

import re
from dataclasses import dataclass

import numpy as np

from updip.formats.notes import Notes
from updip.formats.segy.layout import Layout
from updip.formats.segy.positions import scaled
from updip.formats.segy.settings import SegySettings
from updip.formats.units import METRES
from updip.numerics.errors import InputError

VERTICAL_FIELDS = {"delay": (109, "i2"), "interval": (117, "i2"), "time scalar": (215, "i2")}
_DEPTH_WORDS = re.compile(r"\b(p[a-z]?sdm|depth (domain|migrat\w+|volume|min)|domain\W+depth)\b", re.IGNORECASE)
_SCALARS = (10, 100, 1000, 10_000)
_LATEST_USUAL_START = 8000  # In ms or m.
_SHORTEST_INTERVALS = {"ms": 20, "m": 100}  # In thousandths. Anything less was written in whole units.


@dataclass(frozen=True)
class VerticalAxis:
    """A vertical axis is shared by all traces, with zeros beyond the ends of those that start at other times."""

    z: np.ndarray
    step: float
    unit: str
    """`ms` or `m`."""
    firsts: np.ndarray
    """The sample of each trace (inline, crossline) that lies at `z[0]`. It is negative if the trace starts later."""


def vertical_axis(
    layout: Layout, fields: dict[str, np.ndarray], traces: np.ndarray, settings: SegySettings, notes: Notes
) -> VerticalAxis:
    """Lay out the samples of the live `traces`, given the `VERTICAL_FIELDS` of all."""
    unit, scale = _unit(layout, settings, notes)
    live = traces[traces >= 0]
    step = settings.sample_interval or _interval(layout, fields["interval"][live], unit, notes)
    firsts = np.broadcast_to(np.int32(0), traces.shape)
    extra_samples = 0
    if settings.first_sample is None:
        delays = _delays(layout, fields, live, notes)
        starts = np.unique(delays[live].astype(float).round(4))
        first = starts[0]
        if starts.size > 1:
            extra_samples = _samples_between(layout, starts, step, notes)
            firsts = np.where(traces >= 0, np.rint((first - delays[traces]) / step), 0).astype(np.int32)
    else:
        first = settings.first_sample
    z = first + step * np.arange(layout.samples + extra_samples)
    return VerticalAxis(np.round(z * scale, 6), round(step * scale, 9), unit, firsts)


def _unit(layout: Layout, settings: SegySettings, notes: Notes) -> tuple[str, float]:
    """Give Updip's unit for the axis, and the file's in that."""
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
    in_header = layout.interval
    # A step of over 32.767 m is negative if it is read with a sign. So is rubbish, but then another is positive.
    if unit == "m" and in_header <= 0 and in_traces.max() <= 0:
        in_header %= 2**16
        in_traces = in_traces.astype(np.uint16)
    distinct = np.unique(in_traces[in_traces > 0]).tolist()
    listed = " or ".join(map(str, distinct[:3] or in_traces[:1]))
    stated = f"{in_header:g} in the file header and {listed} in the traces"

    has_own = 0 < in_header < 1e9
    # A trace's header cannot hold the fraction of a revision 2 interval.
    intervals = [in_header, *(each for each in distinct if abs(each - in_header) >= 1)] if has_own else distinct
    if len(intervals) != 1:
        or_depth = ', or domain to "depth"' if unit == "ms" and in_header < 0 else ""
        raise InputError(f"{layout.path}: the sample interval is {stated}. Set sample_interval{or_depth}.")
    if intervals[0] < _SHORTEST_INTERVALS[unit]:
        raise InputError(
            f"{layout.path}: the sample interval is {stated}, too little for thousandths of a {unit}. "
            "Set sample_interval."
        )
    if not has_own or in_traces.min() < 0:
        notes.assume(f"{layout.path.name}: the sample interval is {stated}; the positive one is used.")
    return float(intervals[0]) / 1000


def _delays(layout: Layout, fields: dict[str, np.ndarray], live: np.ndarray, notes: Notes) -> np.ndarray:
    """Give the time at which each trace starts. Before revision 1, the bytes of its scalar were free for anything."""
    plain = fields["delay"]
    scalar = fields["time scalar"]
    with_scalar = scaled(plain, np.where(np.isin(np.abs(scalar), _SCALARS), scalar, 1))
    if layout.revision or np.array_equal(plain[live], with_scalar[live]):
        return with_scalar
    # Many programs write the scalar and leave the revision at 0. It shows in a start that is too late without it.
    is_scalar = abs(int(plain[live[0]])) >= _LATEST_USUAL_START > abs(with_scalar[live[0]])
    used, other = (with_scalar, plain) if is_scalar else (plain, with_scalar)
    notes.warn(
        f"{layout.path.name}: its traces start at {used[live[0]]:g}. Revision 0 gives bytes 215 and 216 no meaning, "
        f"and the other reading of them gives {other[live[0]]:g}. If that is right, set first_sample."
    )
    return used


def _samples_between(layout: Layout, starts: np.ndarray, step: float, notes: Notes) -> int:
    """Count the samples from the earliest start of a trace to the latest."""
    shifts = (starts - starts[0]) / step
    span = f"its traces start between {starts[0]:g} and {starts[-1]:g}"
    if np.abs(shifts - shifts.round()).max() > 0.01 or shifts[-1] > 4 * layout.samples:
        raise InputError(
            f"{layout.path}: {span}, which does not fit one axis of samples. Align them first, or set first_sample if "
            "byte 109 holds something else."
        )
    notes.warn(f"{layout.path.name}: {span}, and were aligned. If byte 109 holds something else, set first_sample.")
    return round(float(shifts[-1]))
