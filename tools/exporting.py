"""`updip export`: finding a published result, choosing its items, and writing files without losing any."""

import difflib
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from updip.datasets.ensemble import named_cases
from updip.datasets.survey import AXES
from updip.flows.running.results_folder import check_whole
from updip.formats.exports import Export
from updip.numerics.errors import InputError
from updip.tasks.runtime.datasets import Source
from updip.tools.export_formats import exports_of


def export(out: Path, result: str, file: Path, choice: Mapping[str, str | None], force: bool = False) -> list[Path]:
    """Write a result in the format that the file's suffix implies, and return the files written.

    `choice` names an item by axis, such as a `member`. Where a format holds one item and none is chosen, each gets a
    file with its name added.
    """
    data = _published(out)
    exports = exports_of(data)
    wanted = exports[_name(result, exports, data)]
    suffix = file.suffix.lower()
    writer = wanted.writers.get(suffix)
    if writer is None:
        suffixes = ", ".join(wanted.writers)
        raise InputError(f"{file}: {result} can be written as {suffixes}. End the name in one of those.")

    dataset = _chosen(wanted, result, choice)
    items = {"": dataset}
    if wanted.axis in dataset.dims and suffix not in wanted.holding_many:
        items = _split(dataset, wanted.axis)
    if not force and file.exists() and len(items) == 1:
        _refuse(file)

    # A writer may make several files, such as a deck's includes. None is moved into place until all are written.
    file.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=file.parent, prefix=".updip-") as staging:
        for ending, item in items.items():
            writer(Path(staging) / f"{file.stem}{ending}{file.suffix}", item)
        targets = {made: file.parent / made.name for made in sorted(Path(staging).iterdir())}
        for target in targets.values():
            if not force and target.exists():
                _refuse(target)
        return [made.replace(target) for made, target in targets.items()]


def _split(dataset: xr.Dataset, axis: str) -> dict[str, xr.Dataset]:
    """Give each item along an axis under the ending that its file's name gets."""
    if dataset.sizes[axis] == 1:
        return {"": dataset.isel({axis: 0})}
    labels = [re.sub(r"[^\w-]", "_", label) for label in _labels(dataset, axis)]
    items = {}
    for number, label in enumerate(labels):
        ending = f"_{label}" if labels.count(label) == 1 else f"_{label}_{number}"
        items[ending] = dataset.isel({axis: number})
    return items


def _refuse(path: Path) -> None:
    raise InputError(f"{path}: exists already. Choose another name, or give --force to replace it.")


def _published(out: Path) -> dict[str, xr.Dataset]:
    """Open the results, given their folder, the one above it, or a study file in that."""
    candidates = [out.parent / "results"] if out.is_file() else [out / "results", out]
    for folder in candidates:
        if (folder / "run.json").is_file():
            check_whole(folder)
            return {path.stem: Source(path).open() for path in sorted(folder.glob("*.zarr"))}
    raise InputError(f"{out}: holds no results. Name the folder of a study that has run, or the one given as --out.")


def _name(result: str, exports: Mapping[str, Export], data: Mapping[str, xr.Dataset]) -> str:
    """Find the export that the user means. A volume may go by its variable alone, or by its dataset if it has one."""
    name = result.removesuffix(".zarr").replace("/", ".").replace(":", ".")
    if name in exports:
        return name
    for usual in (f"{name}.{name}", f"seismic.{name}"):
        if usual in exports:
            return usual
    fitting = [each for each in exports if name in each.split(".")]
    if len(fitting) == 1:
        return fitting[0]
    if name in data and any(each.dims == AXES for each in data[name].values()):
        raise InputError(f"{result} holds several volumes. Choose from {', '.join(fitting)}.")
    nearest = difflib.get_close_matches(name, exports, n=1)
    hint = f"Did you mean {nearest[0]}? " if nearest else ""
    raise InputError(f"There is no result {result!r} to export. {hint}This study has {', '.join(exports)}.")


def _labels(dataset: xr.Dataset, axis: str) -> list[str]:
    """Give the items' names, or their numbers if they have none."""
    labels = dataset.get("name", dataset[axis])
    return [str(each) for each in labels.values.tolist()]


def _chosen(export: Export, result: str, choice: Mapping[str, str | None]) -> xr.Dataset:
    """Narrow an export to the item that the user chose, if any."""
    dataset = export.dataset
    if export.axis and not dataset.sizes[export.axis]:
        raise InputError(f"The study found no {result}, so there is nothing to export.")
    for axis, item in choice.items():
        if item is None:
            continue
        if axis != export.axis:
            raise InputError(f"--{axis}: {result} has no {axis}s to choose from.")
        item = named_cases(dataset).get(item, item)
        labels = _labels(dataset, axis)
        numbers = [str(each) for each in dataset[axis].values.tolist()]
        if item not in (*labels, *numbers):
            raise InputError(f"--{axis} {item}: {result} has only {', '.join(labels)}.")
        position = labels.index(item) if item in labels else numbers.index(item)
        dataset = dataset.isel({axis: [position]})
    return dataset
