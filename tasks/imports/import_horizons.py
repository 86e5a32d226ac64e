"""Stage `import_horizons`: an interpreter's horizons, in place of those that `extrema` would find."""

from itertools import pairwise
from pathlib import Path

import dask
import numpy as np
import xarray as xr

from updip.datasets.horizons import HORIZON_AXES, HorizonsDataset, values_along
from updip.datasets.survey import SurveyDataset
from updip.datasets.typed import Datasets
from updip.formats.notes import Notes
from updip.formats.surfaces.gridded import GriddedSurface
from updip.formats.surfaces.picks import Picks, read_horizon
from updip.formats.surfaces.placing import Placer
from updip.formats.tables.table import TableSettings
from updip.numerics.structure.extrema import dominant_period, find_extrema
from updip.numerics.structure.surface_following import compare_levels
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.input_keys import Crs, DecimalMark, Name, VerticalUnit, check_names_differ
from updip.tasks.imports.survey_checks import check_crs_can_be_converted, check_is_large_enough, is_quick_to_read
from updip.tasks.runtime.blocks.halos import Block, blocks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_TILE = (96, 96)
_PERIOD_STRIDE = 4  # The dominant period is measured on every so many inlines and crosslines.
_USUAL_PERIOD_SAMPLES = 8  # For a survey with too few extrema to measure it.
_CROSSING_TOLERANCE = 0.01  # In ms or m: horizons that merge differ by their files' rounding.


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
        """Read the file as it is."""
        return read_horizon(self.path, notes, TableSettings(self.sheet, self.decimal_mark), self.columns)

    def on_survey(self, seismic: xr.Dataset, notes: Notes) -> np.ndarray:
        """Give the time or depth at each trace, or NaN."""
        return Placer(seismic, self.path, notes, self.crs, self.z_unit).horizon(self.read(notes))


class Horizons(Parameters):
    """All imported horizons of a study."""

    horizons: tuple[Horizon, ...]


def run(parameters: Horizons, context: Context) -> Outcome:
    source = context.inputs["seismic"]
    survey = SurveyDataset(source.open())
    placed = dask.compute(*(dask.delayed(_place)(horizon, source) for horizon in parameters.horizons))
    position = np.stack([own_position for own_position, _ in placed])
    order = _top_down(position)
    position = position[order]
    names = [parameters.horizons[n].name_or_stem for n in order]

    amplitude, period_samples = _measure_seismic(source, position)
    live = survey.live
    coverage = (np.isfinite(position) & live).sum(axis=(1, 2)) / live.sum()
    variables = {
        "position": (HORIZON_AXES, position, {"units": survey.z_unit}),
        "amplitude": (HORIZON_AXES, amplitude),
        "polarity": ("horizon", np.where(np.nansum(amplitude, axis=(1, 2)) < 0, -1, 1)),
        "coverage": ("horizon", coverage),
    }
    coordinates = {**survey.map_coordinates, "horizon": np.arange(len(names)), "name": ("horizon", names)}
    horizons = HorizonsDataset.build(xr.Dataset(variables, coordinates), period_samples * survey.sample_interval)

    figures = {
        f"Traces that {name} covers (%)": 100 * float(share) for name, share in zip(names, coverage, strict=True)
    }
    warnings = [text for _, notes in placed for text in notes.warnings]
    assumed = [text for _, notes in placed for text in notes.assumed]
    return Outcome({"horizons": horizons}, figures, warnings + _crossings(names, position), {"assumed": assumed})


def _place(horizon: Horizon, seismic: Source) -> tuple[np.ndarray, Notes]:
    notes = Notes()
    return horizon.on_survey(seismic.open(), notes).astype(np.float32), notes


def _top_down(position: np.ndarray) -> np.ndarray:
    """Give the indices that sort maps (horizon, inline, crossline) by how many of the others each lies below."""
    ranks = [sum(compare_levels(one, other) for other in position) for one in position]
    return np.argsort(ranks, kind="stable")


def _measure_seismic(source: Source, position: np.ndarray) -> tuple[np.ndarray, float]:
    """Give the amplitudes on the horizons, and the survey's dominant period in samples."""
    tiles = blocks_of(position.shape[1:], _TILE)
    measured = dask.compute(*(dask.delayed(_measure_tile)(source, position[:, *tile.own], tile) for tile in tiles))
    amplitude = np.empty_like(position)
    periods = []
    for tile, (own_amplitude, period) in zip(tiles, measured, strict=True):
        amplitude[:, *tile.own] = own_amplitude
        if period:
            periods.append(period)
    return amplitude, float(np.median(periods or [_USUAL_PERIOD_SAMPLES]))


def _measure_tile(source: Source, position: np.ndarray, tile: Block) -> tuple[np.ndarray, float | None]:
    seismic = SurveyDataset(source.open()).amplitude[tile.own].load()
    some_traces = seismic.values[::_PERIOD_STRIDE, ::_PERIOD_STRIDE]
    extrema = find_extrema(some_traces)
    trace_count = some_traces[:, :, 0].size
    period = dominant_period(extrema) if extrema.position.size > trace_count else None
    return values_along(seismic, position), period


def _crossings(names: list[str], position: np.ndarray) -> list[str]:
    """Warn of each horizon that rises through the one above it."""
    warnings = []
    for upper, lower in pairwise(range(len(names))):
        traces = int((position[lower] < position[upper] - _CROSSING_TOLERANCE).sum())
        if traces:
            warnings.append(f"The horizons {names[upper]} and {names[lower]} cross at {traces} traces.")
    return warnings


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
