"""Files that show whether a process on this machine is alive: it holds their lock until it ends, however it ends."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def beacon(path: Path, text: str) -> Iterator[None]:
    """Show `text` while the block runs. Without locks or disk space there is no beacon."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    file = None
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = draft.open("wb", buffering=0)
        fcntl.flock(file, fcntl.LOCK_EX)
        file.write(text.encode())
        draft.rename(path)
    draft.unlink(missing_ok=True)
    try:
        yield
    finally:
        path.unlink(missing_ok=True)
        if file:
            file.close()


def read_if_lit(path: Path) -> str | None:
    """A beacon's text, or None if its process has ended."""
    with suppress(OSError), path.open(encoding="utf-8") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return file.read()
    return None
