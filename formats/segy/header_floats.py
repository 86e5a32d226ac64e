"""Floats in the fields of a trace's header, where the standard has integers."""

from collections.abc import Iterator

import numpy as np

# The words of positive floats from 1 to 1e8, in either format. As integers they are all over a thousand million.
_LEAST_WORD = 0x3F800000
_GREATEST_WORD = 0x4CC00000


def float_readings(words: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Read 32-bit integers as IEEE and as IBM floats, and name each reading. Give none if they cannot be floats."""
    bits = words.astype(np.int32).view(np.uint32)
    sizes = bits & 0x7FFFFFFF
    could_be = (sizes >= _LEAST_WORD) & (sizes <= _GREATEST_WORD)
    if not (could_be.any() and (could_be | (bits == 0)).all()):
        return
    yield "IEEE floats", bits.view(np.float32).astype(float)
    signs = np.where(bits == sizes, 1, -1)
    yield "IBM floats", signs * (sizes & 0xFFFFFF) * 16.0 ** ((sizes >> 24).astype(int) - 64 - 6)
