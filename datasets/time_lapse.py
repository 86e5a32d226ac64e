"""What 4D seismic showed of a CO2 plume, and how well the models explain it."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.storage import ByLeakageModel
from updip.datasets.survey import AXES, OnSurvey, SurveyDataset
from updip.datasets.typed import TypedDataset


def dated(name: str, date: np.datetime64) -> str:
    """Name the volume of one date, such as `difference_2022_01_01`."""
    return f"{name}_{date.astype('datetime64[D]')}".replace("-", "_")


class MonitorMaps(NamedTuple):
    """What one monitor shows, over (inline, crossline)."""

    date: datetime.date
    pull_down_ms: np.ndarray
    correlation: np.ndarray
    difference: xr.DataArray | xr.Variable | None
    """Its cube less the base, if it has a cube."""


class PullDownDataset(OnSurvey):
    """What the monitor surveys show beside the base survey.

    Stored form: that of a survey without its amplitude; `pull_down` (ms) and `correlation` over (date, inline,
    crossline), NaN where not measured; `volume` (date; m2 s); and for each monitor with a cube, `difference_DATE`.
    """

    @classmethod
    def build(cls, base: SurveyDataset, monitors: Sequence[MonitorMaps]) -> Self:
        """Lay out the monitors' maps on the base survey, and integrate each pull-down."""
        data = base.data[["live"]].assign_coords(z=base.data["z"]).load()
        for monitor in monitors:
            if monitor.difference is not None:
                data[dated("difference", np.datetime64(monitor.date))] = monitor.difference
        delays = np.array([monitor.pull_down_ms for monitor in monitors])
        correlations = np.array([monitor.correlation for monitor in monitors])
        lattice = base.lattice
        trace_area = abs(np.linalg.det(lattice.steps)) if lattice else np.nan
        axes = ("date", *AXES[:2])
        data = data.assign_coords(date=pd.to_datetime([monitor.date for monitor in monitors]).as_unit("ns"))
        data = data.assign(
            pull_down=(axes, delays.astype(np.float32), {"units": "ms"}),
            correlation=(axes, correlations.astype(np.float32)),
            volume=("date", np.nansum(delays, axis=(1, 2)) * trace_area / 1000, {"units": "m2 s"}),
        )
        return cls(data)

    @property
    def volumes(self) -> np.ndarray:
        """The integral of each map, in m2 s. It is NaN for a survey without map coordinates."""
        return self.data["volume"].values

    @property
    def dates(self) -> np.ndarray:
        """The monitors' dates."""
        return self.data["date"].values

    @property
    def maps(self) -> xr.DataArray:
        """The pull-down in ms, over (date, inline, crossline)."""
        return self.data["pull_down"]

    def difference(self, date: np.datetime64) -> xr.DataArray | None:
        """Give a monitor less the base, or None for a monitor of which only a horizon was given."""
        return self.data.get(dated("difference", date))


class PlumeOutline(NamedTuple):
    """The edge of the CO2 in one layer on one date."""

    date: datetime.date | np.datetime64
    layer: str
    rings: list[np.ndarray]
    """Each is over (point, xy), in m, and does not repeat its first point. One within another is a hole."""


class OutlinesDataset(TypedDataset):
    """The interpreted outlines of the plume.

    Stored form: `points` (point, xy; m), each with its `ring_number` and `outline_number`; and `outline_date` and
    `outline_layer` over (outline).
    """

    @classmethod
    def build(cls, outlines: Sequence[PlumeOutline]) -> Self:
        """Lay out the points of all the outlines' rings in one list."""
        rings = [ring for outline in outlines for ring in outline.rings]
        owners = [number for number, outline in enumerate(outlines) for _ in outline.rings]
        sizes = [len(ring) for ring in rings]
        variables = {
            "points": (("point", "xy"), np.concatenate(rings), {"units": "m"}),
            "ring_number": ("point", np.repeat(range(len(rings)), sizes)),
            "outline_number": ("point", np.repeat(owners, sizes)),
            "outline_date": ("outline", pd.to_datetime([outline.date for outline in outlines]).as_unit("ns")),
            "outline_layer": ("outline", [outline.layer for outline in outlines]),
        }
        return cls(xr.Dataset(variables))

    @property
    def dates(self) -> np.ndarray:
        """Each outline's date."""
        return self.data["outline_date"].values

    def outlines(self) -> list[PlumeOutline]:
        """Give the outlines as `build` took them."""
        points = self.data["points"].values
        ring_numbers = self.data["ring_number"].values
        owners = self.data["outline_number"].values
        found = []
        for number, layer in enumerate(self.data["outline_layer"].values.tolist()):
            rings = [points[ring_numbers == ring] for ring in np.unique(ring_numbers[owners == number])]
            found.append(PlumeOutline(self.dates[number], layer, rings))
        return found


class EvidenceDataset(TypedDataset):
    """What the surveys showed, on the columns of the aquifer's grid. A study has one or both of its two parts.

    Stored form, from cubes or horizons: the `measured` pull-down (date, i, j; ms), and `strength` (date, i, j, z), the
    envelope of the difference; both NaN where unknown. From outlines: the share `covered` (outline, i, j); points on
    the `edge` (outline, axis, edge_point), as fractional indices; `outline_date`; and `outline_layer`, by number.
    """

    @property
    def has_pull_down(self) -> bool:
        """Whether any monitor was given as a cube or a horizon."""
        return "measured" in self.data

    @property
    def has_outlines(self) -> bool:
        """Whether any outline was given."""
        return "covered" in self.data

    @property
    def dates(self) -> np.ndarray:
        """The dates of the pull-down."""
        return self.data["date"].values

    @property
    def pull_down(self) -> np.ndarray:
        """The measured pull-down in ms, over (date, i, j)."""
        return self.data["measured"].values

    @property
    def outlined(self) -> list[tuple[np.datetime64, int]]:
        """The date and the layer's number of each outline, if there are any."""
        if not self.has_outlines:
            return []
        return list(zip(self.data["outline_date"].values, self.data["outline_layer"].values, strict=True))

    @property
    def covered(self) -> np.ndarray:
        """The share of each column that lies within each outline, over (outline, i, j)."""
        return self.data["covered"].values

    @property
    def edges(self) -> np.ndarray:
        """Points along each outline as fractional indices, over (outline, axis, point)."""
        return self.data["edge"].values

    def strength(self) -> xr.DataArray:
        """Give the envelope of the difference on those dates on which a cube covers the aquifer."""
        strength = self.data["strength"]
        return strength.isel(date=np.isfinite(strength.values).any(axis=(1, 2, 3)))


class RankingDataset(ByLeakageModel):
    """How well each member explains the surveys.

    Stored form: `score`, `modulus` (GPa) and its model's `rank` over (member); `misfit` (member, criterion); with
    outlines, `plume` (member, outline, i, j); the maps of the evidence; and the attribute `visible_thickness_m`.
    """

    @classmethod
    def build(cls, scores: xr.Dataset, evidence: EvidenceDataset, visible_thickness_m: float) -> Self:
        """Complete the members' scores with the maps that they were compared with."""
        maps = evidence.data.drop_dims("z", errors="ignore").load()
        return cls(scores.merge(maps).assign_attrs(visible_thickness_m=visible_thickness_m))

    @property
    def evidence(self) -> EvidenceDataset:
        """The evidence, without its `strength`."""
        return EvidenceDataset(self.data)

    @property
    def criteria(self) -> list[str]:
        """The names of the misfits that the surveys allow to be measured."""
        return list(self.data["criterion"].values.tolist())

    @property
    def best_model(self) -> str:
        """The name of the leakage model that ranks first."""
        return str(self.models[self.data["rank"].values.argmin()])

    @property
    def visible_thickness_m(self) -> float:
        """The least thickness of CO2 that counts as part of an outline."""
        return float(self.data.attrs["visible_thickness_m"])
