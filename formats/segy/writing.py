"""Writing a volume as SEG-Y with segyio, a few inlines at a time."""

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np
import segyio
import xarray as xr
from segyio import BinField, SegySampleFormat, TraceField

from updip.datasets.survey import AXES, sample_interval, slabs
from updip.formats.map_frame import MapFrame
from updip.formats.segy.file_names import name_for_segyio
from updip.numerics.errors import InputError

# What the fields of revision 1 cannot hold.
_SIGNED_SHORT_LIMIT = 2**15
_UNSIGNED_SHORT_LIMIT = 2**16
_SIGNED_WORD_LIMIT = 2**31

# The standard's codes.
_LIVE_TRACE = 1
_DEAD_TRACE = 2
_COORDINATES_ARE_LENGTHS = 1
_STACKED = 4
_MEASUREMENT_SYSTEMS = {"m": 1, "ft": 2}

# Fields of revision 2 that segyio does not know, by their first byte.
_EXACT_INTERVAL_BYTE = 3273
_BYTE_ORDER_MARK_BYTE = 3297


def write_segy(
    path: Path, volume: xr.DataArray, frame: MapFrame | None = None, live: np.ndarray | None = None, ibm: bool = False
) -> None:
    """Write a volume that has the coordinates of a seismic dataset, with the standard header bytes.

    Lengths are in the frame's unit. The file is revision 1 unless its sampling needs revision 2. Traces that the mask
    `live` leaves out are marked as dead. Samples are IEEE floats, unless `ibm` is set.
    """
    frame = frame or MapFrame()
    volume = volume.transpose(*AXES)
    inlines, crosslines, samples = volume.shape
    to_file_unit = 1 if volume["z"].units == "ms" else 1 / frame.metres_per_map_unit
    # The interval is in microseconds, or in thousandths of the unit of length.
    interval = round(1000 * to_file_unit * sample_interval(volume), 4) if samples > 1 else 1000
    # Where a short field cannot hold its value, it holds zero, and one of revision 2 has the value.
    short_interval = round(interval) if interval < _SIGNED_SHORT_LIMIT else 0
    short_samples = samples if samples < _UNSIGNED_SHORT_LIMIT else 0
    revision = 1 if (short_interval, short_samples) == (interval, samples) else 2
    delay, time_scalar = _delay(path, to_file_unit * float(volume["z"][0]))
    positions, coordinate_scalar = _whole_positions(volume, frame)
    in_every_trace = {
        TraceField.SourceGroupScalar: coordinate_scalar,
        TraceField.CoordinateUnits: _COORDINATES_ARE_LENGTHS,
        TraceField.DelayRecordingTime: delay,
        TraceField.ScalarTraceHeader: time_scalar,
        TraceField.TRACE_SAMPLE_COUNT: short_samples,
        TraceField.TRACE_SAMPLE_INTERVAL: short_interval,
    }
    spec = segyio.spec()
    spec.format = SegySampleFormat.IBM_FLOAT_4_BYTE if ibm else SegySampleFormat.IEEE_FLOAT_4_BYTE
    spec.samples = range(samples)
    spec.tracecount = inlines * crosslines
    unit = "m" if frame.metres_per_map_unit == 1 else "ft"
    with path.open("wb") as raw:
        with segyio.create(name_for_segyio(raw), spec) as file:
            file.text[0] = _text_header(volume, frame, unit, revision)
            file.bin.update(
                {
                    BinField.Interval: short_interval,
                    BinField.Samples: short_samples,
                    BinField.ExtSamples: samples if revision == 2 else 0,
                    BinField.SortingCode: _STACKED,
                    BinField.MeasurementSystem: _MEASUREMENT_SYSTEMS[unit],
                    BinField.SEGYRevision: revision,
                    BinField.TraceFlag: 1,  # All traces have one length.
                    # segyio fills these in, but they describe the gathers and the sampling of a field record.
                    BinField.Traces: 0,
                    BinField.AuxTraces: 0,
                    BinField.IntervalOriginal: 0,
                    BinField.SamplesOriginal: 0,
                    BinField.ExtSamplesOriginal: 0,
                }
            )
            _write_traces(file, volume, positions, live, in_every_trace)
            file.flush()  # Unlike closing, this reports a full disk.
        if revision == 2:
            _add_revision_2_fields(raw, interval)


def _write_traces(
    file: segyio.SegyFile,
    volume: xr.DataArray,
    positions: np.ndarray,
    live: np.ndarray | None,
    in_every_trace: dict[int, int],
) -> None:
    inlines = volume["inline"].values.astype(np.int32).tolist()
    crosslines = volume["crossline"].values.astype(np.int32).tolist()
    for start, slab in slabs(volume):
        for i, section in enumerate(slab, start):
            # This is a copy, since segyio converts a trace where it lies, and would leave it rounded to IBM's digits.
            traces = np.array(section, np.float32, order="C")
            for j, (x, y) in enumerate(positions[i].tolist()):
                number = i * len(crosslines) + j
                file.header[number] = in_every_trace | {
                    TraceField.TRACE_SEQUENCE_FILE: number + 1,
                    TraceField.CDP: number + 1,
                    TraceField.TraceIdentificationCode: _LIVE_TRACE if live is None or live[i, j] else _DEAD_TRACE,
                    TraceField.INLINE_3D: inlines[i],
                    TraceField.CROSSLINE_3D: crosslines[j],
                    TraceField.CDP_X: x,
                    TraceField.CDP_Y: y,
                    # Many programs look for a stack's position in the source's bytes.
                    TraceField.SourceX: x,
                    TraceField.SourceY: y,
                }
                file.trace[number] = traces[j]


def _whole_positions(volume: xr.DataArray, frame: MapFrame) -> tuple[np.ndarray, int]:
    """Return x and y over (inline, crossline, 2) as integers with up to two decimals, and the scalar that says so."""
    in_metres = np.stack([volume["x"].values, volume["y"].values], axis=-1)
    points = np.nan_to_num(in_metres) / frame.metres_per_map_unit
    largest = np.abs(points).max()
    factor = next((each for each in (100, 10) if each * largest < _SIGNED_WORD_LIMIT), 1)
    return np.rint(factor * points).astype(np.int32), -factor


def _delay(path: Path, first: float) -> tuple[int, int]:
    """Express the first sample's time or depth as a short integer and its scalar. A negative scalar divides."""
    for scalar in (1, -10, -100, -1000, 10):
        value = first / scalar if scalar > 0 else -first * scalar
        is_whole = abs(value - round(value)) < 1e-3
        if is_whole and abs(value) < _SIGNED_SHORT_LIMIT:
            return round(value), 0 if scalar == 1 else scalar
    # No scalar is exact, so keep as many decimals as fit.
    for scalar in (-100, -10, 1):
        if abs(first * scalar) < _SIGNED_SHORT_LIMIT:
            return round(first * abs(scalar)), scalar
    raise InputError(f"{path}: SEG-Y cannot say that a trace starts at {first:g}. Export to VTK instead.")


def _text_header(volume: xr.DataArray, frame: MapFrame, unit: str, revision: int) -> bytes:
    """Return the 40 lines of 80 characters in ASCII, which segyio turns into EBCDIC."""
    lines = [
        f"Written by Updip: {volume.name}",
        "Inline at byte 189, crossline at 193, x at 181 and y at 185",
        f"Map coordinates in {unit}: {frame.crs or 'those of the input'}",
        "Two-way time in ms" if volume["z"].units == "ms" else f"Depth domain, in {unit}",
    ]
    lines += [""] * (38 - len(lines))
    lines.append("SEG-Y_REV2.0" if revision == 2 else "SEG Y REV1")
    lines.append("END TEXTUAL HEADER")
    text = "".join(f"C{number:2d} {line:<76.76}" for number, line in enumerate(lines, start=1))
    return text.encode("ascii", "replace")


def _add_revision_2_fields(file: BinaryIO, interval: float) -> None:
    file.seek(_EXACT_INTERVAL_BYTE - 1)
    file.write(struct.pack(">d", interval))
    file.seek(_BYTE_ORDER_MARK_BYTE - 1)
    file.write(struct.pack(">I", 0x01020304))
