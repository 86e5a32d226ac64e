"""Reading the samples of chosen traces."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from updip.formats.segy.layout import SAMPLE_FORMATS, Layout, read_into
from updip.formats.text import opened
from updip.numerics.errors import InputError
from updip.numerics.jit import kernel, vector_kernel

_TYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_RUN_BYTES, _SKIPPED_BYTES = 1_000_000, 16_000
# By the first byte: the sign, a power of 16 with a bias of 64, and the 24 bits of the fraction.
_IBM_SCALES = np.where(np.arange(256) < 128, 1, -1) * 16.0 ** (np.arange(256) % 128 - 70)


def read_samples(layout: Layout, traces: np.ndarray, first: np.ndarray | int, count: int) -> np.ndarray:
    """`count` samples of each trace from its sample `first`, as float32 on a new last axis.

    Trace -1, and what lies beyond a trace's ends, is zero.
    """
    numbers, firsts = traces.ravel(), np.broadcast_to(first, traces.shape).ravel()
    block = np.zeros((numbers.size, count), np.float32)
    rows = np.argsort(numbers)
    rows = rows[(numbers[rows] >= 0) & (firsts[rows] < layout.samples) & (firsts[rows] + count > 0)]
    width, stride = layout.sample_bytes, layout.trace_bytes
    longest = max(_RUN_BYTES // stride, 1) if stride - count * width < _SKIPPED_BYTES else 1
    breaks = (np.diff(numbers[rows]) != 1) | (np.diff(firsts[rows]) != 0) | (np.arange(1, rows.size) % longest == 0)
    with opened(layout.path) as file:
        for start, stop in pairwise(np.unique([0, *(np.flatnonzero(breaks) + 1), rows.size])):
            run, wanted = rows[start:stop], int(firsts[rows[start]])
            low, high = max(wanted, 0), min(wanted + count, layout.samples)
            raw = np.empty((run.size - 1) * stride + (high - low) * width, np.uint8)
            read_into(file, layout.first_byte + int(numbers[run[0]]) * stride + layout.header_bytes + low * width, raw)
            _decode(layout, raw, high - low, block, run, low - wanted)
    return block.reshape(*traces.shape, count)


def clean_traces(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Set NaN and infinity to zero in place, and give each trace's count of those and its sum of squares."""
    unreadable, squares = np.zeros(block.shape[:-1], np.int32), np.zeros(block.shape[:-1])
    _clean(block.reshape(-1, block.shape[-1]), unreadable.reshape(-1), squares.reshape(-1))
    return unreadable, squares


def check_float_format(layout: Layout) -> None:
    """Refuse IEEE floats that are called IBM, and the reverse. Either reads as plausible, distorted seismic.

    The first hexadecimal digit of an IBM fraction is zero only if it is not normalised, and those bits of an IEEE
    float are zero one time in twelve. Where that contradicts the header, the right reading is the smoother one.
    """
    if layout.code not in (1, 5) or layout.samples < 16:
        return
    traces, count = np.unique(np.linspace(0, layout.traces - 1, 64).astype(int)), min(layout.samples, 1000)
    first, other = (layout.samples - count) // 2, replace(layout, code=6 - layout.code)
    ieee = read_samples(replace(layout, code=5), traces, first, count)
    words = np.unique(ieee[np.isfinite(ieee) & (ieee != 0)].view(np.uint32))
    if words.size < 200:
        return
    share = np.mean(words & 0xF00000 == 0)
    if share > 0.01 if layout.code == 1 else share == 0:
        stated, instead = (_roughness(read_samples(each, traces, first, count)) for each in (layout, other))
        if instead < 0.95 * stated:
            raise InputError(
                f"{layout.path}: its header says {SAMPLE_FORMATS[layout.code]}, but its samples look like "
                f'{SAMPLE_FORMATS[other.code]}. Set sample_format to "ibm" or "ieee".'
            )


def _roughness(traces: np.ndarray) -> float:
    values = np.where(np.isfinite(traces), traces, 0).astype(float)
    return float(np.sum(np.diff(values, 3) ** 2) / max(np.sum(values**2), 1e-300))


def _decode(layout: Layout, raw: np.ndarray, count: int, block: np.ndarray, rows: np.ndarray, column: int) -> None:
    shape, strides = (rows.size, count), (layout.trace_bytes, layout.sample_bytes)
    if layout.code == 1:
        words = raw.view(np.uint32)
        swapped = not np.dtype(f"{layout.order}u4").isnative
        _from_ibm(words.byteswap(inplace=True) if swapped else words, strides[0] // 4, count, block, rows, column)
        return
    if layout.sample_bytes == 3:
        parts = np.ndarray((*shape, 3), np.uint8, raw, 0, (*strides, 1)).astype(np.int32)
        values = parts @ np.array([65_536, 256, 1][:: 1 if layout.order == ">" else -1])
        values = values - (values >= 2**23) * 2**24 if layout.code == 7 else values
    else:
        values = np.ndarray(shape, layout.order + _TYPES[layout.code], raw, 0, strides)
    with np.errstate(over="ignore"):
        block[rows, column : column + count] = values


@kernel
def _from_ibm(words: np.ndarray, stride: int, count: int, block: np.ndarray, rows: np.ndarray, column: int) -> None:
    for n in range(rows.size):
        source, target = words[n * stride : n * stride + count], block[rows[n], column : column + count]
        for k in range(count):
            target[k] = np.int32(source[k] & 0xFFFFFF) * _IBM_SCALES[source[k] >> 24]


@vector_kernel
def _clean(traces: np.ndarray, unreadable: np.ndarray, squares: np.ndarray) -> None:
    for n in range(len(traces)):
        trace, total = traces[n], 0.0
        for k in range(trace.size):
            total += np.float64(trace[k]) ** 2
        if not total < np.inf:
            total = 0.0
            for k in range(trace.size):
                if not abs(trace[k]) < np.inf:
                    trace[k] = 0
                    unreadable[n] += 1
                total += np.float64(trace[k]) ** 2
        squares[n] = total
