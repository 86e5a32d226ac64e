"""Where a SEG-Y file keeps its traces, from its file header and its size."""

import re
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from updip.formats.notes import Notes
from updip.formats.text import opened
from updip.numerics.errors import InputError

TEXT_BYTES = 3200
FILE_HEADER_BYTES = 3600
TRACE_HEADER_BYTES = 240
SAMPLE_FORMATS = {
    1: "IBM floats",
    5: "IEEE floats",
    6: "IEEE doubles",
    **dict.fromkeys((2, 3, 7, 8, 9), "integers"),
    **dict.fromkeys((10, 11, 12, 15, 16), "unsigned integers"),
}
_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 7: 3, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 15: 3, 16: 1}
_MOST_TEXT_HEADERS = 32_767  # What the signed count at byte 3505 can hold.
_TEXT_HEADERS_READ = 20
_MOST_EXTRA_HEADERS = 255
_TEXT_ENCODINGS = ("latin-1", "cp037")  # ASCII and EBCDIC.
_BATCH_BYTES = 4_000_000
_LONG_TRACE_BYTES = 16_000  # Shorter traces are quicker to read past than to skip.

Field = tuple[int, str]
"""The byte of a trace's headers at which a value starts, counted from 1, and its NumPy type."""


@dataclass(frozen=True)
class Layout:
    """A layout says where each trace lies in a file, and how its samples are stored."""

    path: Path
    order: str
    """The byte order: `<` or `>`."""
    code: int
    """The code of the samples' format, a key of `SAMPLE_FORMATS`."""
    samples: int
    first_byte: int
    header_bytes: int
    traces: int
    interval: float
    """As the file header has it: in microseconds, or thousandths of the unit of length."""
    in_feet: bool
    revision: int
    """0, 1 or 2. Each gives a meaning to bytes in which the one before may hold anything."""
    text: str
    """The textual header, and the first extended ones."""

    @property
    def sample_bytes(self) -> int:
        return _SAMPLE_BYTES[self.code]

    @property
    def trace_bytes(self) -> int:
        return self.header_bytes + self.samples * self.sample_bytes


@dataclass(frozen=True)
class _FileHeader:
    """The file header gives its fields by their first byte, counted from 1, and their letter for `struct`."""

    content: bytes
    order: str

    def field(self, byte: int, kind: str) -> Any:
        return struct.unpack_from(self.order + kind, self.content, byte - 1)[0]

    @property
    def revision(self) -> int:
        """The major revision. It is 0 if its bytes, which revision 0 leaves unassigned, hold no known one."""
        major, minor = self.content[3500:3502]
        # Some files swap the major and the minor revision, as if they were one number.
        if major == 0 and (minor == 1 or (minor == 2 and self.order == "<")):
            return minor
        return major if major in (1, 2) else 0

    def revision_2_field(self, byte: int, kind: str) -> Any:
        """Return zero for earlier revisions, which leave what they like in these bytes."""
        return self.field(byte, kind) if self.revision == 2 else 0


def read_layout(path: Path, notes: Notes) -> Layout:
    """Read a file's layout, and refuse a file that is not SEG-Y or does not hold a whole number of traces."""
    with opened(path) as file:
        size = path.stat().st_size
        header = _read_file_header(file, path)
        first_byte = header.revision_2_field(3521, "Q") or _after_text_headers(file, path, header, size)
        text_headers = min((first_byte - FILE_HEADER_BYTES) // TEXT_BYTES, _TEXT_HEADERS_READ)
        file.seek(FILE_HEADER_BYTES)
        stanzas = [file.read(TEXT_BYTES) for _ in range(text_headers)]
        stated = Layout(
            path=path,
            order=header.order,
            code=header.field(3225, "H"),
            samples=header.revision_2_field(3269, "I") or header.field(3221, "H"),
            first_byte=first_byte,
            header_bytes=TRACE_HEADER_BYTES * (1 + _extra_headers(path, header)),
            traces=header.revision_2_field(3513, "Q"),
            interval=header.revision_2_field(3273, "d") or header.field(3217, "h"),
            in_feet=header.field(3255, "H") == 2,
            revision=header.revision,
            text="".join(map(_decode, [header.content[:TEXT_BYTES], *stanzas])),
        )
        trailers = header.revision_2_field(3529, "i")
        if trailers == -1:
            trailers = _count_trailers(file, stated.first_byte, size)
        return _count_traces(file, stated, size - TEXT_BYTES * max(trailers, 0), notes)


def read_fields(layout: Layout, fields: Mapping[Any, Field]) -> dict[Any, np.ndarray]:
    """Read some values from the headers of every trace."""
    values = {name: np.empty(layout.traces, kind) for name, (_, kind) in fields.items()}
    if layout.trace_bytes < _LONG_TRACE_BYTES:
        traces_per_read = _BATCH_BYTES // layout.trace_bytes
        stride = layout.trace_bytes
    else:
        traces_per_read = 1
        stride = layout.header_bytes
    buffer = np.empty((_BATCH_BYTES // stride, stride), np.uint8)
    with opened(layout.path) as file:
        for first in range(0, layout.traces, len(buffer)):
            rows = buffer[: layout.traces - first]
            for n in range(0, len(rows), traces_per_read):
                position = layout.first_byte + (first + n) * layout.trace_bytes
                read_into(file, position, rows[n : n + traces_per_read])
            for name, (byte, kind) in fields.items():
                column = np.ndarray(len(rows), layout.order + kind, rows, offset=byte - 1, strides=(stride,))
                values[name][first : first + len(rows)] = column
    return values


def read_into(file: BinaryIO, position: int, buffer: np.ndarray) -> None:
    """Fill the buffer with the file's bytes from a position on."""
    file.seek(position)
    if file.readinto(buffer) != buffer.nbytes:  # type: ignore[attr-defined]
        raise became_shorter(Path(file.name))


def became_shorter(path: Path) -> InputError:
    """Return the error for a file that no longer holds the traces that its layout counted."""
    return InputError(f"{path}: became shorter while it was being read. Run again when its copy has finished.")


def _read_file_header(file: BinaryIO, path: Path) -> _FileHeader:
    """Read the file header, in the byte order in which it names a sample format."""
    content = file.read(FILE_HEADER_BYTES)
    if len(content) < FILE_HEADER_BYTES:
        raise InputError(f"{path}: is truncated or not SEG-Y, as it ends within the file header. Copy it again.")
    for order in "><":
        header = _FileHeader(content, order)
        if header.field(3225, "H") in _SAMPLE_BYTES:
            return header
    raise InputError(f"{path}: is not SEG-Y, or byte 3225 names no sample format that Updip reads.")


def _decode(block: bytes) -> str:
    """Decode text as ASCII or as EBCDIC, whichever gives more letters, digits and spaces."""
    texts = [block.decode(encoding) for encoding in _TEXT_ENCODINGS]
    return max(texts, key=lambda text: len(re.findall(r"[A-Za-z0-9 ]", text)))


def _after_text_headers(file: BinaryIO, path: Path, header: _FileHeader, size: int) -> int:
    """Return the position after the extended text headers. The file must stand at the end of its file header."""
    count = header.field(3505, "h")
    # Revision 0 has no such count, so it is believed only where text follows.
    is_text = re.match(r"[ -~\r\n]{80}|\s*\(\(", _decode(file.read(80)))
    file.seek(FILE_HEADER_BYTES)
    start = FILE_HEADER_BYTES + TEXT_BYTES * max(count, 0)
    if not (header.revision or (is_text and start < size)):
        return FILE_HEADER_BYTES
    return _after_end_stanza(file, path, size) if count == -1 else start


def _after_end_stanza(file: BinaryIO, path: Path, size: int) -> int:
    for _ in range(min(_MOST_TEXT_HEADERS, size // TEXT_BYTES)):
        block = file.read(TEXT_BYTES)
        for encoding in _TEXT_ENCODINGS:
            if "((seg:endtext))" in block.decode(encoding).replace(" ", "").lower():
                return file.tell()
    raise InputError(f"{path}: byte 3505 leaves its text headers uncounted, and none ends them. Export it again.")


def _count_trailers(file: BinaryIO, first_byte: int, size: int) -> int:
    """Count the blocks of text at the end of a file that leaves them uncounted."""
    count = 0
    while count < _MOST_TEXT_HEADERS and size - TEXT_BYTES * (count + 1) > first_byte:
        file.seek(size - TEXT_BYTES * (count + 1))
        if not re.fullmatch(r"[ -~\t\r\n]{4,}\0*", _decode(file.read(TEXT_BYTES))):
            break
        count += 1
    return count


def _extra_headers(path: Path, header: _FileHeader) -> int:
    """Return the number of extra headers that a trace has."""
    # Revision 2.0 counts them in four bytes and 2.1 in two, and files do not keep to the one that they name.
    count = header.revision_2_field(3507, "I")
    if count > _MOST_EXTRA_HEADERS:
        count = header.revision_2_field(3507, "H")
    if count > _MOST_EXTRA_HEADERS:
        raise InputError(f"{path}: byte 3507 claims {count} extra headers a trace. Export it as SEG-Y revision 1.")
    return count


def _count_traces(file: BinaryIO, layout: Layout, end: int, notes: Notes) -> Layout:
    """Check the stated layout against the bytes up to `end`, and correct its numbers of samples and of traces."""
    path = layout.path
    bytes_of_traces = end - layout.first_byte
    if bytes_of_traces < layout.header_bytes or layout.first_byte < FILE_HEADER_BYTES:
        raise InputError(f"{path}: is truncated, as it ends before its first trace. Copy or export the file again.")

    def stated_samples(position: int) -> int:
        file.seek(position + 114)
        return int.from_bytes(file.read(2), "big" if layout.order == ">" else "little")

    # The first trace overrules the file header if its length fits the file, and the second and the last agree.
    own = replace(layout, samples=stated_samples(layout.first_byte))
    if own.samples not in (0, layout.samples) and bytes_of_traces % own.trace_bytes == 0:
        second = layout.first_byte + own.trace_bytes
        last = end - own.trace_bytes
        others_agree = second < end and stated_samples(second) == stated_samples(last) == own.samples
        if others_agree or not layout.samples:
            notes.assume(f"{path.name}: a trace has {own.samples} samples, as its header says, not {layout.samples}.")
            layout = own
    if not layout.samples:
        raise InputError(f"{path}: neither byte 3221 nor the first trace says how long a trace is. Export it again.")
    _check_sample_width(layout, bytes_of_traces, stated_samples)
    traces, spare_bytes = divmod(bytes_of_traces, layout.trace_bytes)
    if layout.traces > traces:
        raise InputError(f"{path}: is truncated. It has {traces} of its {layout.traces} traces. Copy it again.")
    if spare_bytes and not layout.traces:
        samples_in_second = stated_samples(layout.first_byte + layout.trace_bytes) if traces else 0
        if own.samples == layout.samples and samples_in_second not in (0, own.samples):
            raise InputError(f"{path}: its traces vary in length. Export it again with one length.")
        raise InputError(
            f"{path}: is truncated. It ends {spare_bytes} bytes into trace {traces + 1}, and each trace has "
            f"{layout.trace_bytes}. Copy or export the file again."
        )
    # A count that is too low is that of a file which was appended to, unless trailers follow it.
    return replace(layout, traces=layout.traces if spare_bytes else traces)


def _check_sample_width(layout: Layout, bytes_of_traces: int, stated_samples: Callable[[int], int]) -> None:
    """Refuse a file whose traces' headers lie where samples of another width would put them."""

    def fits(width: int) -> bool:
        trace_bytes = layout.header_bytes + layout.samples * width
        traces, spare_bytes = divmod(bytes_of_traces, trace_bytes)
        second_and_last = (layout.first_byte + number * trace_bytes for number in (1, traces - 1))
        return (
            traces > 1 and not spare_bytes and all(stated_samples(each) == layout.samples for each in second_and_last)
        )

    if fits(layout.sample_bytes):
        return
    for width in sorted(set(_SAMPLE_BYTES.values())):
        if fits(width):
            raise InputError(
                f"{layout.path}: its sample format does not fit its size. Byte 3225 names format {layout.code}, with "
                f"{layout.sample_bytes} bytes a sample, and its traces have {width}. Export it again, as floats."
            )
