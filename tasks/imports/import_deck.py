"""Stage `import_deck`: a deck and an ensemble of property files, in place of everything up to upscaling."""

import re
import tempfile
from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from updip.datasets.grid import grid_to_dataset, rock_to_dataset
from updip.formats.decks.copying import copy_deck
from updip.formats.decks.reading import Deck, read_deck
from updip.formats.eclipse.deck_text import DeckText
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.units import BAR, MILLIDARCY
from updip.numerics.structure.fault_traces import FaultFaces
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_OTHER_KEYWORDS = re.compile(rb"(?im)^\s*'?(MULT[XYZPF]|TRAN[XYZ]|PORV|SATNUM|SWAT|SWOF|EQUIL|PVT|WCON)")


class DeckEnsemble(Parameters):
    """A [study without seismic](methods/history-matching.md#without-seismic): a deck and its members."""

    path: Path
    """The deck. Its schedule runs through the history and the forecast."""
    include: str
    """The file with porosity or permeability that it includes, relative to the deck."""
    members: str
    """The files that take its place, one for each member, as a pattern relative to the deck: `"perm/*.inc"`."""
    engine: Literal["updip", "opm-flow"] = "updip"
    """The simulator. With either, Updip must be able to [read the deck](decks.md)."""
    time_limit_minutes: float = Field(60, gt=0)
    """For one member in OPM Flow."""

    def member_files(self) -> tuple[Path, ...]:
        """In the order of the numbers in their names."""
        try:
            found = [each for each in self.path.parent.glob(self.members) if each.is_file()]
        except (NotImplementedError, ValueError):  # What pathlib raises for an absolute or a malformed pattern.
            raise InputError(
                f'deck.members is {self.members!r}. Give a pattern relative to the deck, such as "perm/*.inc".'
            ) from None
        if len(found) < 2:
            raise InputError(
                f"deck.members: {len(found)} files beside {self.path} match {self.members!r}. It takes two or more."
            )
        return tuple(sorted(found, key=lambda each: re.sub(r"\d+", lambda number: number[0].zfill(12), str(each))))


class DeckFiles(DeckEnsemble):
    """The same, with all that it reads."""

    files: tuple[Path, ...] = ()
    includes: tuple[Path, ...] = ()

    @classmethod
    def of(cls, deck: DeckEnsemble) -> Self:
        includes, files = DeckText(deck.path, Notes()).included(), deck.member_files()
        if (deck.path.parent / deck.include).resolve() not in [each.resolve() for each in includes]:
            names = ", ".join(each.name for each in includes) or "nothing"
            raise InputError(f"deck.include is {deck.include!r}, but {deck.path} includes {names}.")
        for path in files:
            if re.search(rb"(?im)^\s*INCLUDE\b", path.read_bytes()):
                raise InputError(f"{path}: includes other files. Put a member's values into one.")
        return cls(**dict(deck), files=files, includes=tuple(includes))


def run(parameters: DeckFiles, context: Context) -> Outcome:
    plan = context.step(
        "read the deck",
        deck_plan,
        parameters.path,
        parameters.includes,
        parameters.engine,
        parameters.time_limit_minutes,
    )
    grid = context.step("read the grid", _grid, parameters.path, parameters.includes)
    rock = context.step("read the members", _rocks, parameters)
    figures = {
        "Members": len(parameters.files),
        "Active cells": int(grid.open()["active"].sum()),
        "Wells": plan.open().sizes["well"],
    }
    datasets = {"plan": plan, "coarse_grid": grid, "simulation_rock": rock}
    return Outcome(datasets, figures, plan.open().warnings, {"assumed": plan.open().assumed})


def deck_plan(path: Path, _includes: tuple[Path, ...], engine: str, minutes: float) -> xr.Dataset:
    """Like a study's `plan`, with the deck's text in place of perforations. A rate is 1 while its well is open."""
    deck = read_deck(path, notes := Notes())
    wells = {well.name: well for period in deck.schedule for well in period.wells}
    roles = {(well.name, well.injects) for period in deck.schedule for well in period.wells}
    if deck.model.phases != ("water", "oil") or len(roles) > len(wells) or not wells:
        raise InputError(f"{path}: a study needs a deck of oil and water, with wells that each keep one role.")
    with tempfile.TemporaryDirectory() as folder:
        copy_deck(path, copy := Path(folder) / "COPY.DATA", notes)
        text = np.frombuffer(copy.read_bytes(), np.uint8)
    assert deck.model.ijk is not None
    grid = _grid_of(deck)
    x, y = ([grid[axis].values[*deck.model.ijk[each.cells].T[:2]].mean() for each in wells.values()] for axis in "xy")
    is_open = [
        [any(well.name == name and all(well.rates.values()) for well in each.wells) for name in wells]
        for each in deck.schedule
    ]
    dates = pd.Timestamp(deck.start) + pd.to_timedelta(np.round([0, *(each.end_time for each in deck.schedule)]), "s")
    settings = {
        "engine": engine,
        "time_limit_minutes": minutes,
        "initial_pressure_bar": float(deck.initial.pressure.mean() / BAR),
    }
    return xr.Dataset(
        {
            "x": ("well", x, {"units": "m"}),
            "y": ("well", y, {"units": "m"}),
            "injects": ("well", [bool(each.injects) for each in wells.values()]),
            "rate": (("period", "well"), np.array(is_open, float)),
            "deck": ("byte", text),
        },
        {"well": list(wells), "date": dates.as_unit("ns")},
        {"parameters": settings, "history_periods": 0, "shape": list(deck.rock.grid.shape), **notes.as_attributes()},
    )


def _grid(path: Path, _includes: tuple[Path, ...]) -> xr.Dataset:
    return _grid_of(read_deck(path, Notes()))


def _grid_of(deck: Deck) -> xr.Dataset:
    none = np.zeros(deck.rock.grid.shape[:2], int)
    return grid_to_dataset(deck.rock.grid, FaultFaces(none, none), [none + 1.0] * 2)


def _rocks(parameters: DeckFiles) -> xr.Dataset:
    usual, rocks = read_deck(parameters.path, Notes()), []
    for path in parameters.files:
        deck = read_deck(parameters.path, Notes(), {(parameters.path.parent / parameters.include).resolve(): path})
        rocks.append(rock_to_dataset(deck.rock.porosity, deck.rock.permeability / MILLIDARCY))
        same = [
            np.array_equal(*(getattr(each.rock, name) for each in (deck, usual)))
            for name in ("number", "depth", "net_to_gross")
        ]
        if not all(same) or _OTHER_KEYWORDS.search(path.read_bytes()):
            raise InputError(
                f"{path}: changes the grid, its active cells, NTG or multipliers. "
                "A member may set PORO and the permeabilities."
            )
    found = xr.concat(rocks, "member").assign_coords(member=np.arange(len(rocks)))
    if all(each.equals(rocks[0]) for each in rocks):
        raise InputError(
            f"{parameters.files[0]} and the other members give the same rock. Is it set again after the INCLUDE?"
        )
    return found


def _parameters(deck: DeckEnsemble) -> DeckFiles:
    return DeckFiles.of(deck)


def _check_inputs(deck: DeckEnsemble) -> None:
    DeckFiles.of(deck)


STAGE = Stage(
    "import_deck",
    run,
    group="import",
    table="deck",
    parameters=_parameters,
    displaces=("import_seismic",),
    check_inputs=_check_inputs,
    gives=("plan", "coarse_grid", "simulation_rock"),
)
