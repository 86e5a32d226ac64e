"""Where a SEG-Y file keeps its traces, from its file header and its size."""

import re
import struct
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from updip.formats.notes import Notes
from updip.formats.text import opened
from updip.numerics.errors import InputError

TEXT_BYTES, FILE_HEADER_BYTES, TRACE_HEADER_BYTES = 3200, 3600, 240
SAMPLE_FORMATS = {
    1: "IBM floats",
    5: "IEEE floats",
    6: "IEEE doubles",
    **dict.fromkeys((2, 3, 7, 8, 9), "integers"),
    **dict.fromkeys((10, 11, 12, 15, 16), "unsigned integers"),
}
_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 7: 3, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 15: 3, 16: 1}
_MOST_TEXT_HEADERS, _MOST_EXTRA_HEADERS = 32_767, 255
_BATCH_BYTES = 4_000_000

Field = tuple[int, str]
"""The byte of a trace's headers at which a value starts, counted from 1, and its NumPy type."""


@dataclass(frozen=True)
class Layout:
    path: Path
    order: str
    """The byte order: `<` or `>`."""
    code: int
    """Of the samples' format."""
    samples: int
    first_byte: int
    header_bytes: int
    traces: int
    interval: float
    """As the file header has it: in microseconds, or thousandths of the unit of length."""
    in_feet: bool
    text: str
    """The textual header, and the first extended ones."""

    @property
    def sample_bytes(self) -> int:
        return _SAMPLE_BYTES[self.code]

    @property
    def trace_bytes(self) -> int:
        return self.header_bytes + self.samples * self.sample_bytes


def read_layout(path: Path, notes: Notes) -> Layout:
    """Refuse a file that is not SEG-Y, or does not hold a whole number of traces."""
    with opened(path) as file:
        header, size = file.read(FILE_HEADER_BYTES), path.stat().st_size
        if len(header) < FILE_HEADER_BYTES:
            raise InputError(f"{path}: is truncated or not SEG-Y, as it ends within the file header. Copy it again.")
        order = next((each for each in "><" if struct.unpack_from(f"{each}H", header, 3224)[0] in _SAMPLE_BYTES), "")
        if not order:
            raise InputError(f"{path}: is not SEG-Y, or byte 3225 names no sample format that Updip reads.")

        def value(byte: int, kind: str) -> Any:
            return struct.unpack_from(order + kind, header, byte - 1)[0]

        # Earlier revisions leave what they like in the bytes that revision 2 gave a meaning.
        modern = header[3500] == 2 or (order == "<" and header[3500:3502] == b"\0\2")

        def extended(byte: int, kind: str) -> Any:
            return value(byte, kind) if modern else 0

        start = extended(3521, "Q") or _after_text_headers(file, path, value(3505, "h"), any(header[3500:3502]), size)
        file.seek(FILE_HEADER_BYTES)
        stanzas = [file.read(TEXT_BYTES) for _ in range(min((start - FILE_HEADER_BYTES) // TEXT_BYTES, 20))]
        layout = Layout(
            path=path,
            order=order,
            code=value(3225, "H"),
            samples=extended(3269, "I") or value(3221, "H"),
            first_byte=start,
            header_bytes=TRACE_HEADER_BYTES * (1 + _extra_headers(path, extended(3507, "I"), extended(3507, "H"))),
            traces=extended(3513, "Q"),
            interval=extended(3273, "d") or value(3217, "h"),
            in_feet=value(3255, "H") == 2,
            text="".join(map(_decode, [header[:TEXT_BYTES], *stanzas])),
        )
        return _count_traces(file, layout, size - TEXT_BYTES * max(extended(3529, "i"), 0), notes)


def read_fields(layout: Layout, fields: Mapping[Any, Field]) -> dict[Any, np.ndarray]:
    """Some values from the headers of every trace."""
    values = {name: np.empty(layout.traces, kind) for name, (_, kind) in fields.items()}
    # Short traces are quicker to read past than to skip.
    batch = _BATCH_BYTES // layout.trace_bytes if layout.trace_bytes < 16_000 else 1
    stride = layout.trace_bytes if batch > 1 else layout.header_bytes
    buffer = np.empty((_BATCH_BYTES // stride, stride), np.uint8)
    with opened(layout.path) as file:
        for first in range(0, layout.traces, len(buffer)):
            rows = buffer[: layout.traces - first]
            for n in range(0, len(rows), batch):
                read_into(file, layout.first_byte + (first + n) * layout.trace_bytes, rows[n : n + batch])
            for name, (byte, kind) in fields.items():
                column = np.ndarray(len(rows), layout.order + kind, rows, byte - 1, (stride,))
                values[name][first : first + len(rows)] = column
    return values


def read_into(file: BinaryIO, position: int, buffer: np.ndarray) -> None:
    file.seek(position)
    if file.readinto(buffer) != buffer.nbytes:  # type: ignore[attr-defined]
        raise InputError(f"{file.name}: became shorter while it was being read. Run again when its copy has finished.")


def _decode(block: bytes) -> str:
    texts = [block.decode(encoding) for encoding in ("latin-1", "cp037")]
    return max(texts, key=lambda text: len(re.findall(r"[A-Za-z0-9 ]", text)))


def _after_text_headers(file: BinaryIO, path: Path, count: int, has_revision: bool, size: int) -> int:
    if count != -1:
        start = FILE_HEADER_BYTES + TEXT_BYTES * max(count, 0)
        if has_revision or start == FILE_HEADER_BYTES:
            return start
        # Revision 0 has no such count, so it is believed only where text follows.
        is_text = start < size and re.match(r"[ -~\r\n]{80}|\s*\(\(", _decode(file.read(80)))
        return start if is_text else FILE_HEADER_BYTES
    for _ in range(min(_MOST_TEXT_HEADERS, size // TEXT_BYTES)):
        block = file.read(TEXT_BYTES)
        if any("((seg:endtext))" in block.decode(each).replace(" ", "").lower() for each in ("latin-1", "cp037")):
            return file.tell()
    raise InputError(f"{path}: byte 3505 leaves its text headers uncounted, and none ends them. Export it again.")


def _extra_headers(path: Path, four_bytes: int, two_bytes: int) -> int:
    """Revision 2.0 counts them in four bytes and 2.1 in two, and files do not keep to the one that they name."""
    count = four_bytes if four_bytes <= _MOST_EXTRA_HEADERS else two_bytes
    if count > _MOST_EXTRA_HEADERS:
        raise InputError(f"{path}: byte 3507 claims {count} extra headers a trace. Export it as SEG-Y revision 1.")
    return count


def _count_traces(file: BinaryIO, layout: Layout, end: int, notes: Notes) -> Layout:
    path, room = layout.path, end - layout.first_byte
    if room < layout.header_bytes or layout.first_byte < FILE_HEADER_BYTES:
        raise InputError(f"{path}: is truncated, as it ends before its first trace. Copy or export the file again.")

    def stated_samples(position: int) -> int:
        file.seek(position + 114)
        return int.from_bytes(file.read(2), "big" if layout.order == ">" else "little")

    own = replace(layout, samples=stated_samples(layout.first_byte))
    if own.samples not in (0, layout.samples) and room % own.trace_bytes == 0:
        second = layout.first_byte + own.trace_bytes
        if not layout.samples or (
            second < end and stated_samples(second) == stated_samples(end - own.trace_bytes) == own.samples
        ):
            notes.assume(f"{path.name}: a trace has {own.samples} samples, as its header says, not {layout.samples}.")
            layout = own
    if not layout.samples:
        raise InputError(f"{path}: neither byte 3221 nor the first trace says how long a trace is. Export it again.")
    traces, spare = divmod(room, layout.trace_bytes)
    if layout.traces > traces:
        raise InputError(f"{path}: is truncated. It has {traces} of its {layout.traces} traces. Copy it again.")
    if spare and not layout.traces:
        second = stated_samples(layout.first_byte + layout.trace_bytes) if traces else 0
        if own.samples == layout.samples and second not in (0, own.samples):
            raise InputError(f"{path}: its traces vary in length. Export it again with one length.")
        raise InputError(
            f"{path}: is truncated. It ends {spare} bytes into trace {traces + 1}, and each trace has "
            f"{layout.trace_bytes}. Copy or export the file again."
        )
    # A count that is too low is that of a file which was appended to, unless trailers follow it.
    return replace(layout, traces=layout.traces if spare else traces)
