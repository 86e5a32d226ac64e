"""Stage `import_horizons`: an interpreter's horizons, in place of those that `extrema` would find."""

from itertools import pairwise
from pathlib import Path

import dask
import numpy as np
import xarray as xr

from updip.datasets.survey import sample_interval
from updip.datasets.typed import Datasets
from updip.formats.notes import Notes
from updip.formats.surfaces.gridded import GriddedSurface
from updip.formats.surfaces.picks import Picks, read_horizon
from updip.formats.surfaces.placing import Placer
from updip.formats.tables.table import TableSettings
from updip.numerics.structure.extrema import dominant_period, find_extrema
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.input_keys import Crs, DecimalMark, Name, VerticalUnit, check_names_differ
from updip.tasks.imports.survey_checks import check_crs_can_be_converted, check_is_large_enough, is_quick_to_read
from updip.tasks.runtime.blocks.halos import Block, blocks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_TILE = (96, 96)


class Horizon(Parameters):
    """A [horizon to import](exchange.md#importing). With any, the stage `extrema` does not run."""

    path: Path
    """An IRAP or ZMAP+ grid, or a table of picks, in the seismic's domain."""
    name: Name | None = None
    """For `[zone]` and the report. By default, the file's."""
    crs: Crs | None = None
    """Its coordinate system, if it is not the seismic's."""
    z_unit: VerticalUnit | None = None
    """By default, the unit that puts it within the seismic."""
    columns: tuple[str, ...] = ()
    """Headings to use in place of a table's, such as `["inline", "crossline", "-", "z"]`."""
    decimal_mark: DecimalMark | None = None
    """For a table whose numbers fit either."""
    sheet: str | None = None
    """The worksheet, if several hold numbers."""

    @property
    def name_or_stem(self) -> str:
        """The name that other tables know it by."""
        return self.name or self.path.stem

    def read(self, notes: Notes) -> GriddedSurface | Picks:
        return read_horizon(self.path, notes, TableSettings(self.sheet, self.decimal_mark), self.columns)

    def on_survey(self, seismic: xr.Dataset, notes: Notes) -> np.ndarray:
        return Placer(seismic, self.path, notes, self.crs, self.z_unit).horizon(self.read(notes))


class Horizons(Parameters):
    """All imported horizons of a study."""

    horizons: tuple[Horizon, ...]


def run(parameters: Horizons, context: Context) -> Outcome:
    source = context.inputs["seismic"]
    seismic, placed = source.open(), dask.compute(*(dask.delayed(_place)(each, source) for each in parameters.horizons))
    position = np.stack([each for each, _ in placed])
    # By how far each lies below the others where they overlap, since they may cover different parts of a slope.
    below = [
        sum(np.sign(_median(one - other)) or np.sign(_median(one) - _median(other)) for other in position)
        for one in position
    ]
    order = np.argsort(below, kind="stable")
    position, names = position[order], [parameters.horizons[n].name or parameters.horizons[n].path.stem for n in order]
    squares, amplitude = blocks_of(position.shape[1:], _TILE, (0, 0)), np.empty_like(position)
    samples = dask.compute(*(dask.delayed(_sample)(source, position[:, *tile.own], tile) for tile in squares))
    for tile, (values, _) in zip(squares, samples, strict=True):
        amplitude[:, *tile.own] = values
    periods = [period for _, period in samples if period]
    live, axes = seismic["live"].values, ("horizon", "inline", "crossline")
    coverage = (np.isfinite(position) & live).sum(axis=(1, 2)) / live.sum()
    horizons = xr.Dataset(
        {
            "position": (axes, position, seismic["z"].attrs),
            "amplitude": (axes, amplitude),
            "polarity": ("horizon", np.where(np.nansum(amplitude, axis=(1, 2)) < 0, -1, 1)),
            "coverage": ("horizon", coverage),
        },
        {**seismic["live"].coords, "horizon": np.arange(len(names)), "name": ("horizon", names)},
        {"dominant_period": float(np.median(periods or [8])) * sample_interval(seismic)},
    )
    warnings = [text for _, notes in placed for text in notes.warnings]
    for (upper, above), (lower, under) in pairwise(zip(names, position, strict=True)):
        if crossing := int((under < above - 0.01).sum()):
            warnings.append(f"The horizons {upper} and {lower} cross at {crossing} traces.")
    figures = {
        f"Traces that {name} covers (%)": 100 * float(share) for name, share in zip(names, coverage, strict=True)
    }
    return Outcome(
        {"horizons": horizons}, figures, warnings, {"assumed": [text for _, notes in placed for text in notes.assumed]}
    )


def _median(values: np.ndarray) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else 0.0


def _place(horizon: Horizon, seismic: Source) -> tuple[np.ndarray, Notes]:
    notes = Notes()
    return horizon.on_survey(seismic.open(), notes).astype(np.float32), notes


def _sample(source: Source, position: np.ndarray, tile: Block) -> tuple[np.ndarray, float | None]:
    """The amplitudes on the horizons, and the tile's dominant period in samples."""
    seismic = source.open()
    traces = seismic["amplitude"][tile.own].values
    level = np.rint((position - float(seismic["z"][0])) / sample_interval(seismic))
    within = (level >= 0) & (level < traces.shape[2])
    values = traces[(*np.indices(tile.shape), np.where(within, level, 0).astype(int))]
    extrema = find_extrema(some := traces[::4, ::4])
    period = dominant_period(extrema) if extrema.position.size > some[:, :, 0].size else None
    return np.where(within, values, np.nan), period


def _parameters(horizons: tuple[Horizon, ...]) -> Horizons:
    # A key holds a file's contents alone, so a name that comes from the file's must be spelt out.
    return Horizons(horizons=tuple(each.model_copy(update={"name": each.name_or_stem}) for each in horizons))


def _check_tables(horizons: tuple[Horizon, ...], seismic: Seismic | None) -> None:
    check_names_differ("[[horizons]]", [each.name_or_stem.casefold() for each in horizons])
    check_crs_can_be_converted(seismic, *(each.crs for each in horizons))


def _check_inputs(horizons: tuple[Horizon, ...], seismic: Seismic, previews: Datasets) -> None:
    check_is_large_enough(seismic.scan())
    for horizon in horizons:
        if is_quick_to_read(horizon.path):
            horizon.on_survey(previews["seismic"], Notes())


STAGE = Stage(
    "import_horizons",
    run,
    group="import",
    table="horizons",
    parameters=_parameters,
    needs=("import_seismic",),
    replaces="extrema",
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("horizons",),
)
