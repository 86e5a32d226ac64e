"""The table `[time_lapse]`, and the checks of its surveys."""

import datetime
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from updip.datasets.survey import SurveyDataset
from updip.formats.notes import Notes
from updip.formats.surfaces.outlines import read_outline
from updip.formats.tables.table import TableSettings
from updip.numerics.errors import InputError
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.input_keys import DecimalMark, Name
from updip.tasks.runtime.parameters import Parameters

EARLIEST_MS = 10.0
"""How far a monitor may be ahead of the base."""
_LEAST_WINDOW_SAMPLES = 9
_POSITION_TOLERANCE_TRACES = 0.1


class Outline(Parameters):
    """The edge of the CO2 in one layer."""

    layer: Name
    """One of `storage_grid.layers`."""
    path: Path
    """A table of x and y. A third column tells rings apart; one within another is a hole."""
    decimal_mark: DecimalMark | None = None
    """For numbers that fit either."""

    def rings(self, notes: Notes) -> list[np.ndarray]:
        """Read the outline's closed rings, each over (point, xy)."""
        return read_outline(self.path, notes, TableSettings(decimal_mark=self.decimal_mark))


class Monitor(Parameters):
    """What one repeated survey showed."""

    date: datetime.date
    """When it was shot."""
    seismic: Seismic | None = None
    """Its cube."""
    horizon: Horizon | None = None
    """`base_horizon` as picked on it. If given, it measures the pull-down in place of cross-correlation."""
    outlines: tuple[Outline, ...] = ()

    @property
    def is_correlated(self) -> bool:
        """Whether its pull-down is measured by cross-correlation."""
        return bool(self.seismic and not self.horizon)


class TimeLapse(Parameters):
    """[Repeated surveys](methods/storage.md#measured-pull-down) over a CO2 plume."""

    base: Seismic | None = None
    """The cube from before the injection. Outlines alone do not need it."""
    base_horizon: Horizon | None = None
    """A reflector beneath the plume, as picked on it."""
    window_ms: tuple[float, float] | None = None
    """The times in the base, beneath all the CO2, over which traces are correlated."""
    above_ms: tuple[float, float] | None = None
    """Times above all the CO2. What shift and gain a monitor has there is taken out."""
    largest_pull_down_ms: float = Field(60, gt=0, le=500)
    """The longest delay that is looked for."""
    least_correlation: float = Field(0.5, ge=0, lt=1)
    """A trace that correlates less is left out."""
    smoothing_sigma_traces: float = Field(1, ge=0, le=20)
    """The width of the Gaussian that smooths noise out of the correlated map. Steps beyond the noise stay."""
    resample: bool = False
    """Whether a monitor with other traces or samples than the base is interpolated to it. Otherwise it is refused."""
    monitors: tuple[Monitor, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len({each.date for each in self.monitors}) < len(self.monitors):
            raise ValueError("two monitors have the same date")
        for monitor in self.monitors:
            lacking = self._lacking_for(monitor)
            if lacking:
                raise ValueError(f"the monitor of {monitor.date} needs {lacking}")
        cubes = [cube for cube in (self.base, *(monitor.seismic for monitor in self.monitors)) if cube]
        if any(cube.domain == "depth" for cube in cubes):
            raise ValueError("pull-down is measured on surveys in time")
        if len({cube.datum_elevation_m for cube in cubes}) > 1:
            raise ValueError("another datum than the base's would pass for pull-down; bring all surveys to one")
        if self.above_ms and self.window_ms and self.above_ms[1] > self.window_ms[0]:
            raise ValueError("above_ms must end before window_ms starts")
        return self

    def _lacking_for(self, monitor: Monitor) -> str | None:
        if not (monitor.seismic or monitor.horizon or monitor.outlines):
            return "seismic, a horizon or outlines"
        if (monitor.seismic or monitor.horizon) and not self.base:
            return "time_lapse.base"
        if monitor.horizon and not self.base_horizon:
            return "time_lapse.base_horizon"
        if monitor.is_correlated and not self.window_ms:
            return "time_lapse.window_ms, beneath the plume"
        return None

    def check_surveys(self) -> list[str]:
        """Refuse cubes that cannot be compared, and return a warning for each that is resampled."""
        if not self.base:
            return []
        base = SurveyDataset(self.base.geometry())
        warnings = []
        for monitor in self.monitors:
            if not monitor.seismic:
                continue
            survey = SurveyDataset(monitor.seismic.geometry())
            difference = geometry_difference(base, survey)
            if difference:
                finding = f"{monitor.seismic.path.name} has other {difference} than {self.base.path.name}"
                if difference == "coordinates" or not (base.lattice and survey.lattice):
                    raise InputError(f"{finding}, and cannot be resampled. Bring both onto one geometry.")
                if not self.resample:
                    raise InputError(f"{finding}. Bring both onto one geometry, or set time_lapse.resample = true.")
                warnings.append(f"{finding}, and is interpolated to it.")
            self._check_windows(base, survey, monitor)
        return warnings

    def _check_windows(self, base: SurveyDataset, survey: SurveyDataset, monitor: Monitor) -> None:
        """A window must lie within both cubes at every shift that is tried, with a sample or two to interpolate by."""
        step = base.sample_interval
        first = max(float(base.z[0]), float(survey.z[0])) + EARLIEST_MS + step
        last = min(float(base.z[-1]), float(survey.z[-1])) - 2 * step
        shortest = _LEAST_WINDOW_SAMPLES * step
        windows = {"above_ms": (self.above_ms, EARLIEST_MS)}
        if monitor.is_correlated:
            windows["window_ms"] = self.window_ms, self.largest_pull_down_ms
        for name, (window, largest_shift) in windows.items():
            end = last - largest_shift
            if window and not (first <= window[0] and window[0] + shortest <= window[1] <= end):
                raise InputError(
                    f"time_lapse.{name} must span {shortest:g} ms or more between {first:g} and {end:g} ms, "
                    f"which both surveys of {monitor.date} have at every shift."
                )


def geometry_difference(base: SurveyDataset, monitor: SurveyDataset) -> str | None:
    """Name the first thing in which two surveys differ: "coordinates", "lines", "positions" or "samples"."""

    def differ(names: tuple[str, ...], tolerance: float) -> bool:
        pairs = [(base.data[name].values, monitor.data[name].values) for name in names]
        return any(a.shape != b.shape or not np.allclose(a, b, 0, tolerance, equal_nan=True) for a, b in pairs)

    lattice = base.lattice
    tolerance_m = _POSITION_TOLERANCE_TRACES * lattice.spacing.min() if lattice else 1
    if len({base.reference.crs, monitor.reference.crs} - {None}) > 1:
        return "coordinates"
    if differ(("inline", "crossline"), 0):
        return "lines"
    if differ(("x", "y"), tolerance_m):
        return "positions"
    if differ(("z",), 1e-3):
        return "samples"
    return None
