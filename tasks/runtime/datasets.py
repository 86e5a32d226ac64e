"""Datasets on disk: how they are written, and the small references that tasks pass around."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import dask.array
import numpy as np
import xarray as xr
import zarr
from zarr.codecs import BloscCodec

from updip.datasets.typed import TypedDataset

_COMPRESSOR = BloscCodec(cname="lz4", shuffle="shuffle")

STORED_CHUNKS = "stored_chunks"
"""The key of a variable's encoding that asks for smaller chunks on disk than its Dask array has."""


@dataclass(frozen=True)
class Source:
    """A reference to a stored dataset, or to one member of it."""

    path: Path
    selected_member: int | None = None

    def member(self, number: int) -> Self:
        """Refer to the part of the dataset whose `member` coordinate is `number`."""
        return replace(self, selected_member=int(number))

    def chunked(self) -> xr.Dataset:
        """Open the dataset over Dask arrays, to build a graph from."""
        return self._selected(_open_zarr(self.path, chunks={}))

    def open(self) -> xr.Dataset:
        """Open the dataset without Dask, for code on a worker. Only what is indexed and then used gets read."""
        status = self.path.stat()
        # A deep copy has arrays of its own, so what the caller reads is not kept with the layout.
        return self._selected(_layout(self.path, status.st_ino, status.st_mtime_ns).copy(deep=True))

    def load(self) -> xr.Dataset:
        """Read the whole dataset into memory, which a seismic volume would not fit."""
        return self.open().load()

    def _selected(self, dataset: xr.Dataset) -> xr.Dataset:
        if self.selected_member is None:
            return dataset
        # What describes the whole ensemble is left out, or a member's key would change when the ensemble grows.
        own = dataset[[name for name, variable in dataset.data_vars.items() if "member" in variable.dims]]
        return own.sel(member=self.selected_member, drop=True).drop_attrs(deep=False)


@lru_cache(maxsize=64)
def _layout(path: Path, *_status: int) -> xr.Dataset:
    """Open a dataset once for as long as it is unchanged, since that takes longer than reading a small one."""
    return _open_zarr(path, chunks=None)


def _open_zarr(path: Path, chunks: dict[str, int] | None) -> xr.Dataset:
    return xr.open_zarr(path, chunks=chunks, consolidated=False, decode_timedelta=False).drop_encoding()


def stack(members: Mapping[int, Source]) -> xr.Dataset:
    """Join datasets of one layout lazily along a new `member` dimension, with the first one's coordinates."""
    numbers = sorted(members)
    first = members[numbers[0]].open()
    stacked = xr.Dataset(coords={**first.coords, "member": numbers}, attrs=first.attrs)

    # A member is read once, for all its variables.
    read = dask.delayed(Source.load, pure=True)
    loaded = [read(members[number]) for number in numbers]
    for name, variable in first.data_vars.items():
        layers = [dask.array.from_delayed(each[name].values, variable.shape, variable.dtype) for each in loaded]
        stacked[name] = (("member", *variable.dims), dask.array.stack(layers), variable.attrs)
    return stacked


def write_dataset(dataset: xr.Dataset | TypedDataset, path: Path) -> None:
    """Write unsharded, regular chunks; Dask arrays are computed on the way. Attributes must suit JSON."""
    _to_zarr(dataset, path, compute=True)


def write_datasets(datasets: Mapping[Path, xr.Dataset | TypedDataset], summary: Any) -> Any:
    """Write datasets and compute a summary of delayed values in one pass, so that they share their tasks.

    The variables that are Dask arrays must hold plain numbers.
    """
    arrays = []
    targets: list[Any] = []
    for path, dataset in datasets.items():
        # This writes all but the chunks of the Dask arrays.
        prepared = _to_zarr(dataset, path, compute=False)
        for name, variable in prepared.variables.items():
            if variable.chunks is not None:
                arrays.append(variable.data)
                targets.append(zarr.open_array(path / str(name), mode="r+").with_config({"write_empty_chunks": True}))

    # Dask optimises each collection by itself, as xarray's own delayed write has been. A task that two of them share
    # can then get two names, and run twice.
    writes = dask.array.store(arrays, targets, lock=False, compute=False)
    return dask.compute(summary, writes, optimize_graph=False)[0]


def _to_zarr(dataset: xr.Dataset | TypedDataset, path: Path, compute: Any) -> xr.Dataset:
    if isinstance(dataset, TypedDataset):
        dataset = dataset.data
    asked_chunks = {name: variable.encoding.get(STORED_CHUNKS) for name, variable in dataset.variables.items()}
    dataset = _with_plain_strings(dataset)
    encoding: dict[Any, dict[str, Any]] = {}
    for name, variable in list(dataset.variables.items()):
        if _is_text(variable) or not variable.ndim or not variable.size:
            continue
        encoding[name] = {"compressors": [_COMPRESSOR]}
        if asked_chunks[name]:
            # xarray refuses these unless each of Dask's chunks consists of whole ones.
            encoding[name]["chunks"] = asked_chunks[name]
        elif variable.chunks is not None:
            # Zarr's chunks are all of one shape, and two tasks that wrote into one would lose each other's work.
            regular = dict(zip(variable.dims, map(max, variable.chunks), strict=True))
            dataset[name] = variable.chunk(regular)
        elif variable.ndim > 2 and variable.dims[0] == "member":
            encoding[name]["chunks"] = (1, *variable.shape[1:])

    # Zarr would otherwise compare every chunk with the fill value, which takes about as long as compressing it.
    dataset.to_zarr(
        path, mode="w-", consolidated=False, zarr_format=3, encoding=encoding, write_empty_chunks=True, compute=compute
    )
    return dataset


def _is_text(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "UOT"


def _with_plain_strings(dataset: xr.Dataset) -> xr.Dataset:
    """Give text the type of variable length, which is the only one that Zarr 3 specifies."""
    dataset = dataset.drop_encoding()
    for name, variable in list(dataset.variables.items()):
        if _is_text(variable):
            text = np.asarray(variable.values).astype(np.dtypes.StringDType())
            dataset[name] = xr.Variable(variable.dims, text, variable.attrs)
    return dataset


def extend_dataset(source: Source, variables: xr.Dataset) -> None:
    """Add variables to a dataset that is still being built."""
    added = _with_plain_strings(variables).drop_attrs(deep=False).assign_attrs(source.open().attrs)
    added.to_zarr(source.path, mode="a", consolidated=False, zarr_format=3)
