"""Pieces: the separately cached parts of a stage, such as one member or one smoother update."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeVar

import xarray as xr

from updip.tasks.runtime.datasets import Source, write_dataset
from updip.tasks.runtime.faults import ClusterError
from updip.tasks.runtime.store.entries import Entry

Result = TypeVar("Result")


@dataclass(frozen=True)
class Piece:
    """One call of a function that returns a dataset, and the entry that keeps the dataset."""

    name: str
    entry: Entry
    function: Callable[..., xr.Dataset]
    arguments: tuple[Any, ...]
    stage_token: Path
    """A file that lasts as long as the stage's scratch datasets do."""

    @property
    def source(self) -> Source:
        """Where its dataset is, once it has been made."""
        return Source(self.entry.path / "piece.zarr")

    def make(self) -> None:
        """Compute and store the dataset, unless the store has it."""

        def build(folder: Path) -> dict[str, str]:
            write_dataset(self.function(*self.arguments), folder / "piece.zarr")
            # A worker can outlive its run, and a dataset that was removed under it reads as NaN.
            if not self.stage_token.exists():
                raise ClusterError(f"The stage ended while {self.name} was still being computed.")
            return {"name": self.name}

        self.entry.ensure(build)


class Executor(Protocol):
    """Where a stage's computing happens."""

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run a function and wait for its result."""

    def make(self, pieces: Sequence[Piece]) -> Generator[tuple[Piece, Exception | None], None, None]:
        """Make all pieces, yielding each with its error, if any, in any order. Closing it starts no more."""

    def report(self, message: str, done: int = 0, total: int | None = None) -> None:
        """Tell the user what the stage is doing."""

    def check(self) -> None:
        """Raise if the run must stop, or if what its workers computed cannot be trusted."""


class InProcess:
    """Computes in the calling thread, with neither Prefect nor a cluster: for tests and for debugging a stage."""

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run the function here."""
        return function(*arguments)

    def make(self, pieces: Sequence[Piece]) -> Generator[tuple[Piece, Exception | None], None, None]:
        """Make the pieces one after another."""
        for piece in pieces:
            try:
                piece.make()
            except Exception as error:
                yield piece, error
            else:
                yield piece, None

    def report(self, message: str, done: int = 0, total: int | None = None) -> None:
        """Nobody is watching."""

    def check(self) -> None:
        """There are no workers to distrust."""
