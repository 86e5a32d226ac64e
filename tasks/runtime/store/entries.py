"""The content-addressed store: a folder per key, which appears whole or not at all."""

import fcntl
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from time import perf_counter
from typing import Any

from updip.numerics.errors import InputError
from updip.tasks.runtime.datasets import Source

FORMAT_VERSION = 1
_MANIFEST = "manifest.json"
_JOURNAL = ".unfinished"


@dataclass(frozen=True)
class Entry:
    """The place in a store for what one key computes to."""

    path: Path

    @property
    def key(self) -> str:
        """The hash that it is stored under."""
        return self.path.name

    def manifest(self) -> dict[str, Any]:
        """What was recorded when the entry was made."""
        manifest: dict[str, Any] = json.loads((self.path / _MANIFEST).read_text(encoding="utf-8"))
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(f"{self.path} was written by a newer Updip. Upgrade, or choose another output folder.")
        return manifest

    def is_complete(self) -> bool:
        """Whether every file that the manifest lists is there at its size. Zarr reads a lost chunk as NaN."""
        try:
            return all((self.path / name).stat().st_size == size for name, size in self.manifest()["files"].items())
        except (FileNotFoundError, NotADirectoryError, json.JSONDecodeError):
            return False

    def sources(self) -> dict[str, Source]:
        """The entry's datasets by name."""
        return {path.stem: Source(path) for path in sorted(self.path.glob("*.zarr"))}

    def ensure(self, build: Callable[[Path], Mapping[str, Any]]) -> bool:
        """Make the entry unless it is complete, and say whether it was made.

        `build` fills the empty folder that it is given, and returns what the manifest should record. A build that
        fell short records another `key`, and is stored under that one.
        """
        if self.is_complete():
            return False
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with locked(self.path.with_name(f".{self.key}.lock")):
            if self.is_complete():
                return False
            for abandoned in self.path.parent.glob(f".{self.key}.*.partial"):
                discard(abandoned)
            folder = self.path.with_name(f".{self.key}.{uuid.uuid4().hex[:8]}.partial")
            folder.mkdir()
            try:
                made = Entry(self.path.with_name(self._fill(folder, build)))
                # Where the file system ignores the lock, another run may have finished first.
                if not made.is_complete():
                    discard(made.path)
                    folder.rename(made.path)
            finally:
                discard(folder)
        return True

    def _fill(self, folder: Path, build: Callable[[Path], Mapping[str, Any]]) -> str:
        started = perf_counter()
        # Without working locks another run may discard this folder, and Zarr would carry on in a new one.
        (folder / "unbroken").touch()
        record = build(folder)
        (folder / "unbroken").unlink()
        files = {str(path.relative_to(folder)): path.stat().st_size for path in folder.rglob("*") if path.is_file()}
        manifest = {
            "format_version": FORMAT_VERSION,
            "key": self.key,
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "seconds": round(perf_counter() - started, 3),
            **record,
            "files": files,
        }
        (folder / _MANIFEST).write_text(json.dumps(manifest, indent=1, default=_plain), encoding="utf-8")
        return str(manifest["key"])


@dataclass(frozen=True)
class Store:
    """A folder of entries, grouped by the stage that made them."""

    root: Path

    @property
    def lease_file(self) -> Path:
        """Whoever runs or cleans holds this."""
        return self.root / ".lease"

    def entry(self, group: str, key: str) -> Entry:
        """Give the place of a key among those of a stage or another group. It need not exist yet."""
        return Entry(self.root / group / key)

    def protect(self, entries: Iterable[Entry]) -> None:
        """Keep entries from being cleaned until a run succeeds, since a resumed run would need them."""
        with (self.root / _JOURNAL).open("a", encoding="utf-8") as journal:
            # The line break comes first, so that a line that a kill cut short does not swallow the next.
            journal.write("".join(f"\n{entry.path.parent.name}/{entry.key}" for entry in entries))

    def protected(self) -> set[Entry]:
        """What the runs since the last successful one made or used."""
        try:
            return {Entry(self.root / line) for line in (self.root / _JOURNAL).read_text(encoding="utf-8").split()}
        except FileNotFoundError:
            return set()

    def end_protection(self) -> None:
        """Let the protected entries be cleaned, now that a run has succeeded."""
        (self.root / _JOURNAL).unlink(missing_ok=True)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold an operating-system lock, which a killed process releases."""
    with path.open("a") as file:
        with suppress(OSError):  # Some cluster file systems have no locks; the rename keeps the store correct.
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def link_tree(source: Path, target: Path) -> None:
    """Copy a folder, by hard links where the file system has them."""

    def link(old: str, new: str) -> None:
        try:
            os.link(old, new)
        except OSError:
            shutil.copy2(old, new)

    shutil.copytree(source, target, copy_function=link)


def discard(folder: Path) -> None:
    """Remove a folder all at once, as far as anyone still reading or writing it can tell."""
    with suppress(OSError):
        folder = folder.rename(folder.with_name(f".{uuid.uuid4().hex}.discarded"))
    shutil.rmtree(folder, ignore_errors=True)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
