"""A chain that resamples training images. Each zone is fitted in turn to what the others leave of the seismic."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import linalg

from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.zone import LEVELS, ZoneDataset
from updip.numerics.inversion.chain_diagnostics import BLOCKS, followed_blocks
from updip.numerics.inversion.chains import burn_in, continue_chain
from updip.numerics.inversion.facies_problem import InversionProblem, Likelihood, residual_likelihood
from updip.numerics.inversion.zone_seismic import ZoneSeismic
from updip.tasks.facies.chain_plan import Chain
from updip.tasks.facies.inversion_parameters import Inversion
from updip.tasks.facies.zone_priors import ImagePrior, model_of, stored_models
from updip.tasks.runtime.datasets import Source

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Zone:
    """One zone of a chain."""

    prior: ImagePrior
    seismic: ZoneSeismic

    def problem(self, of_others: np.ndarray, settings: Inversion) -> InversionProblem:
        """Pose the fit to the seismic, less the traces of the other zones."""
        seismic = replace(self.seismic, amplitude=self.seismic.amplitude - of_others)
        return self.prior.problem(seismic, _problem_settings(settings))

    def traces(self, codes: np.ndarray) -> np.ndarray:
        """Compute the traces of a model of the zone."""
        return self.seismic.predict(self.prior.case.contrasts[codes])


def start_chain(chain: Chain, sweeps: int, seed: np.random.SeedSequence) -> xr.Dataset:
    """Give a chain's first model, and the likelihood that it keeps from then on."""
    rng = np.random.default_rng(seed)
    zones = _zones(chain)
    traces = _first_traces(chain, zones)
    models = []
    for number, zone in enumerate(zones):
        of_others = _sum_of_others(traces, number)
        codes, likelihood, correlations = burn_in(zone.problem(of_others, chain.settings), sweeps, rng)
        traces[number] = zone.traces(codes)
        models.append(model_of(zone.prior.case, codes))
    # The last zone has seen all the others as they end, so its likelihood and its history stand for the whole.
    history = np.interp(np.linspace(0, 1, sweeps + 1), np.linspace(0, 1, correlations.size), correlations)
    return stored_models(models).assign(
        target=(LEVELS, likelihood.target + of_others),
        covariance=(("level", "other_level"), likelihood.covariance),
        burn_in_correlation=("sweep", history),
    )


def advance_chain(
    chain: Chain, start: Source, previous: Source, sweeps: int, seed: np.random.SeedSequence
) -> xr.Dataset:
    """Move a chain on from its previous model to its next member."""
    rng = np.random.default_rng(seed)
    zones = _zones(chain)
    burnt_in = start.load()
    rock_type = previous.open()["rock_type"].values
    codes = [zone.prior.case.codes_of(rock_type[:, :, zone.prior.case.layers]) for zone in zones]
    traces = list(map(_Zone.traces, zones, codes))
    models = []
    block_sand = np.full((sweeps, len(zones), BLOCKS), np.nan)
    accepted = 0
    proposed = 0
    for number, zone in enumerate(zones):
        of_others = _sum_of_others(traces, number)
        problem = zone.problem(of_others, chain.settings)
        likelihood = Likelihood(burnt_in["target"].values - of_others, burnt_in["covariance"].values)
        for step, sweep in enumerate(continue_chain(problem, codes[number], likelihood, sweeps, rng)):
            accepted += sweep.accepted
            proposed += sweep.proposed
            block_sand[step, number] = followed_blocks(zone.prior.case.is_sand[sweep.facies])
        traces[number] = zone.traces(sweep.facies)
        models.append(model_of(zone.prior.case, sweep.facies))

    whole = np.sum(traces, axis=0)
    correlation = zones[0].seismic.correlation_of(whole)
    _log.info("Accepted %d of %d proposals; the correlation with the seismic is %.2f", accepted, proposed, correlation)
    return stored_models(models).assign(
        traces=(LEVELS, whole),
        block_sand=(("step", "zone", "block"), block_sand),
        acceptance=accepted / proposed if proposed else np.nan,
        correlation=correlation,
    )


def _zones(chain: Chain) -> list[_Zone]:
    """Draw the chain's proportions, and build each zone's prior and its forward model."""
    rng = np.random.default_rng(chain.prior_seed)
    box = ZoneDataset(chain.sources.zone.load())
    rock = RockPhysicsDataset(chain.sources.rock_physics.load())
    return [
        _Zone(ImagePrior(case, case.shares(rng, image), image), chain.sources.seismic(case.box.data, case.layers))
        for case, image in chain.cases(box, rock)
    ]


def _problem_settings(settings: Inversion) -> dict[str, Any]:
    return {
        "method": settings.method.removeprefix("whole_"),
        "noise_inflation": settings.noise_inflation,
        "neighbours": settings.neighbours,
        "window": (settings.window_columns, settings.window_columns, settings.window_layers),
        "kept_share": settings.kept_share,
        # Seismic tells how well a whole trace fits. Impedance tells that of each cell, and needs no such share.
        "kept_trace_share": settings.kept_trace_share if settings.data == "seismic" else None,
    }


def _first_traces(chain: Chain, zones: Sequence[_Zone]) -> list[np.ndarray]:
    """Share the seismic out among the zones by a linear estimate, so that the first does not try to explain it all."""
    if len(zones) == 1:
        return [np.zeros(zones[0].seismic.amplitude.shape, np.float32)]
    priors = [zone.prior for zone in zones]
    mean = np.dstack([prior.local_shares @ prior.case.contrasts for prior in priors])
    mean_square = np.dstack([prior.local_shares @ prior.case.contrasts**2 for prior in priors])
    variance = np.maximum(mean_square - mean**2, 0).mean(axis=(0, 1))
    whole = chain.sources.seismic(priors[0].case.box.data)
    of_mean = whole.predict(mean)
    likelihood = residual_likelihood(whole, of_mean, 1)
    cross_covariance = whole.typical_operator.T * variance
    gain = linalg.solve(cross_covariance @ whole.typical_operator + likelihood.covariance, cross_covariance)
    estimate = mean + (likelihood.target - of_mean) @ gain
    return [zone.seismic.predict(estimate[:, :, zone.prior.case.layers]) for zone in zones]


def _sum_of_others(traces: Sequence[np.ndarray], number: int) -> np.ndarray:
    return sum((each for other, each in enumerate(traces) if other != number), np.zeros_like(traces[number]))
