"""Stages without a store, for experiments of thousands of members that each take less time than writing one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from updip.datasets.typed import TypedDataset
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.pieces import InProcess
from updip.tasks.runtime.stage import Outcome, Stage


@dataclass(frozen=True, eq=False)
class Held(Source):
    path: Path = Path()
    dataset: xr.Dataset = field(default_factory=xr.Dataset)

    def chunked(self) -> xr.Dataset:
        return self.open()

    def open(self) -> xr.Dataset:
        if self.selected_member is None:
            return self.dataset.copy()
        own = self.dataset[[name for name, each in self.dataset.data_vars.items() if "member" in each.dims]]
        return own.sel(member=self.selected_member, drop=True).drop_attrs(deep=False).copy(deep=True)

    def __dask_tokenize__(self) -> tuple[int, int | None]:
        return id(self.dataset), self.selected_member


def held(dataset: xr.Dataset | TypedDataset | Source) -> Source:
    """Compute a dataset, and keep it in memory behind the interface of a stored one."""
    if isinstance(dataset, Source):
        return dataset
    if isinstance(dataset, TypedDataset):
        dataset = dataset.data
    return Held(dataset=dataset.compute(scheduler="synchronous"))


class _Context(Context):
    def __post_init__(self) -> None:
        """It needs no folder."""

    def scratch(self, name: str, dataset: xr.Dataset | TypedDataset) -> Source:
        return held(dataset)

    def step(self, name: str, function: Callable[..., xr.Dataset], *arguments: Any) -> Source:
        return held(function(*arguments))

    def fan_out(
        self,
        name: str,
        function: Callable[..., xr.Dataset],
        arguments: Mapping[int, tuple[Any, ...]],
        at_least: int | None = None,
        names: Mapping[int, str] | None = None,
    ) -> dict[int, Source]:
        """Run every step. One that fails ends the experiment."""
        return {number: held(function(*each)) for number, each in sorted(arguments.items())}


def run_stage(stage: Stage, parameters: Parameters, inputs: dict[str, Source], seed: int) -> Outcome:
    """Its datasets are added to `inputs`."""
    outcome = stage.run(parameters, _Context(stage.name, inputs, seed, None, InProcess(), Path(), 2))
    inputs |= {name: held(each) for name, each in outcome.datasets.items()}
    return outcome
