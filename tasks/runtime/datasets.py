"""Datasets on disk: how they are written, and the small references that tasks pass around."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import dask.array
import numpy as np
import xarray as xr
import zarr
from zarr.codecs import BloscCodec

from updip.datasets.typed import TypedDataset

_COMPRESSOR = BloscCodec(cname="lz4", shuffle="shuffle")


@dataclass(frozen=True)
class Source:
    """A reference to a stored dataset, or to one member of it."""

    path: Path
    selected_member: int | None = None

    def member(self, number: int) -> Self:
        """The part of the dataset whose `member` coordinate is `number`."""
        return replace(self, selected_member=int(number))

    def chunked(self) -> xr.Dataset:
        """The dataset over Dask arrays, to build a graph from."""
        return self._open({})

    def open(self) -> xr.Dataset:
        """The dataset without Dask: only what is indexed and then used gets read. For code on a worker."""
        return self._open(None)

    def load(self) -> xr.Dataset:
        """The whole dataset in memory. Not for seismic volumes."""
        return self.open().load()

    def _open(self, chunks: dict[str, int] | None) -> xr.Dataset:
        dataset = xr.open_zarr(self.path, chunks=chunks, consolidated=False, decode_timedelta=False).drop_encoding()
        if self.selected_member is None:
            return dataset
        # What describes the whole ensemble is left out, or a member's key would change when the ensemble grows.
        own = dataset[[name for name, variable in dataset.data_vars.items() if "member" in variable.dims]]
        return own.sel(member=self.selected_member, drop=True).drop_attrs(deep=False)


def stack(members: Mapping[int, Source]) -> xr.Dataset:
    """Join datasets of one layout lazily along a new `member` dimension, with the first one's coordinates."""
    numbers = sorted(members)
    first = members[numbers[0]].open()
    stacked = xr.Dataset(coords={**first.coords, "member": numbers}, attrs=first.attrs)
    read = dask.delayed(Source.load, pure=True)
    loaded = [read(members[number]) for number in numbers]
    for name, variable in first.data_vars.items():
        layers = [dask.array.from_delayed(each[name].values, variable.shape, variable.dtype) for each in loaded]
        stacked[name] = (("member", *variable.dims), dask.array.stack(layers), variable.attrs)
    return stacked


def write_dataset(dataset: xr.Dataset | TypedDataset, path: Path) -> None:
    """Write unsharded, regular chunks; Dask arrays are computed on the way. Attributes must suit JSON."""
    if isinstance(dataset, TypedDataset):
        dataset = dataset.data
    dataset = _with_plain_strings(dataset)
    encoding: dict[Any, dict[str, Any]] = {}
    for name, variable in list(dataset.variables.items()):
        if variable.dtype.kind not in "UOT" and variable.ndim and variable.size:
            encoding[name] = {"compressors": [_COMPRESSOR]}
            if variable.chunks is not None:
                dataset[name] = variable.chunk(dict(zip(variable.dims, map(max, variable.chunks), strict=True)))
            elif variable.ndim > 2 and variable.dims[0] == "member":
                encoding[name]["chunks"] = (1, *variable.shape[1:])
    dataset.to_zarr(path, mode="w-", consolidated=False, zarr_format=3, encoding=encoding)


def _with_plain_strings(dataset: xr.Dataset) -> xr.Dataset:
    """Zarr 3 specifies strings of variable length only."""
    dataset = dataset.drop_encoding()
    for name, variable in list(dataset.variables.items()):
        if variable.dtype.kind in "UOT":
            text = np.asarray(variable.values).astype(np.dtypes.StringDType())
            dataset[name] = xr.Variable(variable.dims, text, variable.attrs)
    return dataset


def extend_dataset(source: Source, variables: xr.Dataset) -> None:
    """Add variables to a dataset that is still being built."""
    added = _with_plain_strings(variables).drop_attrs(deep=False).assign_attrs(source.open().attrs)
    added.to_zarr(source.path, mode="a", consolidated=False, zarr_format=3)


@dataclass(frozen=True)
class Blank:
    """A variable of a stored dataset, for workers to fill."""

    path: Path

    @classmethod
    def add(
        cls,
        source: Source,
        name: str,
        axes: tuple[str, ...],
        shape: tuple[int, ...],
        chunks: tuple[int, ...],
        attrs: Mapping[str, Any] | None = None,
        dtype: str = "f4",
    ) -> Self:
        coordinates = [
            str(name) for name, each in source.open().coords.items() if each.dims != (name,) and {*each.dims} <= {*axes}
        ]
        zarr.create_array(
            source.path,
            name=name,
            shape=shape,
            chunks=chunks,
            dtype=dtype,
            compressors=_COMPRESSOR,
            fill_value=np.nan if dtype == "f4" else 0,
            dimension_names=axes,
            attributes={"coordinates": " ".join(sorted(coordinates)), **(attrs or {})},
        )
        return cls(source.path / name)

    def fill(self, region: tuple[slice, ...], values: np.ndarray) -> None:
        """The region must consist of whole chunks, since two writers of one chunk lose each other's work."""
        zarr.open_array(self.path, mode="r+").with_config({"write_empty_chunks": True})[region] = values
