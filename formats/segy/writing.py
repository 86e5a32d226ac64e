"""Writing a volume as SEG-Y, a few inlines at a time."""

import struct
from pathlib import Path

import numpy as np
import xarray as xr

from updip.datasets.survey import AXES, sample_interval, slabs
from updip.formats.map_frame import MapFrame
from updip.formats.segy.layout import FILE_HEADER_BYTES, TRACE_HEADER_BYTES
from updip.numerics.errors import InputError

_FIELDS = {
    "sequence": (5, "i4"),
    "cdp": (21, "i4"),
    "kind": (29, "i2"),
    "scalar": (71, "i2"),
    "source": (73, "2i4"),
    "length": (89, "i2"),
    "delay": (109, "i2"),
    "samples": (115, "u2"),
    "interval": (117, "u2"),
    "position": (181, "2i4"),
    "inline": (189, "i4"),
    "crossline": (193, "i4"),
    "time scalar": (215, "i2"),
}


def write_segy(
    path: Path, volume: xr.DataArray, frame: MapFrame | None = None, live: np.ndarray | None = None, ibm: bool = False
) -> None:
    """Write a volume that has the coordinates of a seismic dataset, with the standard header bytes.

    Lengths are in the frame's unit. The file is revision 1 unless its sampling needs revision 2.
    """
    frame, volume = frame or MapFrame(), volume.transpose(*AXES)
    metres, (_, width, samples) = frame.metres_per_map_unit, volume.shape
    scale = 1 if volume["z"].units == "ms" else 1 / metres
    interval = round(1000 * scale * sample_interval(volume), 4) if samples > 1 else 1000
    points = np.nan_to_num(np.stack([volume[axis].values for axis in "xy"], axis=-1)) / metres
    scalar = next(each for each in (100, 10, 1) if each * np.abs(points).max() < 2**31 or each == 1)
    delay, time_scalar = _delay(path, scale * float(volume["z"][0]))
    constant = {"scalar": -scalar, "length": 1, "delay": delay, "time scalar": time_scalar}
    constant |= {"samples": samples * (samples < 2**16), "interval": round(interval) * (interval < 2**15)}
    formats = [f">{kind}".replace(">2", "2>") for _, kind in _FIELDS.values()] + [(">u4" if ibm else ">f4", (samples,))]
    offsets = [byte - 1 for byte, _ in _FIELDS.values()] + [TRACE_HEADER_BYTES]
    record = np.dtype({"names": [*_FIELDS, "data"], "formats": formats, "offsets": offsets})
    with path.open("wb") as file:
        file.write(_file_header(volume, frame, interval, ibm))
        for start, slab in slabs(volume):
            for i, values in enumerate(slab, start):
                traces = np.zeros(width, record)
                for name, value in constant.items():
                    traces[name] = value
                traces["sequence"] = traces["cdp"] = i * width + np.arange(1, width + 1)
                traces["kind"] = 1 if live is None else np.where(live[i], 1, 2)
                traces["position"] = traces["source"] = np.rint(scalar * points[i])
                traces["inline"], traces["crossline"] = volume["inline"].values[i], volume["crossline"].values
                traces["data"] = _to_ibm(values) if ibm else values
                file.write(traces.data)


def _delay(path: Path, first: float) -> tuple[int, int]:
    for scalar in (1, -10, -100, -1000, 10):
        value = first / scalar if scalar > 0 else -first * scalar
        if abs(value - round(value)) < 1e-3 and abs(value) < 2**15:
            return round(value), scalar * (scalar != 1)
    for scalar in (-100, -10, 1):
        if abs(first * scalar) < 2**15:
            return round(first * abs(scalar)), scalar
    raise InputError(f"{path}: SEG-Y cannot say that a trace starts at {first:g}. Export to VTK instead.")


def _file_header(volume: xr.DataArray, frame: MapFrame, interval: float, ibm: bool) -> bytearray:
    unit, z, samples = "m" if frame.metres_per_map_unit == 1 else "ft", volume["z"], volume.sizes["z"]
    modern = samples >= 2**16 or interval >= 2**15 or interval != round(interval)
    lines = [
        f"Written by Updip: {volume.name}",
        "Inline at byte 189, crossline at 193, x at 181 and y at 185",
        f"Map coordinates in {unit}: {frame.crs or 'those of the input'}",
        "Two-way time in ms" if z.units == "ms" else f"Depth domain, in {unit}",
    ]
    lines += [""] * (38 - len(lines)) + ["SEG-Y_REV2.0" if modern else "SEG Y REV1", "END TEXTUAL HEADER"]
    text = "".join(f"C{number:2d} {line:<76.76}" for number, line in enumerate(lines, start=1))
    header = bytearray(text.encode("cp037", "replace").ljust(FILE_HEADER_BYTES, b"\0"))
    values = {3217: round(interval) * (interval < 2**15), 3221: samples * (samples < 2**16), 3225: 1 if ibm else 5}
    values |= {3229: 4, 3255: 1 if unit == "m" else 2, 3501: 0x200 if modern else 0x100, 3503: 1}
    for byte, value in values.items():
        struct.pack_into(">H", header, byte - 1, value)
    if modern:
        struct.pack_into(">Id", header, 3268, samples, interval)
        struct.pack_into(">I", header, 3296, 0x01020304)
    return header


def _to_ibm(values: np.ndarray) -> np.ndarray:
    fraction, exponent = np.frexp(np.abs(values, dtype=np.float32))
    power = -(-exponent // 4)
    words = np.ldexp(fraction, 24 + exponent - 4 * power).astype(np.uint32) | (power + 64).astype(np.uint32) << 24
    return np.where(values == 0, 0, words | (values < 0).astype(np.uint32) << 31)
