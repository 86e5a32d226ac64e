"""Horizons, whether extracted or imported, and the extrema that extracted ones are made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.survey import OnSurvey, SurveyDataset, sample_interval, slabs
from updip.datasets.typed import units_of

HORIZON_AXES = ("horizon", "inline", "crossline")


class HorizonsDataset(OnSurvey):
    """The dataset `horizons`, numbered from 0 and from the top down. It has the survey's coordinates, but for `z`.

    - (horizon, inline, crossline): `position` in the unit of the survey's `z`, and `amplitude`, both NaN where the
      horizon is absent. Extracted horizons also have `confidence`, `waveform_class` and `filled`.
    - (horizon): `polarity`, 1 for a peak and -1 for a trough, and `coverage`, the share of the live traces that are
      picked. Imported and named horizons also have a `name`.

    The attribute `dominant_period` is in the unit of `position`.
    """

    @classmethod
    def build(cls, variables: xr.Dataset, dominant_period: float) -> Self:
        """Complete the variables and coordinates with the seismic's dominant period."""
        return cls(variables.assign_attrs(dominant_period=dominant_period))

    @classmethod
    def of_maps(
        cls,
        seismic: SurveyDataset,
        names: Sequence[str],
        position: np.ndarray,
        confidence: np.ndarray,
        filled: np.ndarray,
        dominant_period: float,
    ) -> Self:
        """Make named horizons from maps over (horizon, inline, crossline), and read the seismic along them."""
        amplitude = values_along(seismic.amplitude, position)
        is_present = np.isfinite(position)
        variables = {
            "position": (HORIZON_AXES, position.astype(np.float32), {"units": seismic.z_unit}),
            "amplitude": (HORIZON_AXES, amplitude),
            "confidence": (HORIZON_AXES, np.where(is_present, confidence, np.nan).astype(np.float32)),
            "waveform_class": (HORIZON_AXES, np.zeros(position.shape, np.int8)),
            "filled": (HORIZON_AXES, filled & is_present),
            "polarity": ("horizon", np.where(np.nansum(amplitude, axis=(1, 2)) < 0, -1, 1)),
            "coverage": ("horizon", (is_present & ~filled & seismic.live).sum(axis=(1, 2)) / seismic.live.sum()),
            "name": ("horizon", np.array(names, str)),
        }
        coordinates = {**seismic.map_coordinates, "horizon": np.arange(len(names))}
        return cls.build(xr.Dataset(variables, coordinates), dominant_period)

    @property
    def count(self) -> int:
        """The number of horizons."""
        return self.data.sizes["horizon"]

    @property
    def z_unit(self) -> str:
        """The unit of `position`: "ms" or "m"."""
        return units_of(self.position)

    @property
    def dominant_period(self) -> float:
        """The usual distance between two peaks of the seismic, in the unit of `position`."""
        return self.data.attrs["dominant_period"]

    @property
    def position(self) -> xr.DataArray:
        """The times or depths, of which only the part that is indexed gets read."""
        return self.data["position"]

    @property
    def picked_position(self) -> np.ndarray:
        """The times or depths, with NaN also in the gaps that were filled. It reads all the horizons of the view."""
        is_filled = self.data["filled"].values if self.is_extracted else False
        return np.where(is_filled, np.nan, self.position.values)

    @property
    def is_extracted(self) -> bool:
        """Whether Updip found the horizons itself. Only then do they have a `confidence` and `filled` gaps."""
        return "confidence" in self.data

    @property
    def polarity(self) -> np.ndarray:
        """For each horizon, 1 if it follows a peak and -1 if a trough."""
        return self.data["polarity"].values

    @property
    def coverage(self) -> np.ndarray:
        """The share of the live traces on which each horizon is picked."""
        return self.data["coverage"].values

    @property
    def strength(self) -> np.ndarray:
        """The magnitude of each horizon's mean amplitude."""
        return np.array([abs(float(amplitude.mean())) for amplitude in self.data["amplitude"]])

    @property
    def names(self) -> list[str]:
        """Each horizon's name. One that has none goes by its number."""
        labels = self.data["name"] if "name" in self.data else self.data["horizon"]
        return [str(label) for label in labels.values]

    @property
    def has_name(self) -> np.ndarray:
        """A mask of the horizons that the study imports or names."""
        is_imported = not self.is_extracted
        return np.array([is_imported or name != str(number) for number, name in enumerate(self.names)], bool)

    def levels_near(self, i: int, j: int, reach: int) -> np.ndarray:
        """Give each horizon's median position within `reach` traces of the trace (i, j), or NaN."""
        rows = slice(max(i - reach, 0), i + reach + 1)
        columns = slice(max(j - reach, 0), j + reach + 1)
        picks = self.position[:, rows, columns].values
        return np.array([np.nanmedian(own) if np.isfinite(own).any() else np.nan for own in picks])


def values_along(volume: xr.DataArray, position: np.ndarray) -> np.ndarray:
    """Read a volume's nearest samples along maps over (horizon, inline, crossline). Beyond it they are NaN."""
    level = np.rint((position - float(volume["z"][0])) / sample_interval(volume))
    is_within = (level >= 0) & (level < volume.sizes["z"])
    sample = np.where(is_within, level, 0).astype(int)
    first = sample[is_within].min(initial=volume.sizes["z"] - 1)
    last = sample.max(initial=first)
    values = np.empty(position.shape, np.float32)
    for start, traces in slabs(volume[:, :, first : last + 1]):
        rows = slice(start, start + len(traces))
        i, j = np.indices(traces.shape[:2])
        values[:, rows] = traces[i, j, (sample[:, rows] - first).clip(0)]
    return np.where(is_within, values, np.float32(np.nan))


class ExtremaDataset(OnSurvey):
    """The dataset `extrema`: the peaks and troughs of the seismic, and their waveform classes.

    - (inline, crossline, z), set only at the samples nearest to an extremum: its `value`, its `position` in samples
      below that sample, its `waveform_class` from 1, and on request its coefficients `chebyshev_0` and so on.
    - (class, lag): `mean_waveform`. The coordinate `class_name` names the classes, and `lag` is in the unit of `z`.
    """

    @property
    def class_names(self) -> list[str]:
        """The names of the waveform classes, from class 1."""
        return self.data["class_name"].values.tolist()


@dataclass(frozen=True)
class MapLabel:
    """What a map of the dataset `attribute_maps` is. The fields are the attributes of its variable."""

    attribute: str
    statistic: str
    """That of its window, or "value" for a map along a horizon."""
    units: str

    @classmethod
    def of(cls, values: xr.DataArray) -> Self:
        """Read a map's label."""
        return cls(values.attrs["attribute"], values.attrs["statistic"], values.attrs["units"])
