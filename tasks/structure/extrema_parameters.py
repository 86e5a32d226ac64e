"""The table `[extrema]`."""

from pathlib import Path
from typing import Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from updip.datasets.survey import SurveyDataset
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.structure.extrema import training_traces
from updip.numerics.structure.horizons import LARGEST_GAP
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.input_keys import Name
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.seismic.sample_traces import Pick, locate

_CLASSES = 8


class TrainingClass(Parameters):
    """A waveform class to learn from picks on one peak or trough. With any, the classification is supervised."""

    name: Name
    """For `[[bodies]]` and the report."""
    picks: tuple[Pick, ...] = ()
    """Each is [inline, crossline, time or depth]. The eight traces around it are used too."""
    path: Path | None = None
    """A horizon's file, as for `[[horizons]]`, to take more picks from."""

    @model_validator(mode="after")
    def _has_picks(self) -> Self:
        if not self.picks and not self.path:
            raise ValueError("give picks, or the path of a file of them")
        return self

    def on_survey(self, survey: xr.Dataset, notes: Notes) -> np.ndarray:
        """Give a map of the picks in samples, with NaN elsewhere."""
        seismic = SurveyDataset(survey)
        levels = np.full(seismic.map_shape, np.nan)
        if self.path:
            whole = Horizon(path=self.path).on_survey(survey, notes)
            some = training_traces(np.isfinite(whole))
            levels[some] = seismic.to_samples(whole[some])
        for pick in self.picks:
            i, j, level = locate(survey, pick, f"The training class {self.name}")
            levels[max(i - 1, 0) : i + 2, max(j - 1, 0) : j + 2] = level
        if np.isnan(levels[seismic.live]).all():
            raise InputError(f"The training class {self.name} has picks only on dead traces. Move them.")
        return levels


class Extrema(Parameters):
    """[Horizon extraction](methods/horizons.md) by classifying and linking peaks and troughs."""

    waveform_attributes: int = Field(8, ge=2, le=12)
    """How many Chebyshev coefficients describe the waveform around an extremum."""
    keep_waveform_attributes: bool = False
    """Whether `extrema.zarr` gets a sparse cube of each."""
    classes: int | None = Field(None, ge=1, le=40)
    """How many waveform classes to find without training. By default, 8."""
    training: tuple[TrainingClass, ...] = Field((), max_length=40)
    least_coverage: float = Field(0.25, gt=0, le=1)
    """The share of the live traces on which a horizon must be picked to be kept."""
    most_horizons: int = Field(200, ge=1, le=1000)
    """Only this many of the largest are kept."""
    largest_gap_traces: int = Field(LARGEST_GAP, ge=0, le=40)
    """Gaps up to this wide are filled, and marked as filled."""

    @model_validator(mode="after")
    def _has_one_kind_of_classes(self) -> Self:
        if self.training and self.classes:
            raise ValueError("the classes are those of [[extrema.training]], so remove classes")
        if len({each.name.casefold() for each in self.training}) < len(self.training):
            raise ValueError("two of the [[extrema.training]] have the same name")
        return self

    @property
    def class_names(self) -> list[str]:
        """The names of the waveform classes. Those that are found without training go by their numbers."""
        if self.training:
            return [each.name for each in self.training]
        return [str(number + 1) for number in range(self.classes or _CLASSES)]
