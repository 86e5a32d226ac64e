"""The table `[time_lapse]`, and the checks of its surveys."""

import datetime
from pathlib import Path
from typing import Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from updip.datasets.survey import map_lattice, sample_interval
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


class Outline(Parameters):
    """The edge of the CO2 in one layer."""

    layer: Name
    """One of `storage_grid.layers`."""
    path: Path
    """A table of x and y. A third column tells rings apart; one within another is a hole."""
    decimal_mark: DecimalMark | None = None
    """For numbers that fit either."""

    def rings(self, notes: Notes) -> list[np.ndarray]:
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
        for each in self.monitors:
            for is_wrong, lacking in (
                (not (each.seismic or each.horizon or each.outlines), "seismic, a horizon or outlines"),
                ((each.seismic or each.horizon) and not self.base, "time_lapse.base"),
                (each.horizon and not self.base_horizon, "time_lapse.base_horizon"),
                (each.is_correlated and not self.window_ms, "time_lapse.window_ms, beneath the plume"),
            ):
                if is_wrong:
                    raise ValueError(f"the monitor of {each.date} needs {lacking}")
        if any(each and each.domain == "depth" for each in (self.base, *(own.seismic for own in self.monitors))):
            raise ValueError("pull-down is measured on surveys in time")
        if self.base and any(
            each.seismic and each.seismic.datum_elevation_m != self.base.datum_elevation_m for each in self.monitors
        ):
            raise ValueError("another datum than the base's would pass for pull-down; bring all surveys to one")
        if self.above_ms and self.window_ms and self.above_ms[1] > self.window_ms[0]:
            raise ValueError("above_ms must end before window_ms starts")
        return self

    def check_surveys(self) -> list[str]:
        """Refuse what cannot be compared, and say what is resampled."""
        if not self.base:
            return []
        base, warnings = self.base.geometry(), []
        for each in (own for own in self.monitors if own.seismic):
            assert each.seismic
            monitor = each.seismic.geometry()
            if difference := geometry_difference(base, monitor):
                finding = f"{each.seismic.path.name} has other {difference} than {self.base.path.name}"
                if difference == "coordinates" or not (map_lattice(base) and map_lattice(monitor)):
                    raise InputError(f"{finding}, and cannot be resampled. Bring both onto one geometry.")
                if not self.resample:
                    raise InputError(f"{finding}. Bring both onto one geometry, or set time_lapse.resample = true.")
                warnings.append(f"{finding}, and is interpolated to it.")
            self._check_windows(base, monitor, each)
        return warnings

    def _check_windows(self, base: xr.Dataset, monitor: xr.Dataset, each: Monitor) -> None:
        step = sample_interval(base)
        first = max(float(own["z"][0]) for own in (base, monitor)) + EARLIEST_MS + step
        last = min(float(own["z"][-1]) for own in (base, monitor)) - 2 * step
        windows = {"above_ms": (self.above_ms, EARLIEST_MS)}
        windows |= {"window_ms": (self.window_ms, self.largest_pull_down_ms)} if each.is_correlated else {}
        for name, (window, lag) in windows.items():
            if window and not (first <= window[0] and window[0] + 9 * step <= window[1] <= last - lag):
                raise InputError(
                    f"time_lapse.{name} must span {9 * step:g} ms or more between {first:g} and {last - lag:g} ms, "
                    f"which both surveys of {each.date} have at every shift."
                )


def geometry_difference(base: xr.Dataset, monitor: xr.Dataset) -> str | None:
    if len({each.attrs.get("crs") for each in (base, monitor)} - {None}) > 1:
        return "coordinates"
    lattice = map_lattice(base)
    near = 0.1 * lattice.spacing.min() if lattice else 1
    for what, names, tolerance in (
        ("lines", ("inline", "crossline"), 0),
        ("positions", "xy", near),
        ("samples", "z", 1e-3),
    ):
        for a, b in ((base[name].values, monitor[name].values) for name in names):
            if a.shape != b.shape or not np.allclose(a, b, 0, tolerance, equal_nan=True):
                return what
    return None
