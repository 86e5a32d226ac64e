"""Stage `time_lapse`: pull-down and differences from repeated surveys, and the outlines of the plume."""

from collections.abc import Sequence

import numpy as np

from updip.datasets.storage import StorageGridDataset
from updip.datasets.survey import SurveyDataset
from updip.datasets.time_lapse import MonitorMaps, OutlinesDataset, PlumeOutline, PullDownDataset, dated
from updip.datasets.typed import Datasets, TypedDataset
from updip.formats.exports import Exports, map_export
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.tasks.imports.import_seismic import import_survey
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.storage.storage_evidence import outline_shares
from updip.tasks.storage.survey_pairs import SurveyPair, compare_surveys
from updip.tasks.storage.time_lapse_parameters import Monitor, TimeLapse, geometry_difference

_LARGEST_MISSING_SHARE = 0.01
_LARGEST_BACKGROUND_MS = 1  # Away from the plume, a monitor should be shifted by less than this.


def run(parameters: TimeLapse, context: Context) -> Outcome:
    notes = Notes(warnings=parameters.check_surveys())
    monitors = sorted(parameters.monitors, key=lambda monitor: monitor.date)
    datasets: dict[str, TypedDataset] = {}
    figures: dict[str, float | str] = {}

    outlines = [
        PlumeOutline(monitor.date, outline.layer, outline.rings(notes))
        for monitor in monitors
        for outline in monitor.outlines
    ]
    if outlines:
        datasets["outlines"] = OutlinesDataset.build(outlines)
        figures["Outlines"] = len(outlines)

    surveyed = [monitor for monitor in monitors if monitor.seismic or monitor.horizon]
    if parameters.base and surveyed:
        source = import_survey(parameters.base, context, "base", notes)
        base = SurveyDataset(source.open())
        maps = [_measure(parameters, monitor, source, context, notes) for monitor in surveyed]
        pull_down = PullDownDataset.build(base, maps)
        datasets["pull_down"] = pull_down
        figures |= _pull_down_figures(base, maps, pull_down.volumes, notes)
    return Outcome(datasets, figures, notes.warnings, {"assumed": notes.assumed})


def _measure(parameters: TimeLapse, given: Monitor, base: Source, context: Context, notes: Notes) -> MonitorMaps:
    """Measure a monitor's pull-down on its horizon if it has one, and else on its cube."""
    survey = SurveyDataset(base.open())
    delay = np.full(survey.map_shape, np.nan)
    correlation = np.full(survey.map_shape, np.nan)
    difference = None
    if given.seismic:
        monitor = import_survey(given.seismic, context, f"monitor {given.date}", notes)
        is_resampled = geometry_difference(survey, SurveyDataset(monitor.open())) is not None
        comparison = compare_surveys(SurveyPair(base, monitor, is_resampled), parameters, given.is_correlated)
        if parameters.above_ms and comparison.uncorrelated_above > 0.5:
            notes.warn(f"In time_lapse.above_ms, most traces of {given.date} do not correlate with the base.")
        delay = comparison.pull_down_ms
        correlation = comparison.correlation
        difference = comparison.difference
    if given.horizon and parameters.base_horizon:
        delay = given.horizon.on_survey(survey.data, notes) - parameters.base_horizon.on_survey(survey.data, notes)

    delay = np.where(survey.live, delay, np.nan)
    if np.isnan(delay).all():
        raise InputError(f"No trace of {given.date} could be compared with the base. Check the files and the window.")
    is_mostly_early = np.nanmedian(delay) < -_LARGEST_BACKGROUND_MS
    is_nearly_all_late = np.nanpercentile(delay, 10) > _LARGEST_BACKGROUND_MS
    if is_mostly_early or is_nearly_all_late:
        notes.warn(
            f"The monitor of {given.date} is shifted nearly everywhere, by {np.nanmedian(delay):.1f} ms. Unless the "
            "plume fills the survey, that is no pull-down: set time_lapse.above_ms, or check the picks."
        )
    return MonitorMaps(given.date, delay, correlation, difference)


def _pull_down_figures(
    base: SurveyDataset, monitors: Sequence[MonitorMaps], volumes: np.ndarray, notes: Notes
) -> dict[str, float]:
    figures = {}
    for monitor, volume in zip(monitors, volumes, strict=True):
        figures[f"{monitor.date}: greatest pull-down (ms)"] = float(np.nanmax(monitor.pull_down_ms))
        if base.lattice:
            figures[f"{monitor.date}: pull-down volume (m2 s)"] = float(volume)
        missing = np.isnan(monitor.pull_down_ms[base.live]).mean()
        if missing > _LARGEST_MISSING_SHARE:
            notes.warn(f"{missing:.0%} of the traces have no pull-down for {monitor.date}, and its volume lacks them.")
    return figures


def _check_inputs(time_lapse: TimeLapse, previews: Datasets) -> None:
    time_lapse.check_surveys()
    for horizon in (time_lapse.base_horizon, *(monitor.horizon for monitor in time_lapse.monitors)):
        if horizon:
            horizon.read(Notes())

    grid = StorageGridDataset(previews["storage_grid"]) if "storage_grid" in previews else None
    for monitor in time_lapse.monitors:
        for outline in monitor.outlines:
            rings = outline.rings(Notes())
            if grid is not None:
                grid.layer_named(outline.layer, f"The outline {outline.path.name}")
                outline_shares(grid, rings, outline.path.name)


def _export(name: str, data: Datasets) -> Exports:
    """Export the map of each monitor survey."""
    for pull_down in PullDownDataset(data[name]).maps:
        label = dated("pull_down.map", pull_down["date"].values[()])
        yield label, map_export(pull_down.drop_vars("date"), data[name], "pull_down_ms")


STAGE = Stage(
    "time_lapse",
    run,
    group="storage",
    table="time_lapse",
    check_inputs=_check_inputs,
    gives=("outlines", "pull_down"),
    exports={"pull_down": _export},
)
