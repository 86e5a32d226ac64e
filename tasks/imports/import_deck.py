"""Stage `import_deck`: a deck and an ensemble of property files, in place of everything up to upscaling."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from updip.datasets.grid import grid_to_dataset, rock_to_dataset
from updip.datasets.plan import DeckPlanDataset, PlanWells
from updip.formats.decks.copying import copy_deck
from updip.formats.decks.reading import BlackOilDeck, Deck, read_deck
from updip.formats.eclipse.deck_text import DeckText, UnsupportedError
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.model import Well
from updip.numerics.simulation.units import BAR, MILLIDARCY
from updip.numerics.structure.fault_traces import FaultFaces
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_OTHER_KEYWORDS = re.compile(rb"(?im)^\s*'?(MULT[XYZPF]|TRAN[XYZ]|PORV|SATNUM|SWAT|SWOF|EQUIL|PVT|WCON)")
"""What a member's file may not set, since a member keeps only its porosity and permeability."""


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
        """Find the members' files, in the order of the numbers in their names."""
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
        return tuple(sorted(found, key=_with_padded_numbers))


def _with_padded_numbers(path: Path) -> str:
    """Spell a path so that 2.inc sorts before 10.inc."""
    return re.sub(r"\d+", lambda number: number[0].zfill(12), str(path))


class DeckFiles(DeckEnsemble):
    """The table `[deck]` with every file that it leads to, so that the cache notices a change in any of them."""

    files: tuple[Path, ...] = ()
    includes: tuple[Path, ...] = ()

    @classmethod
    def of(cls, deck: DeckEnsemble) -> Self:
        """Find the deck's includes and its members' files, so that their contents enter the stage's key."""
        includes = DeckText(deck.path, Notes()).included()
        files = deck.member_files()
        if (deck.path.parent / deck.include).resolve() not in [each.resolve() for each in includes]:
            names = ", ".join(each.name for each in includes) or "nothing"
            raise InputError(f"deck.include is {deck.include!r}, but {deck.path} includes {names}.")
        for path in files:
            if re.search(rb"(?im)^\s*INCLUDE\b", path.read_bytes()):
                raise InputError(f"{path}: includes other files. Put a member's values into one.")
        return cls(**dict(deck), files=files, includes=tuple(includes))


def run(parameters: DeckFiles, context: Context) -> Outcome:
    stored_plan = context.step(
        "read the deck",
        deck_plan,
        parameters.path,
        parameters.includes,
        parameters.engine,
        parameters.time_limit_minutes,
    )
    grid = context.step("read the grid", _read_grid, parameters.path, parameters.includes)
    rock = context.step("read the members", _read_rocks, parameters)
    plan = DeckPlanDataset(stored_plan.open())
    figures = {
        "Members": len(parameters.files),
        "Active cells": int(grid.open()["active"].sum()),
        "Wells": len(plan.well_names),
    }
    datasets = {"plan": stored_plan, "coarse_grid": grid, "simulation_rock": rock}
    return Outcome(datasets, figures, plan.warnings, {"assumed": plan.assumed})


def deck_plan(path: Path, _includes: tuple[Path, ...], engine: str, minutes: float) -> xr.Dataset:
    """Read a deck into the stored form of a `DeckPlanDataset`. The includes are arguments for the cache's sake."""
    notes = Notes()
    try:
        deck = read_deck(path, notes)
    except UnsupportedError as error:
        raise InputError(f"{error}\nA study reads its deck whichever engine it has, so there these must go.") from None
    if isinstance(deck, BlackOilDeck) and deck.restart:
        raise InputError(f"{path}: is a restart. A study needs a deck that runs from the start.")
    wells = {well.name: well for period in deck.schedule for well in period.wells}
    roles = {(well.name, well.injects) for period in deck.schedule for well in period.wells}
    if deck.model.phases != ("water", "oil") or len(roles) > len(wells) or not wells:
        raise InputError(f"{path}: a study needs a deck of oil and water, with wells that each keep one role.")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "COPY.DATA"
        copy_deck(path, copy, notes)
        text = copy.read_bytes()

    is_open = []
    for period in deck.schedule:
        flowing = {well.name for well in period.wells if all(well.rates.values())}  # A limit of 0 stops a well.
        is_open.append([name in flowing for name in wells])
    seconds = np.round([0, *(period.end_time for period in deck.schedule)])
    dates = pd.Timestamp(deck.start) + pd.to_timedelta(seconds, "s")
    plan = DeckPlanDataset.build(
        _plan_wells(deck, list(wells.values())),
        dates.as_unit("ns"),
        np.array(is_open),
        text,
        grid_shape=deck.rock.grid.shape,
        engine=engine,
        time_limit_minutes=minutes,
        initial_pressure_bar=float(deck.initial.pressure.mean() / BAR),
        notes=notes.as_attributes(),
    )
    return plan.data


def _plan_wells(deck: Deck, wells: Sequence[Well]) -> PlanWells:
    """Place each well at the mean of its perforations' columns."""
    assert deck.model.ijk is not None
    grid = _grid_of(deck)
    x = []
    y = []
    for well in wells:
        i, j, _ = deck.model.ijk[well.cells].T
        x.append(grid["x"].values[i, j].mean())
        y.append(grid["y"].values[i, j].mean())
    return PlanWells([well.name for well in wells], x, y, [bool(well.injects) for well in wells])


def _read_grid(path: Path, _includes: tuple[Path, ...]) -> xr.Dataset:
    return _grid_of(read_deck(path, Notes()))


def _grid_of(deck: Deck) -> xr.Dataset:
    """Keep the geometry alone, for maps and volumes. The deck's text holds its faults and multipliers."""
    columns = deck.rock.grid.shape[:2]
    unfaulted = np.zeros(columns, int)
    return grid_to_dataset(deck.rock.grid, FaultFaces(unfaulted, unfaulted), [np.ones(columns), np.ones(columns)])


def _read_rocks(parameters: DeckFiles) -> xr.Dataset:
    """Read the deck once with each member's file in place of the include, since its keywords may act on that."""
    original = read_deck(parameters.path, Notes())
    include = (parameters.path.parent / parameters.include).resolve()
    rocks = []
    for path in parameters.files:
        deck = read_deck(parameters.path, Notes(), {include: path})
        rocks.append(rock_to_dataset(deck.rock.porosity, deck.rock.permeability / MILLIDARCY))
        has_same_cells = all(
            np.array_equal(getattr(deck.rock, name), getattr(original.rock, name))
            for name in ("number", "depth", "net_to_gross")
        )
        if not has_same_cells or _OTHER_KEYWORDS.search(path.read_bytes()):
            raise InputError(
                f"{path}: changes the grid, its active cells, NTG or multipliers. "
                "A member may set PORO and the permeabilities."
            )
    if all(rock.equals(rocks[0]) for rock in rocks):
        raise InputError(
            f"{parameters.files[0]} and the other members give the same rock. Is it set again after the INCLUDE?"
        )
    return xr.concat(rocks, "member").assign_coords(member=np.arange(len(rocks)))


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
