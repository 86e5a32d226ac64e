"""What the wells' logs say of a zone's beds, and the broad scenarios that follow from that."""

from dataclasses import dataclass
from itertools import permutations
from typing import Self

import numpy as np
from scipy.special import ndtri

from updip.datasets.proportions import ProportionsDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.geostats.variograms import MATERN_SCALE
from updip.tasks.facies.scenario_parameters import Scenario

_MOST_PERMUTED_TYPES = 7
_AZIMUTHS = (0, 45, 90, 135)
_MOST_CHANNEL_SAND = 0.5  # Beyond this share channels merge into belts.
_WIDTH_OVER_THICKNESS = 30
_LEAST_BODY_COLUMNS = 4
_MEAN_OVER_AXIAL_THICKNESS = np.pi / 4  # A well meets a half-elliptic channel anywhere across it.


@dataclass(frozen=True)
class Bedding:
    """The beds of one zone, as the blocked wells show them."""

    sequence: list[str]
    """The rock types, in the order in which most contacts are between neighbours."""
    sand_fraction: float
    sand_bed_m: float
    """The mean thickness of the beds of reservoir rock."""
    vertical_range_m: float
    """The range of a Gaussian field whose beds are that thick."""

    @classmethod
    def of(cls, box: ZoneDataset, proportions: ProportionsDataset, zone: int) -> Self:
        """Count the contacts between cells that lie above each other."""
        types = proportions.types_of(zone)
        well_type = box.data["well_type"].values[:, :, box.layers_of(zone)]
        upper = well_type[:, :, :-1]
        lower = well_type[:, :, 1:]
        is_pair = (upper >= 0) & (lower >= 0)
        pairs = np.zeros((proportions.is_sand.size,) * 2)
        np.add.at(pairs, (upper[is_pair], lower[is_pair]), 1)
        pairs = (pairs + pairs.T)[np.ix_(types, types)]

        is_sand = proportions.is_sand[types]
        sand_fraction = float(proportions.ranges(zone).likeliest @ is_sand)
        layer_m = box.layer_m(zone)
        zone_m = layer_m * well_type.shape[2]
        logged_m = max(is_pair.sum() * layer_m, zone_m)
        contacts_per_m = max(pairs[np.ix_(is_sand, ~is_sand)].sum(), 1) / logged_m
        # Rice's formula gives how often a smooth Gaussian field crosses a level.
        level = ndtri(np.clip(sand_fraction, 0.05, 0.95))
        range_m = MATERN_SCALE * np.exp(-(level**2) / 2) / (np.pi * contacts_per_m)
        return cls(
            [proportions.type_names[number] for number in types[best_sequence(pairs)]],
            sand_fraction,
            float(np.clip(2 * sand_fraction / contacts_per_m, layer_m, zone_m)),
            round(float(np.clip(range_m, 2 * layer_m, 3 * zone_m)), 1),
        )


def best_sequence(pairs: np.ndarray) -> list[int]:
    """Order the types so that those with many contacts lie near each other."""
    count = len(pairs)
    if count > _MOST_PERMUTED_TYPES:
        # The second eigenvector of the contacts' Laplacian orders them nearly as well (Fiedler 1973).
        _, vectors = np.linalg.eigh(np.diag(pairs.sum(axis=1)) - pairs)
        return np.argsort(vectors[:, 1]).tolist()
    apart = np.abs(np.arange(count)[:, None] - np.arange(count))
    return list(min(permutations(range(count)), key=lambda order: (pairs[np.ix_(order, order)] * apart).sum()))


def proposed_scenarios(box: ZoneDataset, zone: int, bedding: Bedding) -> list[Scenario]:
    """Propose sheets, patches, and long bodies in four directions. Logs tell the beds, but not how far they reach."""
    column_m = float(box.lattice.spacing.max())
    field_m = float(np.sqrt(box.data["active"].values.sum() * box.lattice.spacing.prod()))
    least_m = _LEAST_BODY_COLUMNS * column_m
    sheets = Scenario(name="sheets", geology="plurigaussian", range_m=round(field_m))
    if len(bedding.sequence) == 1:
        return [sheets.model_copy(update={"name": bedding.sequence[0]})]

    scenarios = [
        sheets,
        Scenario(name="patches", geology="plurigaussian", range_m=round(max(field_m / 5, 2 * least_m))),
    ]
    thickness_m = max(bedding.sand_bed_m / _MEAN_OVER_AXIAL_THICKNESS, 2 * box.layer_m(zone))
    width_m = max(min(_WIDTH_OVER_THICKNESS * thickness_m, field_m / 5), least_m)
    for azimuth in _AZIMUTHS:
        if 0 < bedding.sand_fraction <= _MOST_CHANNEL_SAND:
            scenario = Scenario(
                name=f"channels {azimuth:03d}",
                channel_width_m=round(width_m),
                channel_thickness_m=round(thickness_m, 1),
                azimuth_degrees=azimuth,
                azimuth_spread_degrees=15,
            )
        else:
            scenario = Scenario(
                name=f"belts {azimuth:03d}",
                geology="plurigaussian",
                range_m=round(max(field_m / 2, 6 * least_m)),
                cross_range_m=round(max(field_m / 8, 1.5 * least_m)),
                azimuth_degrees=azimuth,
            )
        scenarios.append(scenario)
    return scenarios
