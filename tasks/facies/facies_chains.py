"""A chain of facies models through all zones. Each zone is fitted in turn to what the others leave of the seismic."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from updip.datasets.facies import ScenariosDataset
from updip.datasets.grid import CELLS
from updip.datasets.zone import LEVELS
from updip.numerics.inversion.chain_diagnostics import BLOCKS, block_means
from updip.numerics.inversion.facies_problem import Likelihood, residual_likelihood
from updip.numerics.inversion.latent_fitting import ColumnMisfit, linear_estimate
from updip.numerics.inversion.zone_seismic import ZoneSeismic
from updip.tasks.facies.field_priors import FIELD_GEOLOGIES, GaussianFields, field_prior
from updip.tasks.facies.scenario_parameters import Scenario
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.facies.zone_priors import ImagePrior, ZoneModel, ZonePrior
from updip.tasks.facies.zone_scenario import ZoneScenario
from updip.tasks.runtime.datasets import Source

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Zone:
    """One zone of a chain."""

    case: ZoneScenario
    prior: ZonePrior
    seismic: ZoneSeismic


@dataclass(frozen=True)
class Chain:
    """All that a chain's problem depends on. The size of the ensemble is left out, so that it can grow."""

    sources: ZoneSources
    scenarios: Source
    proportions: Source
    scenario_numbers: tuple[int, ...]
    """The scenario of each zone."""
    proportions_seed: np.random.SeedSequence
    settings: Mapping[str, Any]
    """The keyword arguments of `InversionProblem`."""

    def zones(self) -> list[_Zone]:
        """Draw the chain's proportions, and build each zone's prior and its forward model."""
        scenarios = ScenariosDataset(self.scenarios.open())
        rng = np.random.default_rng(self.proportions_seed)
        zones = []
        for zone, number in enumerate(self.scenario_numbers):
            scenario = Scenario.model_validate(scenarios.settings(number))
            case = ZoneScenario.of(scenario, zone, self.sources, self.proportions)
            if scenario.geology in FIELD_GEOLOGIES:
                gaussian = GaussianFields.of(case, scenarios.well_factor(number))
                prior = field_prior(case, case.shares(rng), gaussian, self.settings["noise_inflation"])
            else:
                image = case.codes_of(scenarios.type_image(number))
                prior = ImagePrior(case, case.shares(rng, image), image, self.settings)
            zones.append(_Zone(case, prior, self.sources.seismic(case.box.data, case.layers)))
        return zones


def start_chain(chain: Chain, sweeps: int, seed: np.random.SeedSequence) -> xr.Dataset:
    """Give a chain's first model, and the likelihood that it keeps from then on."""
    rng = np.random.default_rng(seed)
    zones = chain.zones()
    traces = _first_traces(chain, zones)
    models = []
    for number, zone in enumerate(zones):
        of_others = _sum_of_others(traces, number)
        seismic = replace(zone.seismic, amplitude=zone.seismic.amplitude - of_others)
        model, likelihood, correlations = zone.prior.start(seismic, sweeps, rng)
        traces[number] = zone.seismic.predict(model.log_impedance)
        models.append(model)
    # The last zone has seen all the others as they end, so its likelihood and its history stand for the whole.
    history = np.interp(np.linspace(0, 1, sweeps + 1), np.linspace(0, 1, correlations.size), correlations)
    return _stored(models).assign(
        target=(LEVELS, likelihood.target + of_others),
        covariance=(("level", "other_level"), likelihood.covariance),
        burn_in_correlation=("sweep", history),
    )


def advance_chain(
    chain: Chain, start: Source, previous: Source, sweeps: int, seed: np.random.SeedSequence
) -> xr.Dataset:
    """Move a chain on from its previous model to its next member."""
    rng = np.random.default_rng(seed)
    zones = chain.zones()
    burnt_in = start.load()
    before = previous.load()
    traces = [zone.seismic.predict(before["log_impedance"].values[:, :, zone.case.layers]) for zone in zones]
    models = []
    block_sand = np.full((len(zones), sweeps, BLOCKS), np.nan)
    accepted = 0
    proposed = 0
    for number, zone in enumerate(zones):
        of_others = _sum_of_others(traces, number)
        seismic = replace(zone.seismic, amplitude=zone.seismic.amplitude - of_others)
        likelihood = Likelihood(burnt_in["target"].values - of_others, burnt_in["covariance"].values)
        rock_type = before["rock_type"].values[:, :, zone.case.layers]
        for sweep, step in enumerate(zone.prior.advance(seismic, rock_type, likelihood, sweeps, rng)):
            accepted += step.accepted
            proposed += step.proposed
            if isinstance(zone.prior, ImagePrior):
                # Convergence is judged by these. The zone's own share is taken off, since each chain draws another.
                is_sand = zone.case.rock.rock_codes[step.model.rock_type] > 0
                means = block_means(is_sand) - is_sand.mean()
                block_sand[number, sweep, : means.size] = means
        traces[number] = zone.seismic.predict(step.model.log_impedance)
        models.append(step.model)

    correlation = zones[0].seismic.correlation_of(np.sum(traces, axis=0))
    _log.info("Accepted %d of %d proposals; the correlation with the seismic is %.2f", accepted, proposed, correlation)
    return _stored(models).assign(
        block_sand=(("zone", "step", "block"), block_sand),
        acceptance=accepted / proposed if proposed else np.nan,
        correlation=correlation,
    )


def _first_traces(chain: Chain, zones: Sequence[_Zone]) -> list[np.ndarray]:
    """Share the seismic out among the zones by a linear estimate, so that the first does not try to explain it all."""
    if len(zones) == 1:
        return [np.zeros(zones[0].seismic.amplitude.shape, np.float32)]
    mean = np.dstack([zone.prior.local_shares @ zone.case.contrasts for zone in zones])
    mean_square = np.dstack([zone.prior.local_shares @ zone.case.contrasts**2 for zone in zones])
    whole = chain.sources.seismic(zones[0].case.box.data)
    likelihood = residual_likelihood(whole, whole.predict(mean), 1)
    misfit = ColumnMisfit.of(whole, likelihood, np.zeros(whole.amplitude.shape))
    estimate = linear_estimate(misfit, mean, np.maximum(mean_square - mean**2, 0))
    return [zone.seismic.predict(estimate[:, :, zone.case.layers]) for zone in zones]


def _sum_of_others(traces: Sequence[np.ndarray], number: int) -> np.ndarray:
    return sum((each for other, each in enumerate(traces) if other != number), np.zeros_like(traces[number]))


def _stored(models: Sequence[ZoneModel]) -> xr.Dataset:
    scores = [
        np.full(each.rock_type.shape, np.nan, np.float32) if each.porosity_score is None else each.porosity_score
        for each in models
    ]
    return xr.Dataset(
        {
            "rock_type": (CELLS, np.dstack([each.rock_type for each in models])),
            "log_impedance": (CELLS, np.dstack([each.log_impedance for each in models])),
            "porosity_score": (CELLS, np.dstack(scores)),
        }
    )
