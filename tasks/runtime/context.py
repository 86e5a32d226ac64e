"""What a running stage can reach: its inputs, its random numbers and the workers."""

import logging
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from updip.numerics.errors import InputError
from updip.numerics.fingerprint import code_fingerprint
from updip.tasks.runtime.datasets import Source, write_dataset
from updip.tasks.runtime.keys import key_of
from updip.tasks.runtime.pieces import Executor, Piece
from updip.tasks.runtime.store import Store

Result = TypeVar("Result")
progress = logging.getLogger("updip.progress")


class MembersFailedError(RuntimeError):
    """Too few members of a fan-out finished for the stage to go on."""

    def __init__(self, message: str, failures: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.failures = dict(failures or {})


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
    failures: dict[str, str] = field(default_factory=dict)
    """The cause of each member that a fan-out lost, by the member's name."""
    pieces: list[str] = field(default_factory=list)

    def seed(self, *position: int) -> np.random.SeedSequence:
        """Randomness that depends only on the study's seed, the stage and a position such as a member's number."""
        if self.study_seed is None:
            raise RuntimeError(f"stage {self.stage} draws random numbers, so it must be declared with seeded=True")
        return np.random.SeedSequence(self.study_seed, spawn_key=(zlib.crc32(self.stage.encode()), *map(int, position)))

    def say(self, message: str) -> None:
        """Tell the user what the stage is doing."""
        progress.info(message, extra={"stage": self.stage})

    def compute(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run a function on a worker and return its small result, which is not cached."""
        return self.executor.call(function, *arguments)

    def scratch(self, name: str, dataset: xr.Dataset) -> Source:
        """Compute a Dask-backed dataset to disk, where it lasts until the stage ends."""
        path = self.scratch_folder / f"{name}.zarr"
        write_dataset(dataset, path)
        return Source(path)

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
    ) -> dict[int, Source]:
        """Run one `step` for each number, side by side, and return those that finished, in order.

        All must finish unless `at_least` allows fewer. Even then only an `ArithmeticError`, which a second try would
        repeat, may cost a member: any other fails the stage, so that a passing fault is never cached as a result.
        """
        pieces = {number: self._piece(f"{name} {number}", function, each) for number, each in sorted(arguments.items())}
        errors: dict[str, Exception] = {}
        for done, (piece, error) in enumerate(self.executor.make(list(pieces.values())), start=1):
            if error:
                errors[piece.name] = error
            progress.info(name, extra={"stage": self.stage, "done": done, "total": len(pieces)})
        for error in errors.values():
            if isinstance(error, InputError):
                raise error
        finished = {number: piece.source for number, piece in pieces.items() if piece.name not in errors}
        self.failures |= {each: f"{type(errors[each]).__name__}: {errors[each]}" for each in sorted(errors)}
        repeatable = all(isinstance(error, ArithmeticError) for error in errors.values())
        needed = at_least if at_least is not None and repeatable else len(pieces)
        if errors and len(finished) < needed:
            first = min(errors)
            raise MembersFailedError(
                f"{len(finished)} of {len(pieces)} finished and {needed} are needed; {first}: {self.failures[first]}",
                self.failures,
            ) from errors[first]
        return finished

    def _piece(self, name: str, function: Callable[..., xr.Dataset], arguments: tuple[Any, ...]) -> Piece:
        key = key_of(function.__qualname__, code_fingerprint(function.__module__), arguments)
        self.pieces.append(key)
        return Piece(name, self.store.entry("pieces", key), function, arguments)
