"""Reading the samples of chosen traces.

segyio reads them, but for three things that version 1.9 gets wrong. `tests/formats/test_segy.py` shows each.

- It takes every IBM float to be normalised. So it reads 0x40000000, which is zero, as 0.03125, and nothing in its
  result shows that. segyio therefore fetches IBM floats as 32-bit words, and `_from_ibm` converts them.
- It takes three-byte integers for IBM floats.
- It cannot find the traces of a revision 2 file with extra trace headers, or whose first trace starts at a free byte.

Files of the last two kinds are read here byte by byte.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, BinaryIO

import numpy as np
from segyio import _segyio

from updip.formats.segy.file_names import name_for_segyio
from updip.formats.segy.layout import (
    FILE_HEADER_BYTES,
    SAMPLE_FORMATS,
    TEXT_BYTES,
    TRACE_HEADER_BYTES,
    Layout,
    became_shorter,
    read_into,
)
from updip.formats.text import opened
from updip.numerics.errors import InputError
from updip.numerics.jit import kernel, vector_kernel

# Codes of sample formats, and the NumPy type in which each is fetched.
_IBM, _IEEE, _SIGNED_THREE_BYTES, _UNSIGNED_WORDS = 1, 5, 7, 10
_TYPES = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_SEGYIO_BYTE_ORDERS = {">": 0, "<": 256}
_RUN_BYTES = 1_000_000  # The most that is fetched at once, so that it is still in the cache when it is converted.

# An IBM float is a byte with the sign and a power of 16, biased by 64, and then a fraction of six hexadecimal digits.
_IBM_FRACTION = 0xFFFFFF
_IBM_FIRST_DIGIT = 0xF00000
_FIRST_BYTES = np.arange(256)
_IBM_SCALES = np.where(_FIRST_BYTES < 128, 1, -1) * 16.0 ** (_FIRST_BYTES % 128 - 64 - 6)


@dataclass(frozen=True)
class _Run:
    """The same samples of traces that follow each other in the file."""

    traces: range
    samples: range


def read_samples(layout: Layout, traces: np.ndarray, first: np.ndarray | int, count: int) -> np.ndarray:
    """Read `count` samples of each trace from its sample `first`, as float32 on a new last axis.

    Trace -1, and what lies beyond a trace's ends, is zero.
    """
    numbers = traces.ravel()
    firsts = np.broadcast_to(first, traces.shape).ravel()
    block = np.zeros((numbers.size, count), np.float32)
    with _fetching(layout) as fetch:
        for rows in _rows_of_each_run(layout, numbers, firsts, count):
            first_trace = int(numbers[rows[0]])
            first_wanted = int(firsts[rows[0]])
            present = range(max(first_wanted, 0), min(first_wanted + count, layout.samples))
            stored = fetch(_Run(range(first_trace, first_trace + rows.size), present))
            column = present.start - first_wanted
            if layout.code == _IBM:
                _from_ibm(stored, block, rows, column)
            else:
                with np.errstate(over="ignore"):  # A double beyond float32's range becomes infinite.
                    block[rows, column : column + len(present)] = stored
    return block.reshape(*traces.shape, count)


def clean_traces(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Set NaN and infinity to zero in place, and give each trace's count of those and its sum of squares."""
    unreadable = np.zeros(block.shape[:-1], np.int32)
    squares = np.zeros(block.shape[:-1])
    _clean(block.reshape(-1, block.shape[-1]), unreadable.reshape(-1), squares.reshape(-1))
    return unreadable, squares


def check_float_format(layout: Layout) -> None:
    """Refuse IEEE floats that are called IBM, and the reverse. Either reads as plausible, distorted seismic.

    The first hexadecimal digit of an IBM fraction is zero only if it is not normalised, and those bits of an IEEE
    float are zero one time in twelve. Where that contradicts the header, the right reading is the smoother one.
    """
    if layout.code not in (_IBM, _IEEE) or layout.samples < 16:
        return
    # The evidence is the middle of up to 64 traces from all over the file.
    traces = np.unique(np.linspace(0, layout.traces - 1, 64).astype(int))
    count = min(layout.samples, 1000)
    first = (layout.samples - count) // 2
    as_ieee = read_samples(replace(layout, code=_IEEE), traces, first, count)
    words = np.unique(as_ieee[np.isfinite(as_ieee) & (as_ieee != 0)].view(np.uint32))
    if words.size < 200:  # Among so few values, a share of zero may be chance.
        return
    unnormalised_share = np.mean(words & _IBM_FIRST_DIGIT == 0)
    if layout.code == _IBM:
        is_suspect = unnormalised_share > 0.01
        other = replace(layout, code=_IEEE)
    else:
        is_suspect = unnormalised_share == 0
        other = replace(layout, code=_IBM)
    if not is_suspect:
        return
    stated_roughness = _roughness(read_samples(layout, traces, first, count))
    other_roughness = _roughness(read_samples(other, traces, first, count))
    if other_roughness < 0.95 * stated_roughness:
        raise InputError(
            f"{layout.path}: its header says {SAMPLE_FORMATS[layout.code]}, but its samples look like "
            f'{SAMPLE_FORMATS[other.code]}. Set sample_format to "ibm" or "ieee".'
        )


def _roughness(traces: np.ndarray) -> float:
    """Return the energy of the third differences over that of the traces."""
    values = np.where(np.isfinite(traces), traces, 0).astype(float)
    return float(np.sum(np.diff(values, 3) ** 2) / max(np.sum(values**2), 1e-300))


def _rows_of_each_run(layout: Layout, numbers: np.ndarray, firsts: np.ndarray, count: int) -> list[np.ndarray]:
    """Group the rows of a block into runs, in the order of the file. Rows with nothing to read are left out."""
    has_samples = (numbers >= 0) & (firsts < layout.samples) & (firsts + count > 0)
    rows = np.argsort(numbers)
    rows = rows[has_samples[rows]]
    longest_run = max(_RUN_BYTES // layout.trace_bytes, 1)
    starts_run = np.arange(rows.size) % longest_run == 0
    starts_run[1:] |= np.diff(numbers[rows]) != 1
    starts_run[1:] |= np.diff(firsts[rows]) != 0
    bounds = [*np.flatnonzero(starts_run), rows.size]
    return [rows[start:stop] for start, stop in pairwise(bounds)]


@contextmanager
def _fetching(layout: Layout) -> Iterator[Callable[[_Run], np.ndarray]]:
    """Open the file, and give a function that fetches a run over (trace, sample), in the type that is stored."""
    text_headers, spare_bytes = divmod(layout.first_byte - FILE_HEADER_BYTES, TEXT_BYTES)
    is_ordinary = layout.code in _TYPES and layout.header_bytes == TRACE_HEADER_BYTES and spare_bytes == 0
    with opened(layout.path) as file:
        if not is_ordinary:
            yield partial(_fetch_from_bytes, file, layout)
            return
        # `segyio.open` believes the file header, which the layout may have corrected, and reads only whole traces in
        # bulk. The handle beneath it can be told the layout, and reads parts. pyproject.toml caps segyio for this.
        with closing(_segyio.segyiofd(name_for_segyio(file), "r", _SEGYIO_BYTE_ORDERS[layout.order])) as handle:
            code = _UNSIGNED_WORDS if layout.code == _IBM else layout.code
            handle.segymake(samples=layout.samples, tracecount=layout.traces, format=code, ext_headers=text_headers)
            yield partial(_fetch_with_segyio, handle, layout)


def _fetch_with_segyio(handle: Any, layout: Layout, run: _Run) -> np.ndarray:
    traces, samples = run.traces, run.samples
    stored = np.empty((len(traces), len(samples)), _TYPES[layout.code])
    try:
        handle.gettr(stored, traces.start, 1, len(traces), samples.start, samples.stop, 1, len(samples))
    except OSError:
        if layout.path.stat().st_size < layout.first_byte + traces.stop * layout.trace_bytes:
            raise became_shorter(layout.path) from None
        raise
    return stored


def _fetch_from_bytes(file: BinaryIO, layout: Layout, run: _Run) -> np.ndarray:
    shape = len(run.traces), len(run.samples)
    strides = layout.trace_bytes, layout.sample_bytes
    first_header = layout.first_byte + run.traces.start * layout.trace_bytes
    raw = np.empty((shape[0] - 1) * layout.trace_bytes + shape[1] * layout.sample_bytes, np.uint8)
    read_into(file, first_header + layout.header_bytes + run.samples.start * layout.sample_bytes, raw)
    if layout.code in _TYPES:
        kind = _TYPES[layout.code]
        return np.ndarray(shape, layout.order + kind, raw, strides=strides).astype(kind, order="C")
    # NumPy has no integers of three bytes.
    digits = np.ndarray((*shape, 3), np.uint8, raw, strides=(*strides, 1)).astype(np.int32)
    if layout.order == "<":
        digits = digits[..., ::-1]
    values = digits @ np.array([256**2, 256, 1])
    if layout.code == _SIGNED_THREE_BYTES:
        values[values >= 2**23] -= 2**24
    return values


@kernel
def _from_ibm(words: np.ndarray, block: np.ndarray, rows: np.ndarray, column: int) -> None:
    """Convert each row of words into one of `rows` of the block, from `column` on."""
    count = words.shape[1]
    for n in range(rows.size):
        source = words[n]
        target = block[rows[n], column : column + count]
        for k in range(count):
            target[k] = np.int32(source[k] & _IBM_FRACTION) * _IBM_SCALES[source[k] >> 24]


@vector_kernel
def _clean(traces: np.ndarray, unreadable: np.ndarray, squares: np.ndarray) -> None:
    for n in range(len(traces)):
        trace = traces[n]
        total = 0.0
        for k in range(trace.size):
            total += np.float64(trace[k]) ** 2
        # A finite sum shows that every sample is finite, so most traces need only the quick loop above.
        if not total < np.inf:
            total = 0.0
            for k in range(trace.size):
                if not abs(trace[k]) < np.inf:
                    trace[k] = 0
                    unreadable[n] += 1
                total += np.float64(trace[k]) ** 2
        squares[n] = total
