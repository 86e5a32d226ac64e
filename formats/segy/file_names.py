"""The name under which segyio can open a file."""

from typing import BinaryIO


def name_for_segyio(file: BinaryIO) -> str:
    """Return an open file's name, or that of its descriptor if the name is not UTF-8, which segyio insists on."""
    try:
        return str(file.name).encode("utf-8").decode("utf-8")
    except UnicodeEncodeError:
        return f"/dev/fd/{file.fileno()}"
