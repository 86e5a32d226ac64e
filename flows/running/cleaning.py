"""Freeing the store's entries that nothing uses."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from updip.flows.running.results import published_entries
from updip.numerics.errors import InputError
from updip.tasks.runtime.store.entries import Entry, Store, discard
from updip.tasks.runtime.store.lease import lease

_KEY = r"[0-9a-f]{32}(\+[0-9a-f]{16})?"
_ENTRY = re.compile(_KEY + r"(-\d+-[0-9a-f]{8})?")
_LEFTOVER = re.compile(rf"\.{_KEY}" + r"(\.[0-9a-f]{8}\.partial|\.discarded|\.lock)")


@dataclass(frozen=True)
class Cleaned:
    """What cleaning did, or would do."""

    removed_entries: int
    kept_entries: int
    freed_bytes: int


def clean(out: Path, dry_run: bool = False) -> Cleaned:
    """Remove all entries but those behind `results/` and those that a failed or killed run needs to resume.

    Only what the store itself names is removed. While a run holds the store, this raises `BusyError`.
    """
    store = Store(out / "store")
    if not store.lease_file.exists():
        raise InputError(f"{out}: holds no store of Updip's. Name the study file, or the folder given as --out.")
    with lease(store.lease_file, "updip clean"):
        used = _with_their_parts(store, {*published_entries(out).values(), *store.protected()})
        paths = [path for path in store.root.glob("*/*") if not (path.is_symlink() or path.parent.is_symlink())]
        entries = [Entry(path) for path in paths if _ENTRY.fullmatch(path.name)]
        unused = [entry.path for entry in entries if entry not in used and _subject(entry) not in used]
        # Half-written stages go first, which tells a worker that outlived its run to store nothing more.
        doomed = [path for path in paths if _LEFTOVER.fullmatch(path.name)] + unused
        freed = _freed_bytes(doomed)
        if not dry_run:
            _remove(doomed)

    # Prefect's cache records go with their entries, and are not counted as results.
    removed = sum(path.parent.name != "prefect" for path in unused)
    total = sum(entry.path.parent.name != "prefect" for entry in entries)
    return Cleaned(removed, total - removed, freed)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.is_dir():
            discard(path)
        else:
            path.unlink()


def _with_their_parts(store: Store, entries: set[Entry]) -> set[Entry]:
    """Add to some entries their pieces and Prefect's records of them."""
    used = set(entries)
    for entry in entries:
        used.add(store.entry("prefect", entry.key))
        with suppress(FileNotFoundError, NotADirectoryError, json.JSONDecodeError):
            used.update(store.entry("pieces", key) for key in entry.manifest().get("pieces", ()))
    return used


def _subject(entry: Entry) -> Entry | None:
    """Find the entry that a set of pictures shows. Reading the manifest also refuses an entry of a newer format."""
    with suppress(FileNotFoundError, NotADirectoryError, json.JSONDecodeError):
        manifest = entry.manifest()
        if "subject" in manifest:
            return Store(entry.path.parents[1]).entry(manifest["stage"], manifest["subject"])
    return None


def _freed_bytes(paths: Iterable[Path]) -> int:
    """Count the bytes of the files whose every hard link lies under these paths."""
    files = [each.lstat() for path in paths for each in (path, *path.rglob("*")) if each.is_file()]
    links = Counter(status.st_ino for status in files)
    size_by_inode = {each.st_ino: each.st_size for each in files if links[each.st_ino] == each.st_nlink}
    return sum(size_by_inode.values())
