"""Which header bytes number a file's lines, and where that puts each trace."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from updip.formats.notes import Notes
from updip.formats.segy.layout import Layout, read_fields
from updip.numerics.errors import InputError

STANDARD_BYTES = (189, 193)
_OTHER_BYTES = ((9, 21), (5, 21), (17, 13), (221, 21), (181, 185))
_RECORD, _CHANNEL, _CDP, _OFFSET = 9, 13, 21, 37
_MOST_POSITIONS_PER_TRACE = 20
_REMEDY = "If it is a stacked cube, set inline_byte and crossline_byte to where its line numbers are."


@dataclass(frozen=True)
class Arrangement:
    """A cube, whose line numbers ascend in even steps, or a 2D line: one inline with the traces along it."""

    inlines: np.ndarray
    crosslines: np.ndarray
    traces: np.ndarray
    """Over (inline, crossline): the number of the trace in the file, or -1."""
    header_bytes: tuple[int, int] | None = None

    @property
    def is_line(self) -> bool:
        return min(self.traces.shape) == 1


@dataclass(frozen=True)
class Headers:
    """What is read of every trace in any case."""

    layout: Layout
    header_bytes: tuple[int, int]
    numbers: tuple[np.ndarray, np.ndarray]
    dead: np.ndarray
    positions: np.ndarray | None
    """Rows of x and y, NaN where a trace has none."""


def stated_bytes(layout: Layout) -> tuple[int, int] | None:
    """Those that a revision 2.1 layout stanza gives."""
    entries = [
        re.search(rf'<entry(?=[^<>]*name="{name}")[^<>]*byte="(\d{{1,3}})"', layout.text) for name in ("iline", "xline")
    ]
    found = [int(entry[1]) for entry in entries if entry and 1 <= int(entry[1]) <= 237]
    return (found[0], found[1]) if len(found) == 2 else None


def arrange(headers: Headers, chosen: bool, fits_map: Callable[[Arrangement], bool], notes: Notes) -> Arrangement:
    """Use the line numbers that were read. Unless the user has `chosen` those, look further if they are none."""
    layout, (inline, crossline) = headers.layout, headers.numbers
    # Traces that only pad a line often have empty headers.
    kept = np.flatnonzero(~(headers.dead & (inline == 0) & (crossline == 0)))
    if cube := _cube(inline, crossline, kept, headers.header_bytes):
        return cube
    numbers = read_fields(layout, {byte: (byte, "i4") for byte in {_OFFSET, *np.ravel(_OTHER_BYTES).tolist()}})
    alive = np.flatnonzero(~headers.dead)
    has_offsets = np.unique(numbers[_OFFSET][alive]).size > 1
    repeat = _repeated(inline[kept], crossline[kept])
    where = f"header bytes {headers.header_bytes[0]} and {headers.header_bytes[1]}"
    if repeat and (chosen or has_offsets or min(np.ptp(inline[kept]), np.ptp(crossline[kept])) > 0):
        place = f"by {where}, several traces lie at inline {repeat[0]}, crossline {repeat[1]}"
        if has_offsets and not (chosen and np.ptp(inline) == np.ptp(crossline) == 0):
            raise InputError(f"{layout.path}: is prestack: {place}, at different offsets. Stack it first.")
        if chosen or not _other_cubes(numbers, alive):
            raise InputError(f"{layout.path}: {place}. If it is prestack, stack it first. {_REMEDY}")
    if not chosen and (cubes := _other_cubes(numbers, alive)):
        return _choose(layout, cubes, numbers[_OFFSET], fits_map, notes)
    return _line(headers, kept, repeat is None, numbers, notes)


def _repeated(inline: np.ndarray, crossline: np.ndarray) -> tuple[int, int] | None:
    order = np.lexsort((crossline, inline))
    same = order[1:][(np.diff(inline[order]) == 0) & (np.diff(crossline[order]) == 0)]
    return (int(inline[same[0]]), int(crossline[same[0]])) if same.size else None


def _axis(numbers: np.ndarray) -> tuple[int, int, np.ndarray]:
    """The first number, the step, and the index of each."""
    offsets = numbers.astype(np.int64) - numbers.min()
    step = max(int(np.gcd.reduce(offsets)), 1)
    return int(numbers.min()), step, offsets // step


def _cube(inline: np.ndarray, crossline: np.ndarray, kept: np.ndarray, where: tuple[int, int]) -> Arrangement | None:
    """The traces must fill an area. Numbers that only count traces make a diagonal or a staircase."""
    (inline_first, inline_step, i), (crossline_first, crossline_step, j) = _axis(inline[kept]), _axis(crossline[kept])
    shape = int(i.max()) + 1, int(j.max()) + 1
    if min(shape) < 2 or shape[0] * shape[1] > _MOST_POSITIONS_PER_TRACE * kept.size:
        return None
    traces = np.full(shape, -1, np.int32 if inline.size < 2**31 else np.int64)
    traces[i, j] = kept
    filled = traces >= 0
    squares = (filled[1:, 1:] & filled[:-1, 1:] & filled[1:, :-1] & filled[:-1, :-1]).sum()
    if filled.sum() < kept.size or (squares < 0.1 * kept.size and filled.mean() < 0.6):
        return None
    inlines = inline_first + inline_step * np.arange(shape[0])
    return Arrangement(inlines, crossline_first + crossline_step * np.arange(shape[1]), traces, where)


def _other_cubes(numbers: dict[int, np.ndarray], kept: np.ndarray) -> list[Arrangement]:
    cubes = [cube for a, b in _OTHER_BYTES if (cube := _cube(numbers[a], numbers[b], kept, (a, b)))]
    # The coordinates of a survey that faces north fill an area too, but in longer steps.
    return [cube for cube in cubes if cube.header_bytes != (181, 185) or np.diff(cube.inlines).max() < 10]


def _choose(
    layout: Layout, cubes: list[Arrangement], offsets: np.ndarray, fits_map: Callable[[Arrangement], bool], notes: Notes
) -> Arrangement:
    """Gathers numbered by shot and channel fill an area too, but their offsets vary and they fit no map."""
    mapped = [cube for cube in cubes if fits_map(cube)]
    if not mapped and np.unique(offsets[offsets != 0]).size > 1:
        raise InputError(f"{layout.path}: is prestack, as the offsets of its traces vary. Stack it first. {_REMEDY}")
    first, *others = mapped or cubes

    def named(cube: Arrangement) -> str:
        ranges = [f"{each[0]} to {each[-1]}" for each in (cube.inlines, cube.crosslines)]
        return "bytes {} and {} (inlines {}, crosslines {})".format(*(cube.header_bytes or ()), *ranges)

    for other in others:
        if not np.array_equal(other.traces, first.traces):
            raise InputError(
                f"{layout.path}: its line numbers may be at {named(first)}, or at {named(other)}. "
                "Set inline_byte and crossline_byte."
            )
        if not (np.array_equal(other.inlines, first.inlines) and np.array_equal(other.crosslines, first.crosslines)):
            notes.warn(
                f"{layout.path.name}: {named(other)} could number its lines too. "
                "If so, set inline_byte and crossline_byte."
            )
    notes.assume(f"{layout.path.name}: its line numbers are at {named(first)}.")
    return first


def _line(
    headers: Headers, kept: np.ndarray, distinct: bool, others: dict[int, np.ndarray], notes: Notes
) -> Arrangement:
    layout, cdp, (inline, crossline) = headers.layout, others[_CDP], (each[kept] for each in headers.numbers)
    if distinct and min(np.ptp(inline), np.ptp(crossline)) == 0:
        order = np.lexsort((crossline, inline))
        inlines, crosslines = np.unique(inline).astype(np.int64), np.unique(crossline).astype(np.int64)
        return Arrangement(inlines, crosslines, kept[order].reshape(inlines.size, -1), headers.header_bytes)
    steps = np.diff(cdp[kept].astype(np.int64))
    counted = bool((steps > 0).all() or (steps < 0).all())
    path = None if headers.positions is None else headers.positions[kept][np.isfinite(headers.positions[kept, 0])]
    if path is None and distinct:
        path = np.column_stack([inline, crossline]).astype(float)
    records, channels, offsets = (np.unique(others[byte][~headers.dead]).size for byte in (_RECORD, _CHANNEL, _OFFSET))
    # The traces of a single shot have ascending CDP numbers, like a line's.
    is_shots = channels > 1 and records <= kept.size / 2 and (offsets > kept.size / 2 or not counted)
    if not distinct and (is_shots or (offsets > 1 and not counted)):
        sign = "its traces are numbered by shot and channel" if is_shots else "the offsets of its traces vary"
        raise InputError(f"{layout.path}: is prestack, as {sign}. Stack it first. {_REMEDY}")
    if not (counted if path is None else _is_one_pass(path)):
        raise InputError(f"{layout.path}: its headers number its traces neither as a cube nor as a line. {_REMEDY}")
    numbering = "CDP" if counted else "count"
    tell = notes.warn if path is None else notes.assume
    tell(f"{layout.path.name}: is read as a 2D line, with each trace's {numbering} as its crossline. {_REMEDY}")
    numbers = cdp[kept].astype(np.int64) if counted else np.arange(1, kept.size + 1)
    return Arrangement(np.array([1]), np.sort(numbers), kept[np.argsort(numbers)][None])


def _is_one_pass(points: np.ndarray) -> bool:
    """A crooked line is a few times as long as it is across. A path over a cube is far longer, or jumps back."""
    moves = np.diff(points, axis=0)
    steps = np.hypot(*moves.T)
    back = ((moves[1:] * moves[:-1]).sum(axis=1) < 0) & (steps[1:] > 3 * np.median(steps))
    return bool(np.median(steps) > 0 and steps.sum() <= 4 * np.hypot(*np.ptp(points, axis=0)) and back.sum() < 2)
