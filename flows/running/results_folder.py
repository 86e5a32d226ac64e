"""Replacing the contents of `results/`, which always describes one run."""

import json
import os
import shutil
from pathlib import Path

from updip.numerics.errors import InputError
from updip.tasks.runtime.store.entries import FORMAT_VERSION

_OUTDATED = "outdated"


def swap_results(staging: Path, results: Path, names: list[str]) -> None:
    """Move in the named files and `run.json`. Earlier results that they do not replace go to `outdated/`."""
    results.mkdir(exist_ok=True)
    for name in set(_published(results)) - set(names):
        if (results / name).exists():
            (results / _OUTDATED).mkdir(exist_ok=True)
            _remove(results / _OUTDATED / name)
            (results / name).rename(results / _OUTDATED / name)
    for name in [*names, "run.json"]:
        if (results / name).is_dir():
            shutil.move(results / name, staging / f"{name}.old")
        shutil.move(staging / name, results / name)
        _remove(results / _OUTDATED / name)
    if (results / _OUTDATED).is_dir() and not any((results / _OUTDATED).iterdir()):
        (results / _OUTDATED).rmdir()


def count_files(dataset: Path) -> int:
    """Zarr reads a lost chunk as empty, so `run.json` notes how many there were."""
    return sum(len(files) for _, _, files in os.walk(dataset))


def check_whole(results: Path) -> None:
    """Refuse results of a newer format, or that have lost files."""
    try:
        record = json.loads((results / "run.json").read_text(encoding="utf-8"))
    except ValueError:
        raise InputError(f"{results / 'run.json'}: is damaged. Delete it and run the study again.") from None
    if record.get("format_version", 1) > FORMAT_VERSION:
        raise InputError(f"{results} was written by a newer Updip. Upgrade.")
    for name, count in record.get("files", {}).items():
        if 0 < (found := count_files(results / name)) < count:
            raise InputError(f"{results / name}: has {found} of its {count} files. Copy it again, or rerun the study.")


def _published(results: Path) -> list[str]:
    try:
        return [Path(name).name for name in json.loads((results / "run.json").read_text(encoding="utf-8"))["results"]]
    except (OSError, ValueError, KeyError):
        return ["forecast.csv"]


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)


def check_output_folder(out: Path) -> None:
    """Refuse a folder that cannot be made or written to."""
    existing = next(each for each in (out, *out.resolve().parents) if each.exists())
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise InputError(f"{out}: cannot be written to as a folder. Choose another with --out.")
