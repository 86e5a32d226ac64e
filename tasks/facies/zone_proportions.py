"""Each zone's proportions of rock types: their ranges from the wells, the impedance and the study, and their trends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS
from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.zone import ZoneDataset
from updip.formats.notes import Notes
from updip.formats.surfaces.placing import Placer
from updip.numerics.errors import InputError
from updip.numerics.geostats.proportions import (
    ProportionRanges,
    declustering_weights,
    shares_by_impedance,
    vertical_proportion_curve,
    with_mean_shares,
)
from updip.numerics.structure.surface_following import gapless
from updip.tasks.facies.zone_parameters import TrendMap, ZoneGeology
from updip.tasks.runtime.datasets import Source

_LEAST_WELLS_FOR_A_CURVE = 5
_LARGEST_UNREMARKED_GAP = 0.1  # The share of the columns that a trend map may miss.
_LEAST_SHARE = 1e-6


def zone_proportions(geologies: Sequence[ZoneGeology], inputs: Mapping[str, Source]) -> xr.Dataset:
    """Build the dataset `proportions`."""
    box = ZoneDataset(inputs["zone"].load())
    rock = RockPhysicsDataset(inputs["rock_physics"].load())
    notes = Notes()
    by_zone = []
    by_layer = []
    for number, geology in enumerate(geologies):
        maps = {each.facies: read_trend(each, inputs["seismic"].open(), box, notes) for each in geology.trend_maps}
        totals, layers = _Zone(geology, box, box.layers_of(number), rock, maps).datasets(notes)
        by_zone.append(totals)
        by_layer.append(layers)
    data = xr.concat(by_zone, "zone").merge(xr.concat(by_layer, "k"))
    data["is_sand"] = ("type", rock.data["type_is_sand"].values[: len(rock.logged_names)])
    return data.assign_coords(zone=box.zone_names, type=rock.logged_names).assign_attrs(warnings=notes.warnings)


def read_trend(trend: TrendMap, seismic: xr.Dataset, box: ZoneDataset, notes: Notes) -> np.ndarray:
    """Read a trend map on the box's columns. Where it has no value, the nearest one counts."""
    surface = trend.read(notes)
    on_traces = Placer(seismic, trend.path, notes, trend.crs).map_values(surface)
    lines = {axis: seismic[axis].values for axis in ("inline", "crossline")}
    if np.nanmin(on_traces) < 0 or not np.nanmax(on_traces) > 0:
        raise InputError(
            f"{trend.path}: a trend map needs values above 0, and none below. Its least is {np.nanmin(on_traces):g}."
        )
    missed = float(np.isnan(on_traces).mean())
    if missed > _LARGEST_UNREMARKED_GAP:
        notes.warn(f"{trend.path.name} has no value at {missed:.0%} of the traces, which take the nearest one.")
    return xr.DataArray(gapless(on_traces), lines).sel(box.traces).values


@dataclass(frozen=True)
class _Zone:
    """One zone, with what the study and the data say of its rock types."""

    geology: ZoneGeology
    box: ZoneDataset
    layers: slice
    rock: RockPhysicsDataset
    maps: Mapping[str, np.ndarray]

    @cached_property
    def _cells(self) -> xr.Dataset:
        return self.box.data.isel(k=self.layers)

    @cached_property
    def _volume(self) -> np.ndarray:
        """Each cell's weight in the zone's proportions."""
        return np.diff(self.box.boundaries_ms)[:, :, self.layers] * self.box.data["active"].values[:, :, None] + 1e-9

    @cached_property
    def _wells(self) -> tuple[np.ndarray, np.ndarray]:
        """The share of each type over (well, layer, type), and each well's weight."""
        well_type = self._cells["well_type"].values
        i, j, k = np.nonzero(well_type >= 0)
        numbers, well = np.unique(self._cells["well_number"].values[i, j, k], return_inverse=True)
        counts = np.zeros((numbers.size, well_type.shape[2], len(self.rock.logged_names)))
        np.add.at(counts, (well, k, well_type[i, j, k]), 1)
        if not numbers.size:
            return counts, np.zeros(0)
        in_layer = counts.sum(axis=2, keepdims=True)
        xy = np.column_stack([np.bincount(well, self._cells[axis].values[i, j]) / np.bincount(well) for axis in "xy"])
        # The squares are as large as each well's part of the field would be if the wells were spread evenly.
        area = self.box.data["active"].values.sum() * self.box.lattice.spacing.prod()
        weights = declustering_weights(xy, float(np.sqrt(area / numbers.size)))
        # A well counts by the layers that it meets, and not by its length. A flat one was steered into the best rock.
        return counts / np.maximum(in_layer, 1), weights * (in_layer > 0).mean(axis=(1, 2))

    @cached_property
    def _types(self) -> np.ndarray:
        """The rock types that the zone holds."""
        subject = f"The zone {self.geology.name}"
        is_present = self._wells[0].sum(axis=(0, 1)) > 0
        if self.geology.facies:
            is_present = np.isin(self.rock.logged_names, self.geology.facies)
        elif len(self.box.zone_names) == 1:
            is_present[:] = True  # The logs of the reservoir hold all, even if some are too thin to fill a cell.
        if not is_present.any():
            raise InputError(f"{subject} holds no logs of any rock type. Give its facies and its proportions.")
        for name in (*self.geology.proportions, *self.geology.vertical_proportions, *self.maps):
            if not is_present[self.rock.type_number(name, subject)]:
                raise InputError(f"{subject} holds no {name!r}, but gives its proportion. Add it to the zone's facies.")
        return np.flatnonzero(is_present)

    @property
    def _names(self) -> list[str]:
        return [self.rock.logged_names[number] for number in self._types]

    def datasets(self, notes: Notes) -> tuple[xr.Dataset, xr.Dataset]:
        """Give the variables that are over the types, and those that are over the zone's layers too."""
        of_wells = self._ranges_of_wells(notes)
        trend, is_stated = self._trend(of_wells.likeliest)
        ranges = of_wells
        totals = {"in_wells": of_wells.likeliest}
        if self.box.has_impedance and self._types.size > 1:
            totals["impedance_least"], totals["impedance_greatest"] = bounds = self._impedance_bounds(of_wells)
            ranges = self._bounded(ranges, *bounds, notes)
        elif self.box.has_impedance:
            totals["impedance_least"] = totals["impedance_greatest"] = of_wells.likeliest
        ranges = self._with_stated(ranges, np.average(trend, (0, 1, 2), self._volume), is_stated)
        totals |= {"least": ranges.least, "likeliest": ranges.likeliest, "greatest": ranges.greatest}

        local = with_mean_shares(trend * self._lateral_factors(), ranges.likeliest, self._volume)
        shares, weights = self._wells
        votes = np.tensordot(weights, shares, 1)
        in_layers = votes / np.where(votes.any(axis=1), votes.sum(axis=1), np.nan)[:, None]
        over_types = xr.Dataset({name: ("type", self._over_all_types(values)) for name, values in totals.items()})
        over_types["is_present"] = ("type", self._over_all_types(np.ones(self._types.size, bool)))
        over_types["is_given"] = bool(self.geology.proportions) or bool(is_stated.any())
        over_layers = {
            "local": ((*CELLS, "type"), self._over_all_types(local.astype(np.float32))),
            "in_layers": (("k", "type"), in_layers),
        }
        return over_types, xr.Dataset(over_layers)

    def _over_all_types(self, values: np.ndarray) -> np.ndarray:
        padded = np.zeros((*values.shape[:-1], len(self.rock.logged_names)), values.dtype)
        padded[..., self._types] = values
        return padded

    def _ranges_of_wells(self, notes: Notes) -> ProportionRanges:
        shares, weights = self._wells
        count = self._types.size
        if count == 1:
            return ProportionRanges(*np.ones((3, 1)))
        if weights.size:
            by_well = shares.sum(axis=1)[:, self._types]
            return ProportionRanges.of_wells(by_well / by_well.sum(axis=1, keepdims=True), weights)
        if len(self.geology.proportions) < count - 1:
            notes.warn(f"No log says how much of each facies the zone {self.geology.name} holds. Give its proportions.")
        return ProportionRanges(np.zeros(count), np.full(count, 1 / count), np.ones(count))

    def _impedance_bounds(self, of_wells: ProportionRanges) -> tuple[np.ndarray, np.ndarray]:
        types = self.rock.data.isel(type=self._types)
        is_rock = self._volume > 1e-6
        return shares_by_impedance(
            self._cells["log_impedance"].values[is_rock if is_rock.any() else ~is_rock],
            float(self._cells["impedance_error"]),
            types["type_mean"].values.sum(axis=1),
            np.sqrt(types["type_covariance"].values.sum(axis=(1, 2))),
            of_wells.likeliest,
        )

    def _bounded(
        self, ranges: ProportionRanges, least: np.ndarray, greatest: np.ndarray, notes: Notes
    ) -> ProportionRanges:
        """Cut the wells' ranges to the impedance's bounds. Where the two contradict each other, span both."""
        cut = ProportionRanges(np.maximum(ranges.least, least), ranges.likeliest, np.minimum(ranges.greatest, greatest))
        if (cut.least > cut.greatest).any() or not cut.is_possible:
            notes.warn(
                f"The impedance and the wells disagree on the proportions in the zone {self.geology.name}, so the "
                "members span both."
            )
            cut = ProportionRanges(
                np.minimum(ranges.least, least), cut.likeliest, np.maximum(ranges.greatest, greatest)
            )
        return ProportionRanges(cut.least, cut.closed(cut.likeliest), cut.greatest)

    def _with_stated(self, ranges: ProportionRanges, of_trend: np.ndarray, is_stated: np.ndarray) -> ProportionRanges:
        """Centre the ranges on the study's curves and cubes, and then put its own proportions in their place."""
        shift = of_trend - ranges.likeliest if is_stated.any() else 0
        least, likeliest, greatest = np.clip(np.array([ranges.least, ranges.likeliest, ranges.greatest]) + shift, 0, 1)
        is_given = np.isin(self._names, list(self.geology.proportions))
        for name, share in self.geology.proportions.items():
            place = self._names.index(name)
            least[place], greatest[place] = np.broadcast_to(share, 2)
            likeliest[place] = np.mean(share)
        if is_given.any() and not is_given.all():
            # The other facies share the rest as they did, and must be able to take all that is left.
            split = (likeliest[~is_given] + _LEAST_SHARE) / (likeliest[~is_given] + _LEAST_SHARE).sum()
            moved = split * max(1 - likeliest[is_given].sum(), 0) - likeliest[~is_given]
            likeliest[~is_given] += moved
            least[~is_given] = np.minimum(least[~is_given] + moved, split * (1 - greatest[is_given].sum())).clip(0, 1)
            greatest[~is_given] = np.maximum(greatest[~is_given] + moved, split * (1 - least[is_given].sum())).clip(
                0, 1
            )
        stated = ProportionRanges(least, likeliest, greatest)
        if not stated.is_possible:
            raise InputError(f"The proportions of the zone {self.geology.name} cannot add up to 1. Change them.")
        return ProportionRanges(least, stated.closed(likeliest), greatest)

    def _trend(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the shares over (i, j, k, type) from the curves and the cubes, and which types the study states."""
        shares, weights = self._wells
        curve = mean
        if weights.size >= _LEAST_WELLS_FOR_A_CURVE:
            curve = vertical_proportion_curve(shares[:, :, self._types], weights)
        free = np.broadcast_to(curve, (*self._volume.shape, mean.size)) + _LEAST_SHARE

        stated = np.full(free.shape, np.nan)
        middles = (np.arange(free.shape[2]) + 0.5) / free.shape[2]
        for name, values in self.geology.vertical_proportions.items():
            stated[..., self._names.index(name)] = np.interp(middles, np.linspace(0, 1, len(values)), values)
        if np.nansum(stated, axis=3).max() > 1 + 1e-3:
            raise InputError(f"The vertical_proportions of the zone {self.geology.name} add up to more than 1.")
        for cube in self._cells.get("cube_probability", ()):
            if cube["cube_facies"].item() in self._names:
                of_type = stated[..., self._names.index(cube["cube_facies"].item())]
                np.copyto(of_type, cube.values, where=np.isfinite(cube.values))

        is_stated = np.isfinite(stated)
        free = np.where(is_stated, 0, free)
        left = np.maximum(1 - np.nansum(stated, axis=3, keepdims=True), 0)
        trend = np.where(is_stated, stated, left * free / np.maximum(free.sum(axis=3, keepdims=True), 1e-30)) + 1e-12
        return trend / trend.sum(axis=3, keepdims=True), is_stated.sum(axis=(0, 1, 2)) > 0

    def _lateral_factors(self) -> np.ndarray:
        """Give the factors that the trend maps set on the facies' odds, over (i, j, 1, type)."""
        factors = np.ones((*self._volume.shape[:2], 1, self._types.size))
        for name, values in self.maps.items():
            factors[:, :, 0, self._names.index(name)] = values / max(values.mean(), 1e-30)
        return factors
