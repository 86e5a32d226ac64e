"""The elastic rock in and around the box as the logs show it, and one member's draw of what they leave open."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import expit

from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.inversion.zone_seismic import ZoneSeismic
from updip.numerics.posterior.forward_model import ForwardModel, Surroundings
from updip.numerics.posterior.lateral_waves import LateralWaves
from updip.numerics.posterior.logged_rock import FluidEffect, logged_surroundings
from updip.numerics.posterior.pick_errors import PickErrors
from updip.numerics.posterior.seismic_errors import Scatter, SeismicErrors
from updip.numerics.posterior.unknowns import Uncertainties
from updip.tasks.facies.field_priors import UndividedRock
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.facies.zone_priors import ZoneModel
from updip.tasks.facies.zone_scenario import ZoneScenario
from updip.tasks.facies.zone_volumes import cell_times

_LEAST_SCATTER = 0.005  # In the logarithm of impedance.
_LARGEST_GAP_ERROR = 1 / 8  # In periods. With more, a surface could settle on another reflection.
_CONTACT_WIDTH = 1 / 4  # In periods. A contact is flat in depth and in one compartment, but not in time.
_LEAST_SCATTER_CELLS = 10
_USUAL_ADJACENT_CORRELATION = 0.5


@dataclass(frozen=True)
class ZoneElastics:
    """What the forward model takes from the wells. It is the same for all members."""

    box: ZoneDataset
    rock: RockPhysicsDataset
    ties: TiesDataset
    seismic: ZoneSeismic

    @classmethod
    def of(cls, sources: ZoneSources) -> Self:
        """Open what it needs. Only a few of the datasets' variables are ever read."""
        box = ZoneDataset(sources.zone.open())
        rock = RockPhysicsDataset(sources.rock_physics.open())
        return cls(box, rock, TiesDataset(sources.ties.open()), sources.seismic(box.data))

    @cached_property
    def period_ms(self) -> float:
        """The dominant period of the tie's wavelet."""
        return 1000 / self.ties.wavelet.mean_frequency_hz

    @cached_property
    def waves(self) -> LateralWaves:
        """The transform in which traces are compared. Imaging smears those beside a fault, so they are left out."""
        along_i, along_j = self.box.lattice.spacing.tolist()
        reliable = self.seismic.reliable
        is_clear = reliable & ~self.box.faults.touched
        return LateralWaves(is_clear if is_clear.any() else reliable, (along_i, along_j))

    @cached_property
    def surroundings(self) -> Surroundings:
        """The rock above and below the box."""
        ties = self.ties.data
        above_top = ties["reservoir_top_time"].values[:, None] - ties["time"].values
        below_base = ties["time"].values - ties["reservoir_base_time"].values[:, None]
        return logged_surroundings(above_top, below_base, self._log_impedance, self.period_ms)

    @cached_property
    def fluid(self) -> FluidEffect | None:
        """The effect of hydrocarbons, if the logs show it and the study has no substitutions to stand for it."""
        rock = self.rock.data
        if rock["type_is_substitution"].any():
            return None
        is_sand = np.isin(rock["well_type"].values, self.rock.sand_types)
        logs = (self.ties.data["time"], self._log_impedance, rock["well_porosity"], rock["well_water_saturation"])
        time_ms, log_impedance, porosity, saturation = (np.asarray(log)[is_sand] for log in logs)
        span_ms = (float(self.box.top_time.min()), float(self.box.base_time.max()))
        rock_type = rock["well_type"].values[is_sand]
        return FluidEffect.of_logs(rock_type, rock.sizes["type"], time_ms, log_impedance, porosity, saturation, span_ms)

    @cached_property
    def type_scatter(self) -> np.ndarray:
        """The standard deviation of the logarithm of a cell's impedance in each rock type."""
        in_logs = np.sqrt(self.rock.data["type_covariance"].values.sum(axis=(1, 2)))
        scores = self._well_deviations / in_logs[self.box.data["well_type"].values]
        known = scores[np.isfinite(scores)]
        # A cell averages many samples, and so scatters less than they do.
        kept = min(float(known.std()), 1) if known.size >= _LEAST_SCATTER_CELLS else 1
        return np.maximum(kept * in_logs, _LEAST_SCATTER).astype(np.float32)

    @cached_property
    def porosity_correlation(self) -> np.ndarray:
        """The correlation of porosity with the logarithm of impedance in each rock type. It is 0 without a log."""
        _, slope, scatter = self.rock.data["type_porosity_line"].values.T
        explained = slope * np.sqrt(self.rock.data["type_covariance"].values.sum(axis=(1, 2)))
        return np.nan_to_num(explained / np.maximum(np.hypot(explained, scatter), 1e-9)).astype(np.float32)

    def scatter(self, layer_variance: np.ndarray, range_m: float) -> Scatter:
        """Give the scatter with this variance in each layer the vertical correlation that the wells show."""
        upper = self._well_deviations[:, :, :-1]
        lower = self._well_deviations[:, :, 1:]
        both = np.isfinite(upper * lower)
        correlation = _USUAL_ADJACENT_CORRELATION
        if both.sum() >= _LEAST_SCATTER_CELLS:
            correlation = 2 * upper[both] @ lower[both] / max(np.sum(upper[both] ** 2 + lower[both] ** 2), 1e-12)
        return Scatter.of(np.sqrt(layer_variance), float(np.clip(correlation, 0.1, 0.9)), range_m)

    def picks(self, unknown: Uncertainties) -> PickErrors:
        """Give the errors of the top and the base, which grow in the gaps of their picks."""
        in_gaps = np.nan_to_num([self.box.data[f"{end}_gap_error"].values for end in ("top", "base")])
        in_gaps = np.minimum(in_gaps, _LARGEST_GAP_ERROR * self.period_ms)
        return PickErrors.of(self.waves, np.hypot(unknown.pick_error(self.period_ms), in_gaps))

    def draw(self, unknown: Uncertainties, rng: np.random.Generator) -> "MemberElastics":
        """Draw one member's wavelet, contrasts and fluid contact."""
        seismic = replace(self.seismic, wavelet=unknown.draw_wavelet(self.seismic.wavelet, rng))
        contact_ms = self.fluid.draw_contact_ms(rng) if self.fluid else np.nan
        changes = unknown.draw_contrast_changes(self.type_scatter, rng)
        return MemberElastics(self, ForwardModel(seismic, self.surroundings), changes, contact_ms)

    def draw_traces(self, models: Sequence[ZoneModel], rng: np.random.Generator) -> np.ndarray:
        """Compute the traces of the zones' models, with a draw of all else that the inversion's forward model has.

        Blur, noise and gain are left to the caller.
        """
        unknown = Uncertainties(gain_error=0)
        member = self.draw(unknown, rng)
        rock_type = np.dstack([each.rock_type for each in models])
        log_impedance = np.dstack([each.log_impedance for each in models]) + member.changes(rock_type, slice(None))
        errors = member.errors(np.ones(rock_type.shape[2]), unknown.scatter_range_m)
        spread = np.r_[self.type_scatter, 0][rock_type]
        return errors.draw_traces(log_impedance, spread, self._usual_picks.draw(rng), rng)

    @cached_property
    def _usual_picks(self) -> PickErrors:
        return self.picks(Uncertainties())

    @cached_property
    def cell_times(self) -> np.ndarray:
        """The time of each cell's middle."""
        return cell_times(self.box)

    @cached_property
    def _log_impedance(self) -> np.ndarray:
        """The logarithm of the logs' impedance over that of the reservoir's shale, over (well, sample)."""
        return np.log(self.ties.data["impedance"].values) - self._shale

    @property
    def _shale(self) -> float:
        return float(self.rock.data["type_mean"].values[0].sum() - self.rock.type_contrasts[0])

    @cached_property
    def _well_deviations(self) -> np.ndarray:
        """The blocked logs' logarithm of impedance less that of their rock type, over (i, j, k)."""
        data = self.box.data
        return data["well_log_impedance"].values - self._shale - self.rock.type_contrasts[data["well_type"].values]


@dataclass(frozen=True)
class MemberElastics:
    """One draw of the forward model."""

    logged: ZoneElastics
    forward: ForwardModel
    contrast_changes: np.ndarray
    """Each rock type's logarithm of impedance less the logs' mean."""
    contact_ms: float
    """The time of the base of the hydrocarbons, or NaN if the logs show no effect of them."""

    def changes(self, rock_type: np.ndarray | int, layers: slice) -> np.ndarray:
        """Give the logarithm of impedance of some layers' rock types, less the logs' mean. Undivided rock has 0."""
        change = np.r_[self.contrast_changes, 0][rock_type]
        fluid = self.logged.fluid
        if fluid is not None:
            above = expit(
                (self.contact_ms - self.logged.cell_times[:, :, layers]) / (_CONTACT_WIDTH * self.logged.period_ms)
            )
            change = change + above * np.r_[fluid.above, 0][rock_type] + (1 - above) * np.r_[fluid.below, 0][rock_type]
        return change.astype(np.float32)

    def contrasts(self, case: ZoneScenario) -> list[np.ndarray]:
        """Give each of a zone's codes its logarithm of impedance over shale's, which broadcasts over (i, j, k)."""
        pairs = zip(case.contrasts, case.types, strict=True)
        return [contrast + self.changes(number, case.layers) for contrast, number in pairs]

    def errors(self, layer_variance: np.ndarray, scatter_range_m: float, inflation: float = 1) -> SeismicErrors:
        """Give the errors that go with this variance of the scatter in each layer."""
        scatter = self.logged.scatter(layer_variance, scatter_range_m)
        return SeismicErrors(self.forward, self.logged.waves, scatter, inflation)


def layer_scatter_variance(logged: ZoneElastics, case: ZoneScenario) -> np.ndarray:
    """Give the variance of the scatter in each of a zone's layers, for the rock that its scenario expects."""
    if case.scenario.geology == "no_facies":
        variance = max(UndividedRock(case).scatter, _LEAST_SCATTER) ** 2
    else:
        variance = case.shares(None) @ logged.type_scatter[case.types] ** 2
    return np.full(case.shape[2], variance)
