"""A scenario as it applies to one zone: its rock types, their proportions and their impedances."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg
from scipy.special import expit, logit

from updip.datasets.proportions import ProportionsDataset
from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.geostats.proportions import ProportionRanges, with_mean_shares
from updip.tasks.facies.scenario_parameters import Scenario
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.runtime.datasets import Source

_SAND_SPREAD = 0.12
_LEAST_SHARE = 1e-6


@dataclass(frozen=True)
class ZoneScenario:
    """One scenario in one zone. Its models hold codes, which index `types`."""

    scenario: Scenario
    zone: int
    box: ZoneDataset
    rock: RockPhysicsDataset
    proportions: ProportionsDataset

    @classmethod
    def of(cls, scenario: Scenario, zone: int, sources: ZoneSources, proportions: Source) -> Self:
        """Load what it needs."""
        box = ZoneDataset(sources.zone.load())
        rock = RockPhysicsDataset(sources.rock_physics.load())
        return cls(scenario, zone, box, rock, ProportionsDataset(proportions.load()))

    @cached_property
    def logged_types(self) -> np.ndarray:
        """The zone's logged rock types, with the reservoir rocks last."""
        return self.proportions.types_of(self.zone)

    @cached_property
    def types(self) -> np.ndarray:
        """The zone's logged rock types, and then the substitutions if it has any sand."""
        substitutions = np.flatnonzero(self.rock.data["type_is_substitution"].values)
        has_sand = self.proportions.is_sand[self.logged_types].any()
        return np.r_[self.logged_types, substitutions] if has_sand else self.logged_types

    @property
    def names(self) -> list[str]:
        """The name of each code."""
        return [self.rock.type_names[number] for number in self.types]

    @cached_property
    def is_sand(self) -> np.ndarray:
        """Whether each code is reservoir rock."""
        return self.rock.data["type_is_sand"].values[self.types]

    @property
    def layers(self) -> slice:
        """The zone's layers in the box."""
        return self.box.layers_of(self.zone)

    @cached_property
    def volume(self) -> np.ndarray:
        """Each cell's weight in the zone's proportions."""
        return np.diff(self.box.boundaries_ms)[:, :, self.layers]

    @property
    def shape(self) -> tuple[int, int, int]:
        """The number of the zone's cells along i, j and k."""
        rows, columns, layers = self.volume.shape
        return rows, columns, layers

    @property
    def steps(self) -> np.ndarray:
        """The displacement from one cell to the next in m, over (axis, xyz), with the layers laid flat."""
        return linalg.block_diag(self.box.lattice.steps, self.box.layer_m(self.zone))

    @cached_property
    def well_codes(self) -> np.ndarray:
        """The code of each cell that holds a well, and -1 elsewhere."""
        return self.codes_of(self.box.data["well_type"].values[:, :, self.layers])

    def codes_of(self, rock_type: np.ndarray) -> np.ndarray:
        """Convert rock types to codes. Any that the zone does not hold becomes -1."""
        table = np.full(len(self.rock.type_names) + 1, -1, np.int8)
        table[self.types] = np.arange(self.types.size)
        return table[rock_type]

    @cached_property
    def type_contrasts(self) -> np.ndarray:
        """The logarithm of impedance over shale's for all rock types, with the scenario's own contrast of the sand."""
        contrasts = self.rock.type_contrasts
        if self.scenario.sand_contrast_percent is None:
            return contrasts
        change = np.log1p(self.scenario.sand_contrast_percent / 100) - self.rock.facies_contrasts["sand"]
        return contrasts + change * self.rock.data["type_is_sand"].values

    @property
    def contrasts(self) -> np.ndarray:
        """The logarithm of impedance over shale's for each code."""
        return self.type_contrasts[self.types].astype(np.float32)

    @property
    def has_trend(self) -> bool:
        """Whether the proportions differ from place to place."""
        return bool(np.ptp(self._trend, axis=(0, 1, 2)).max() > 0.01)

    @cached_property
    def _trend(self) -> np.ndarray:
        return self.proportions.data["local"].values[:, :, self.layers][..., self.logged_types]

    @cached_property
    def _ranges(self) -> ProportionRanges:
        return self.proportions.ranges(self.zone)

    @cached_property
    def _shares_of_sand(self) -> tuple[float, ...]:
        return self.scenario.shares(self.rock.substitution_shares)

    def shares(
        self, rng: np.random.Generator | None, image: np.ndarray | None = None, sand_spread: float = _SAND_SPREAD
    ) -> np.ndarray:
        """Draw each code's share of the zone, or without a generator give the likeliest.

        A user's training `image` has its own shares, which hold unless the zone is given others. Those, or the
        scenario's sand fraction, vary by `sand_spread` in the logarithm of the odds of sand.
        """
        sand_deviate = rng.standard_normal() if rng else 0
        ranges = self._ranges
        logged = ranges.draw(rng) if rng else ranges.likeliest
        is_logged_sand = self.is_sand[: logged.size]
        kept, *substituted = self._shares_of_sand
        sand = logged @ is_logged_sand
        shares = np.r_[np.where(is_logged_sand, kept, 1) * logged, sand * np.array(substituted)][: self.types.size]
        fraction = self.scenario.sand_fraction
        if self.scenario.training_image and image is not None and not self.proportions.data["is_given"][self.zone]:
            shares = np.bincount(image.ravel(), minlength=shares.size) / image.size
            fraction = shares @ self.is_sand
        shares = shares + _LEAST_SHARE
        if fraction and self.is_sand.any() and not self.is_sand.all():
            fraction = expit(logit(fraction) + sand_spread * sand_deviate)
            sand = shares @ self.is_sand
            shares = shares * np.where(self.is_sand, fraction / sand, (1 - fraction) / (shares.sum() - sand))
        return shares / shares.sum()

    def local_shares(self, shares: np.ndarray) -> np.ndarray:
        """Spread the codes' shares over the cells by the trends. A substitution follows the trend of all sand."""
        sand = self._trend @ self.is_sand[: self.logged_types.size]
        of_substitutions = [sand] * (self.types.size - self.logged_types.size)
        trend = np.stack([*np.moveaxis(self._trend, 3, 0), *of_substitutions], axis=-1)
        return with_mean_shares(trend, shares, self.volume)
