"""Where a file's traces lie: on which lines, and where on the map."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from updip.formats.notes import Notes
from updip.formats.segy.header_floats import float_readings
from updip.formats.segy.layout import Field, Layout, read_fields
from updip.formats.segy.line_numbers import STANDARD_BYTES, Arrangement, Headers, arrange, stated_bytes
from updip.formats.segy.positions import (
    CDP_BYTES,
    SOURCE_BYTES,
    Positions,
    fit_lattice,
    has_usual_bins,
    position_fields,
    readings_of,
)
from updip.formats.segy.settings import SegySettings
from updip.numerics.lattice import Lattice

_HIGHEST_LINE_NUMBER = 1e7
_IBM_SAMPLES = 1


@dataclass(frozen=True)
class Location:
    """A location has a cube's lattice or a line's positions, in the file's unit, unless the headers give neither."""

    arrangement: Arrangement
    lattice: Lattice | None = None
    line_positions: np.ndarray | None = None


def location_fields(layout: Layout, settings: SegySettings) -> dict[str, Field]:
    """List the fields of the traces' headers that `locate` needs."""
    inline_byte, crossline_byte = _line_bytes(layout, settings)
    lines = {"inline": (inline_byte, "i4"), "crossline": (crossline_byte, "i4")}
    return lines | position_fields(layout, _position_bytes(settings))


def locate(
    layout: Layout, fields: dict[str, np.ndarray], dead: np.ndarray, settings: SegySettings, notes: Notes
) -> Location:
    """Arrange the traces by their line numbers, and choose the reading of their positions that can be true."""
    numbers = _line_numbers(layout, np.column_stack([fields["inline"], fields["crossline"]]), notes)
    doubts: list[str] = []
    readings = _possible_readings(layout, fields, numbers, dead, settings, doubts)
    first = next(readings, None)

    def fits_map(cube: Arrangement) -> bool:
        return first is not None and fit_lattice(cube, first.points) is not None

    points = first.points if first else None
    headers = Headers(layout, _line_bytes(layout, settings), (numbers[:, 0], numbers[:, 1]), dead, points)
    cube = arrange(headers, bool(settings.inline_byte or settings.crossline_byte), fits_map, notes)
    if first and cube.is_line:
        _name_reading(layout, first, settings, notes)
        return Location(cube, line_positions=first.points[cube.traces])

    if fitted := _best_lattice(cube, chain([first] if first else [], readings)):
        positions, lattice = fitted
        _name_reading(layout, positions, settings, notes)
        if not has_usual_bins(lattice):
            spacing = "{:.3g} by {:.3g}".format(*lattice.spacing)
            notes.warn(f"{layout.path.name}: its traces lie {spacing} apart. If not, set coordinate_scalar.")
        return Location(cube, lattice)
    notes.warn(
        f"{layout.path.name}: has no map coordinates that are projected and regular, so nothing can be placed on it "
        f"by x and y. {''.join(doubts[:2])}If they are in other bytes than 181 or 73, set x_byte and y_byte."
    )
    return Location(cube)


def _line_bytes(layout: Layout, settings: SegySettings) -> tuple[int, int]:
    stated = stated_bytes(layout) or STANDARD_BYTES
    return settings.inline_byte or stated[0], settings.crossline_byte or stated[1]


def _position_bytes(settings: SegySettings) -> tuple[int, int]:
    return settings.x_byte or CDP_BYTES[0], settings.y_byte or CDP_BYTES[1]


def _line_numbers(layout: Layout, words: np.ndarray, notes: Notes) -> np.ndarray:
    """Read line numbers as floats if they are too large as integers, and whole as floats."""
    whole = {}
    for name, values in float_readings(words):
        if not (values % 1).any() and np.abs(values).max() < _HIGHEST_LINE_NUMBER:
            whole[name] = values.astype(np.int32)
    if not whole:
        return words
    # Both readings are often whole, and the wrong one then has longer steps.
    steps = {name: np.gcd.reduce(values - values.min(axis=0), axis=0).sum() for name, values in whole.items()}
    shortest = [name for name, step in steps.items() if step == min(steps.values())]
    name = shortest[-1] if layout.code == _IBM_SAMPLES else shortest[0]
    tell = notes.warn if len(shortest) > 1 else notes.assume
    tell(f"{layout.path.name}: its line numbers are {name}, and start at inline {whole[name][:, 0].min()}.")
    return whole[name]


def _possible_readings(
    layout: Layout,
    fields: dict[str, np.ndarray],
    numbers: np.ndarray,
    dead: np.ndarray,
    settings: SegySettings,
    doubts: list[str],
) -> Iterator[Positions]:
    """Give the readings that may be map coordinates, and add to `doubts` why the others may not.

    Many programs put a stack's positions in the source's bytes. Those are read only if the search gets so far.
    """
    places = [_position_bytes(settings)] if settings.x_byte else [CDP_BYTES, SOURCE_BYTES]
    for header_bytes in places:
        if header_bytes != places[0]:
            fields = read_fields(layout, position_fields(layout, header_bytes))
        for positions in readings_of(fields, header_bytes, settings.coordinate_scalar, numbers):
            is_insisted_on = settings.x_byte and positions.repeat_line_numbers
            if positions.doubt and not is_insisted_on:
                doubts.append("Bytes {} and {} {}. ".format(*header_bytes, positions.doubt))
            else:
                positions.points[dead] = np.nan
                yield positions


def _best_lattice(cube: Arrangement, readings: Iterator[Positions]) -> tuple[Positions, Lattice] | None:
    """Take the first reading that is regular and has usual bins, or else the first that is regular."""
    unusual = None
    for positions in readings:
        lattice = fit_lattice(cube, positions.points)
        if lattice and has_usual_bins(lattice):
            return positions, lattice
        if lattice and not unusual:
            unusual = positions, lattice
    return unusual


def _name_reading(layout: Layout, positions: Positions, settings: SegySettings, notes: Notes) -> None:
    if positions.header_bytes != _position_bytes(settings):
        notes.assume(
            "{}: its map coordinates are at bytes {} and {}.".format(layout.path.name, *positions.header_bytes)
        )
    if positions.float_format:
        notes.assume(f"{layout.path.name}: its map coordinates are {positions.float_format}.")
