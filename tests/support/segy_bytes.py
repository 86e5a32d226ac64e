"""SEG-Y put together byte by byte from the standard, with nothing of Updip's."""

import math
import struct

import numpy as np

_LETTERS = {2: "i", 3: "h", 5: "f", 6: "d", 8: "b", 9: "q", 10: "I", 11: "H", 12: "Q", 16: "B"}
_SHORT_FIELDS = (29, 71, 89, 109, 115, 117, 169, 215)


def _ibm_word(value):
    if value == 0:
        return 0
    power = math.floor(math.log(abs(value), 16) + 1e-12) + 1
    return (value < 0) << 31 | (power + 64) << 24 | int(abs(value) / 16.0**power * 2**24)


def _samples(values, code, order):
    if code == 1:
        return struct.pack(f"{order}{len(values)}I", *map(_ibm_word, values))
    if code in (7, 15):
        ends = "big" if order == ">" else "little"
        return b"".join(int(each).to_bytes(3, ends, signed=code == 7) for each in values)
    return struct.pack(f"{order}{len(values)}{_LETTERS[code]}", *(values if code in (5, 6) else map(int, values)))


def segy_bytes(traces, code=5, order=">", binary=None, text="", extended=()):
    """`traces` are pairs of header values by byte and samples. `binary` gives (struct letter, value) by byte."""
    count = len(traces[0][1])
    head = bytearray(text.ljust(3200).encode("cp037") + bytes(400))
    fields = {3217: ("h", 4000), 3221: ("H", count % 2**16), 3225: ("h", code), 3501: ("B", 1)}
    for byte, (letter, value) in (fields | {3505: ("h", len(extended))} | (binary or {})).items():
        struct.pack_into(order + letter, head, byte - 1, value)
    parts = [head, *(each.ljust(3200).encode("ascii") for each in extended)]
    for header, values in traces:
        raw = bytearray(240)
        for byte, value in ({115: count % 2**16, 117: 4000} | header).items():
            letter = "H" if byte == 115 else "h" if byte in _SHORT_FIELDS else "i"
            struct.pack_into(order + letter, raw, byte - 1, int(value))
        parts += [raw, _samples(np.asarray(values).tolist(), code, order)]
    return b"".join(parts)


def cube_traces(cube, inlines=None, crosslines=None, lines=(189, 193), position=(181, 185), steps=None, **common):
    """Sorted by inline. `common` sets a byte in every header, as in `b109=100`. Positions are in centimetres."""
    inlines = range(1, len(cube) + 1) if inlines is None else inlines
    crosslines = range(11, cube.shape[1] + 11) if crosslines is None else crosslines
    traces = []
    for i, j in np.ndindex(cube.shape[:2]):
        point = np.array([4e5, 6e6]) + np.array([i, j]) @ np.array([[20, 15], [-7.5, 10]] if steps is None else steps)
        header = {71: -100, **dict(zip(position, np.rint(100 * point), strict=False))}
        header |= dict(zip(lines, (inlines[i], crosslines[j]), strict=False))
        traces.append((header | {int(name[1:]): value for name, value in common.items()}, cube[i, j]))
    return traces
