"""`updip export`: finding a published result, choosing its items, and writing files without losing any."""

import difflib
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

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
    writer = wanted.writers.get(file.suffix.lower())
    if writer is None:
        raise InputError(
            f"{file}: {result} can be written as {', '.join(wanted.writers)}. End the name in one of those."
        )
    dataset = _chosen(wanted, result, choice)
    is_split = wanted.axis in dataset.dims and file.suffix.lower() not in wanted.holding_many
    items = {"": dataset}
    if is_split and dataset.sizes[wanted.axis] > 1:
        labels = [re.sub(r"[^\w-]", "_", each) for each in _labels(dataset, wanted.axis)]
        items = {
            f"_{label}{f'_{n}' * (labels.count(label) > 1)}": dataset.isel({wanted.axis: [n]})
            for n, label in enumerate(labels)
        }
    if not force and file.exists() and len(items) == 1:
        _refuse(file)
    file.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=file.parent, prefix=".updip-") as staging:
        for label, item in items.items():
            writer(
                Path(staging) / f"{file.stem}{label}{file.suffix}", item.isel({wanted.axis: 0}) if is_split else item
            )
        made = sorted(Path(staging).iterdir())
        for path in made:
            if not force and (file.parent / path.name).exists():
                _refuse(file.parent / path.name)
        return [path.replace(file.parent / path.name) for path in made]


def _refuse(path: Path) -> None:
    raise InputError(f"{path}: exists already. Choose another name, or give --force to replace it.")


def _published(out: Path) -> dict[str, xr.Dataset]:
    folders = [out.parent / "results"] if out.is_file() else [out / "results", out]
    if not (folders := [each for each in folders if (each / "run.json").is_file()]):
        raise InputError(
            f"{out}: holds no results. Name the folder of a study that has run, or the one given as --out."
        )
    check_whole(folders[0])
    return {path.stem: Source(path).open() for path in sorted(folders[0].glob("*.zarr"))}


def _name(result: str, exports: Mapping[str, Export], data: Mapping[str, xr.Dataset]) -> str:
    """A volume may be named by its variable alone, and a dataset of one volume by itself."""
    name = result.removesuffix(".zarr").replace("/", ".").replace(":", ".")
    if name in exports:
        return name
    for usual in (f"{name}.{name}", f"seismic.{name}"):
        if usual in exports:
            return usual
    if len(fitting := [each for each in exports if name in each.split(".")]) == 1:
        return fitting[0]
    if name in data and any(each.dims == AXES for each in data[name].values()):
        raise InputError(f"{result} holds several volumes. Choose from {', '.join(fitting)}.")
    nearest = difflib.get_close_matches(name, exports, n=1)
    hint = f"Did you mean {nearest[0]}? " if nearest else ""
    raise InputError(f"There is no result {result!r} to export. {hint}This study has {', '.join(exports)}.")


def _labels(dataset: xr.Dataset, axis: str) -> list[str]:
    return [str(each) for each in dataset["name" if "name" in dataset else axis].values.tolist()]


def _chosen(export: Export, result: str, choice: Mapping[str, str | None]) -> xr.Dataset:
    dataset = export.dataset
    if export.axis and not dataset.sizes[export.axis]:
        raise InputError(f"The study found no {result}, so there is nothing to export.")
    for axis, item in choice.items():
        if item is None:
            continue
        if axis != export.axis:
            raise InputError(f"--{axis}: {result} has no {axis}s to choose from.")
        item = dataset.attrs.get("cases", {}).get(item, item)
        labels, numbers = _labels(dataset, axis), [str(each) for each in dataset[axis].values.tolist()]
        if item not in (*labels, *numbers):
            raise InputError(f"--{axis} {item}: {result} has only {', '.join(labels)}.")
        dataset = dataset.isel({axis: [(labels if item in labels else numbers).index(item)]})
    return dataset
