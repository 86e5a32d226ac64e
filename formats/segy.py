"""Post-stack 3D SEG-Y: its geometry from the headers, and its traces a block at a time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import segyio
from segyio import TraceField

from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice

_FILE_HEADER_BYTES, _TEXT_HEADER_BYTES, _TRACE_HEADER_BYTES = 3600, 3200, 240
_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 8: 1, 10: 4, 11: 2, 16: 1}
_MOST_POSITIONS_PER_TRACE = 20
HEADER_BYTES = frozenset(int(field) for field in TraceField.enums())


@dataclass(frozen=True)
class Survey:
    """Where the traces of a file belong. Both sets of line numbers ascend in even steps."""

    path: Path
    endian: str
    inlines: np.ndarray
    crosslines: np.ndarray
    z: np.ndarray
    """In ms for time data. For depth data, in the file's unit of length."""
    trace_numbers: np.ndarray
    """Shape (inlines, crosslines): the position of each trace in the file, or -1 where there is none."""
    lattice: Lattice | None
    """Map coordinates, unless the headers hold none that fit a regular grid."""
    metres_per_unit: float


def scan_segy(
    path: Path, inline_byte: int = 189, crossline_byte: int = 193, sample_interval: float | None = None
) -> Survey:
    """Read the headers, and refuse a file that is truncated, prestack, two-dimensional or ambiguous."""
    endian = _check_layout(path)
    with segyio.open(str(path), ignore_geometry=True, endian=endian) as file:
        numbers = [file.attributes(byte)[:].astype(np.int64) for byte in (inline_byte, crossline_byte)]
        inlines, crosslines, trace_numbers = _arrange(path, numbers, (inline_byte, crossline_byte))
        metres = 0.3048 if file.bin[segyio.BinField.MeasurementSystem] == 2 else 1.0
        z = _sample_positions(path, file, sample_interval)
        return Survey(
            path, endian, inlines, crosslines, z, trace_numbers, _lattice(file, trace_numbers, metres), metres
        )


def read_traces(path: Path, endian: str, trace_numbers: np.ndarray) -> np.ndarray:
    """Read the given traces as float32, with the samples on a new last axis. Trace -1 is all zeros."""
    with segyio.open(str(path), ignore_geometry=True, endian=endian) as file:
        block = np.zeros((*trace_numbers.shape, len(file.samples)), np.float32)
        for position, number in np.ndenumerate(trace_numbers):
            if number >= 0:
                block[position] = file.trace.raw[int(number)]
    return block


def write_segy(
    path: Path, amplitude: np.ndarray, inlines: np.ndarray, crosslines: np.ndarray, z: np.ndarray, lattice: Lattice
) -> None:
    """Write an (inline, crossline, z) array as IBM floats, with the standard header bytes."""
    spec = segyio.spec()
    spec.format, spec.sorting = 1, segyio.TraceSortingFormat.INLINE_SORTING
    spec.ilines, spec.xlines, spec.samples = inlines, crosslines, z
    interval = round(1000 * float(z[1] - z[0]))
    x, y = lattice.to_map(*np.indices(amplitude.shape[:2]))
    with segyio.create(str(path), spec) as file:
        file.text[0] = segyio.tools.create_text_header({1: "Updip. Inline 189, crossline 193, x 181, y 185 (m)"})
        file.bin.update(hdt=interval, dto=interval, mfeet=1)
        for number, (i, j) in enumerate(np.ndindex(x.shape)):
            file.header[number] = {
                TraceField.INLINE_3D: int(inlines[i]),
                TraceField.CROSSLINE_3D: int(crosslines[j]),
                TraceField.CDP_X: round(100 * x[i, j]),
                TraceField.CDP_Y: round(100 * y[i, j]),
                TraceField.SourceGroupScalar: -100,
                TraceField.DelayRecordingTime: round(z[0]),
                TraceField.TRACE_SAMPLE_COUNT: z.size,
                TraceField.TRACE_SAMPLE_INTERVAL: interval,
            }
            file.trace[number] = amplitude[i, j].astype(np.float32)


def _check_layout(path: Path) -> str:
    """Check that the file holds a whole number of traces, and return its byte order."""
    try:
        with path.open("rb") as file:
            header = file.read(_FILE_HEADER_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None
    if len(header) < _FILE_HEADER_BYTES:
        raise InputError(f"{path}: is truncated or not SEG-Y, as it ends within the file header. Copy it again.")
    words = {"big": np.frombuffer(header, ">u2"), "little": np.frombuffer(header, "<u2")}
    endian = next((order for order in words if words[order][3224 // 2] in _SAMPLE_BYTES), None)
    if endian is None:
        raise InputError(f"{path}: byte 3225 names no sample format that Updip reads. Export it as IBM or IEEE floats.")
    samples, code, extended = (int(words[endian][byte // 2]) for byte in (3220, 3224, 3504))
    if samples < 2:
        raise InputError(f"{path}: byte 3221 gives {samples} samples a trace. Export it again with a whole header.")
    if extended >= 0x8000 or (max(header[3500:3502]) == 2 and any(header[3506:3510])):
        raise InputError(f"{path}: has extra trace headers or uncounted text headers. Export it as SEG-Y revision 1.")
    trace_bytes = _TRACE_HEADER_BYTES + samples * _SAMPLE_BYTES[code]
    traces, spare = divmod(path.stat().st_size - _FILE_HEADER_BYTES - extended * _TEXT_HEADER_BYTES, trace_bytes)
    if traces < 1 or spare:
        raise InputError(
            f"{path}: is truncated. It ends {spare} bytes into trace {max(traces, 0) + 1}, and each trace has "
            f"{trace_bytes}. Copy or export the file again."
        )
    return endian


def _arrange(
    path: Path, numbers: list[np.ndarray], header_bytes: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    where = f"header bytes {header_bytes[0]} and {header_bytes[1]}"
    remedy = "If the line numbers are in other bytes, set inline_byte and crossline_byte."
    offsets = [each - each.min() for each in numbers]
    steps = [int(np.gcd.reduce(each)) for each in offsets]
    if 0 in steps:
        raise InputError(f"{path}: {where} describe a single line or none, and Updip needs a 3D cube. {remedy}")
    i, j = (each // step for each, step in zip(offsets, steps, strict=True))
    shape = int(i.max()) + 1, int(j.max()) + 1
    if shape[0] * shape[1] > _MOST_POSITIONS_PER_TRACE * i.size:
        raise InputError(f"{path}: {where} scatter {i.size} traces over {shape[0]} x {shape[1]} positions. {remedy}")
    trace_numbers = np.full(shape, -1)
    trace_numbers[i, j] = np.arange(i.size)
    repeated = np.flatnonzero(trace_numbers[i, j] != np.arange(i.size))
    if repeated.size:
        inline, crossline = (each[repeated[0]] for each in numbers)
        raise InputError(
            f"{path}: by {where}, several traces lie at inline {inline}, crossline {crossline}. "
            f"If the data is prestack, stack it first. {remedy}"
        )
    inlines, crosslines = (numbers[n].min() + steps[n] * np.arange(shape[n]) for n in (0, 1))
    return inlines, crosslines, trace_numbers


def _sample_positions(path: Path, file: segyio.SegyFile, interval: float | None) -> np.ndarray:
    if interval is None:
        stated = file.bin[segyio.BinField.Interval], file.header[0][TraceField.TRACE_SAMPLE_INTERVAL]
        positive = {value for value in stated if value > 0}
        if len(positive) != 1:
            raise InputError(
                f"{path}: the sample interval is {stated[0]} in the file header and {stated[1]} in the first trace. "
                "Set sample_interval."
            )
        interval = positive.pop() / 1000
    delays = _scaled(file, TraceField.DelayRecordingTime, TraceField.ScalarTraceHeader)
    if (differs := delays != delays[0]).any():
        raise InputError(f"{path}: trace {differs.argmax() + 1} starts at another time than trace 1. Align them first.")
    return np.round(delays[0] + interval * np.arange(len(file.samples)), 6)


def _lattice(file: segyio.SegyFile, trace_numbers: np.ndarray, metres: float) -> Lattice | None:
    if file.header[0][TraceField.CoordinateUnits] > 1:  # Degrees or seconds of arc.
        return None
    x, y = (
        np.where(trace_numbers >= 0, metres * _scaled(file, field, TraceField.SourceGroupScalar)[trace_numbers], np.nan)
        for field in (TraceField.CDP_X, TraceField.CDP_Y)
    )
    try:
        lattice = Lattice.fit(x, y)
    except ValueError:
        return None
    fitted_x, fitted_y = lattice.to_map(*np.indices(x.shape))
    regular = np.nanmax(np.hypot(fitted_x - x, fitted_y - y)) < 0.5 * lattice.spacing.min()
    return lattice if regular and abs(np.linalg.det(lattice.steps)) > 1e-2 else None


def _scaled(file: segyio.SegyFile, field: int, scalar_field: int) -> np.ndarray:
    values, scalar = (file.attributes(each)[:].astype(float) for each in (field, scalar_field))
    return np.where(scalar < 0, values / np.maximum(-scalar, 1), values * np.maximum(scalar, 1))
