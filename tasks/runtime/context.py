"""What a running stage can reach: its inputs, its random numbers and the workers."""

import zlib
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from updip.datasets.typed import TypedDataset
from updip.tasks.runtime.datasets import Source, write_dataset, write_datasets
from updip.tasks.runtime.faults import MembersFailedError, describe, is_the_members_own
from updip.tasks.runtime.pieces import Executor, Piece
from updip.tasks.runtime.store.entries import Store
from updip.tasks.runtime.store.keys import code_key, key_of

Result = TypeVar("Result")


@dataclass
class Context:
    """Given to a stage's `run` function, which orchestrates and leaves the computing to workers.

    Functions sent to workers are module-level. Their arguments are plain values, parameter models, dataclasses,
    seeds, small arrays and `Source` references.
    """

    stage: str
    inputs: Mapping[str, Source]
    """The datasets of the stages that this one needs, by dataset name."""
    study_seed: int | None
    store: Store
    executor: Executor
    scratch_folder: Path
    least_members: int
    """The smallest ensemble with which the run may go on."""
    failures: dict[str, str] = field(default_factory=dict)
    """The cause of each member that a fan-out lost, by the member's name."""
    pieces: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.scratch_folder.mkdir()
        self._token.touch()

    @property
    def _token(self) -> Path:
        return self.scratch_folder / "in use"

    def seed(self, *position: int) -> np.random.SeedSequence:
        """Randomness that depends only on the study's seed, the stage and a position such as a member's number."""
        if self.study_seed is None:
            raise RuntimeError(f"stage {self.stage} draws random numbers, so it must be declared with seeded=True")
        return np.random.SeedSequence(self.study_seed, spawn_key=(zlib.crc32(self.stage.encode()), *map(int, position)))

    def say(self, message: str) -> None:
        """Tell the user what the stage is doing."""
        self.executor.report(message)

    def compute(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run a function on a worker and return its small result, which is not cached."""
        return self.executor.call(function, *arguments)

    def scratch(self, name: str, dataset: xr.Dataset | TypedDataset) -> Source:
        """Compute a Dask-backed dataset to disk, where it lasts until the stage ends."""
        self.executor.check()
        path = self.scratch_folder / f"{name}.zarr"
        write_dataset(dataset, path)
        return Source(path)

    def scratch_with(
        self, datasets: Mapping[str, xr.Dataset | TypedDataset], summary: Any
    ) -> tuple[dict[str, Source], Any]:
        """Do what `scratch` does for each dataset, and compute delayed values from the same tasks on the way."""
        self.executor.check()
        sources = {name: Source(self.scratch_folder / f"{name}.zarr") for name in datasets}
        computed = write_datasets({sources[name].path: dataset for name, dataset in datasets.items()}, summary)
        return sources, computed

    def step(self, name: str, function: Callable[..., xr.Dataset], *arguments: Any) -> Source:
        """Run a function as its own task, and cache its dataset under its code and the contents of its arguments."""
        piece = self._piece(name, function, arguments)
        for _, error in self.executor.make([piece]):
            if error:
                raise error
        return piece.source

    def fan_out(
        self,
        name: str,
        function: Callable[..., xr.Dataset],
        arguments: Mapping[int, tuple[Any, ...]],
        at_least: int | None = None,
        names: Mapping[int, str] | None = None,
    ) -> dict[int, Source]:
        """Run one `step` for each number, side by side, and return those that finished, in order.

        All must finish unless `at_least` allows fewer; an ensemble passes `least_members`. A fault of the input, the
        disk or the cluster ends the stage at once. A stage that lost members is never final: the next run tries them.
        `names` are for steps that are no members.
        """
        pieces = {
            number: self._piece((names or {}).get(number, f"{name} {number}"), function, each)
            for number, each in sorted(arguments.items())
        }
        errors: dict[str, Exception] = {}
        with closing(self.executor.make(list(pieces.values()))) as outcomes:
            for done, (piece, error) in enumerate(outcomes, start=1):
                if isinstance(error, OSError):
                    raise MembersFailedError(
                        f"{piece.name}: {describe(error)}", {piece.name: describe(error)}
                    ) from error
                if error and not is_the_members_own(error):
                    raise error
                if error:
                    errors[piece.name] = error
                self.executor.report(name, done, len(pieces))
        self.failures |= {each.name: describe(errors[each.name]) for each in pieces.values() if each.name in errors}
        finished = {number: piece.source for number, piece in pieces.items() if piece.name not in errors}
        if errors:
            self.require(len(finished), len(pieces), len(pieces) if at_least is None else at_least)
        return finished

    def require(self, finished: int, tried: int, needed: int) -> None:
        """Fail the stage if the losses leave too few."""
        if finished < min(needed, tried):
            first, cause = next(iter(self.failures.items()))
            message = f"{finished} of {tried} finished and {min(needed, tried)} are needed; {first}: {cause}"
            raise MembersFailedError(message, self.failures)

    def _piece(self, name: str, function: Callable[..., xr.Dataset], arguments: tuple[Any, ...]) -> Piece:
        key = key_of(function.__qualname__, code_key(function), arguments)
        self.pieces.append(key)
        return Piece(name, self.store.entry("pieces", key), function, arguments, self._token)
