"""The content-addressed store: a folder per key, which appears whole or not at all."""

import fcntl
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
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


@dataclass(frozen=True)
class Entry:
    """The place in a store for what one key computes to."""

    path: Path

    @property
    def key(self) -> str:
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

        `build` fills the empty folder that it is given, and returns what the manifest should record.
        """
        if self.is_complete():
            return False
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with locked(self.path.with_name(f".{self.key}.lock")):
            if self.is_complete():
                return False
            for abandoned in self.path.parent.glob(f".{self.key}.*.partial"):
                _discard(abandoned)
            folder = self.path.with_name(f".{self.key}.{uuid.uuid4().hex[:8]}.partial")
            folder.mkdir()
            try:
                self._fill(folder, build)
                # Where the file system ignores the lock, another run may have finished first.
                if not self.is_complete():
                    shutil.rmtree(self.path, ignore_errors=True)
                    folder.rename(self.path)
            finally:
                shutil.rmtree(folder, ignore_errors=True)
        return True

    def _fill(self, folder: Path, build: Callable[[Path], Mapping[str, Any]]) -> None:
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


@dataclass(frozen=True)
class Store:
    """A folder of entries, grouped by the stage that made them."""

    root: Path

    def entry(self, group: str, key: str) -> Entry:
        return Entry(self.root / group / key)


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


def _discard(folder: Path) -> None:
    """Remove a folder all at once, as far as anyone still writing to it can tell."""
    with suppress(OSError):
        shutil.rmtree(folder.rename(folder.with_suffix(".discarded")))


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
