"""Reading a trace between its samples."""

import math

import numpy as np

from updip.numerics.jit import kernel


@kernel
def cubic_at(trace: np.ndarray, sample: int, shift: float) -> float:
    """Catmull-Rom interpolation at `sample + shift`, with the end values repeated.

    The two are passed apart so that rounding is the same wherever a block starts.
    """
    whole = math.floor(shift)
    t, n, last = shift - whole, sample + whole, trace.size - 1
    a, b = trace[min(max(n - 1, 0), last)], trace[min(max(n, 0), last)]
    c, d = trace[min(max(n + 1, 0), last)], trace[min(max(n + 2, 0), last)]
    return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
