"""Stage `import_production`: the history of rates and pressures."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Literal, Protocol, Self

import xarray as xr
from pydantic import Field

from updip.datasets.production import ProductionDataset
from updip.datasets.typed import Datasets
from updip.formats.eclipse.summary import companion
from updip.formats.exports import Export, Exports
from updip.formats.notes import Notes
from updip.formats.production.history import SUMMARY_SUFFIXES, read_production, write_production
from updip.formats.production.settings import ProductionSettings
from updip.tasks.imports.import_deck import DeckEnsemble
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.input_keys import DecimalMark, Encoding
from updip.tasks.imports.well_parameters import Well
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage


class Production(Parameters):
    """The [production history](formats.md#production-history). Without one, a study gives a prior forecast."""

    path: Path
    """A CSV, TSV or xlsx table, an OFM `.vol` file, or an SMSPEC file."""
    units: Literal["metric", "field"] | None = None
    """For headings that state none: m3 and bar, or stb, Mscf and psia."""
    columns: dict[str, str] = Field({})
    """Headings to read as others, or as `""` to leave their columns out: `{"Q1" = "oil rate (stb/d)"}`."""
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    """For dates that fit more than one."""
    dates_are: Literal["period-start", "period-end"] | None = None
    """Which end of its period a row's date is. By default the last, but for volumes on the first of each month."""
    rates_are: Literal["calendar-day", "stream-day"] | None = None
    """For rates whose headings do not say: means over the whole period, or over the time on stream."""
    decimal_mark: DecimalMark | None = None
    """For numbers that fit either."""
    sheet: str | None = None
    """The worksheet, if several hold numbers."""
    encoding: Encoding | None = None
    """The code page, if it is neither Unicode nor Western Windows."""


class History(Production):
    """The table `[production]`, with what else its result depends on."""

    well_names: tuple[str, ...] = ()
    """The study's wells, whose spelling a name takes if it differs only in case."""
    companions: tuple[Path, ...] = ()
    """Both files of a summary, so that the cache notices a change in either."""

    @classmethod
    def of(cls, production: Production, well_names: set[str]) -> Self:
        """Add the study's wells, and the other file of an Eclipse summary, so that both enter the stage's key."""
        companions = []
        if production.path.suffix.lower() in SUMMARY_SUFFIXES:
            companions = [companion(production.path, suffix.upper()) for suffix in SUMMARY_SUFFIXES]
        return cls(**dict(production), well_names=tuple(sorted(well_names)), companions=tuple(companions))


def read_history(history: History) -> xr.Dataset:
    """Read the history into the stored form of a `ProductionDataset`, with the reader's notes."""
    notes = Notes()
    settings = ProductionSettings(**{each.name: getattr(history, each.name) for each in fields(ProductionSettings)})
    return read_production(history.path, notes, settings).assign_attrs(notes.as_attributes())


def run(parameters: History, context: Context) -> Outcome:
    stored = context.step("read production", read_history, parameters)
    production = ProductionDataset(stored.open())
    dates = production.dates.astype("datetime64[D]")
    figures: dict[str, float | str] = {"Wells": len(production.well_names), "Dates": f"{dates[0]} to {dates[-1]}"}
    return Outcome({"production": stored}, figures, production.warnings, {"assumed": production.assumed})


class _Named(Protocol):
    @property
    def name(self) -> str: ...


class _HasWells(Protocol):
    """What this stage reads of `[simulation]`, which belongs to a later package."""

    @property
    def wells(self) -> Sequence[_Named]: ...


def _parameters(production: Production, wells: tuple[Well, ...], simulation: _HasWells) -> History:
    names = {well.name for well in wells} | {well.name for well in simulation.wells}
    return History.of(production, names)


def _check_tables(seismic: Seismic | None, deck: DeckEnsemble | None) -> None:
    if not (seismic or deck):
        raise ValueError("[production] needs [seismic] or a [deck], which the study does not have")


def _check_inputs(production: Production, wells: tuple[Well, ...], simulation: _HasWells) -> Datasets:
    return {"production": read_history(_parameters(production, wells, simulation))}


def _export(name: str, data: Datasets) -> Exports:
    yield name, Export(data[name], {".csv": write_production})


STAGE = Stage(
    "import_production",
    run,
    group="import",
    table="production",
    parameters=_parameters,
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("production",),
    exports={"production": _export},
)
