"""Leases: one run at a time in a store, so that runs take turns and cleaning never meets one."""

import fcntl
import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_RENEWAL_SECONDS = 15
_EXPIRY_SECONDS = 120


class BusyError(RuntimeError):
    """Something else holds the lease. The message says what."""


@contextmanager
def lease(path: Path, holder: str, wait: Callable[[str], None] | None = None) -> Iterator[None]:
    """Hold a file. While another holds it, call `wait` with its name once a second, or without `wait` raise.

    On one machine the operating system's lock decides, and a killed holder frees it at once. A cluster's file system
    may ignore that lock, so the holder also keeps its file fresh, and other machines respect a fresh file.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab+", buffering=0) as file:
        while other := _other_holder(file, path):
            if wait is None:
                raise BusyError(other)
            wait(other)
            time.sleep(1)
        file.truncate(0)
        with suppress(OSError):  # A full disk must not keep `updip clean` out.
            file.write(json.dumps({"holder": holder, "host": socket.gethostname()}).encode())
        released = threading.Event()
        threading.Thread(target=_renew, args=(path, released), daemon=True).start()
        try:
            yield
        finally:
            released.set()
            file.truncate(0)


def _other_holder(file: IO[bytes], path: Path) -> str | None:
    taken = has_locks = True
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        taken = False
    except OSError:
        has_locks = False
    try:
        record = json.loads(path.read_bytes())
    except ValueError:
        return None if taken else "another run"
    beyond_the_lock = record["host"] != socket.gethostname() or not has_locks
    if taken and not (beyond_the_lock and time.time() - path.stat().st_mtime < _EXPIRY_SECONDS):
        return None
    return f"{record['holder']} on {record['host']}"


def _renew(path: Path, released: threading.Event) -> None:
    while not released.wait(_RENEWAL_SECONDS):
        with suppress(OSError):
            os.utime(path)
