"""A chain of ASR through all zones at once: its posterior, its burn-in with withheld wells, and its members."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.facies import PRIOR_PERCENTILES
from updip.datasets.grid import CELLS, COLUMNS
from updip.datasets.zone import LEVELS
from updip.numerics.inversion.chain_diagnostics import followed_blocks
from updip.numerics.posterior.adaptive_resampling import BurnIn, ChainState, exact_sweeps
from updip.numerics.posterior.scatter_estimate import expected_scatter
from updip.numerics.posterior.seismic_posterior import SeismicPosterior
from updip.tasks.facies.chain_plan import Chain
from updip.tasks.facies.field_priors import UndividedRock
from updip.tasks.facies.latent_priors import draw_shares, latent_geology
from updip.tasks.facies.zone_elastics import MemberElastics, ZoneElastics, layer_scatter_variance
from updip.tasks.facies.zone_priors import ZoneModel, model_of, stored_models
from updip.tasks.facies.zone_scenario import ZoneScenario
from updip.tasks.runtime.datasets import Source

_log = logging.getLogger(__name__)

_FOLDS = 3
_WITHHELD_SHARE = 0.6  # Of the burn-in. The rest of it takes the withheld wells in.


@dataclass(frozen=True)
class _Problem:
    """One chain's posterior, and what turns its states into members."""

    cases: list[ZoneScenario]
    elastics: MemberElastics
    posterior: SeismicPosterior
    prior_sand_shares: np.ndarray
    """Draws from the prior of each zone's share of reservoir rock, over (zone, draw)."""

    @classmethod
    def of(cls, chain: Chain) -> Self:
        rng = np.random.default_rng(chain.prior_seed)
        unknown = chain.settings.uncertainties
        logged = ZoneElastics.of(chain.sources)
        elastics = logged.draw(unknown, rng)
        cases = []
        zones = []
        sand_shares = []
        for case, image in chain.cases(logged.box, logged.rock):
            drawn_shares = draw_shares(case, image, rng)
            cases.append(case)
            zone = latent_geology(case, image, elastics.contrasts(case), drawn_shares)
            zones.append(zone.with_outline_errors(unknown.outline_error, rng))
            sand_shares.append(drawn_shares @ case.is_sand)
        variance = np.concatenate([layer_scatter_variance(logged, case) for case in cases])
        errors = elastics.errors(variance, unknown.scatter_range_m, chain.settings.noise_inflation or 1)
        return cls(cases, elastics, SeismicPosterior(zones, errors, logged.picks(unknown)), np.array(sand_shares))

    def with_wells(self, models: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Put in the wells' facies. The fields follow the wells, but are too smooth for their thinnest beds."""
        return [
            model if case.scenario.geology == "no_facies" else np.where(case.well_codes < 0, model, case.well_codes)
            for case, model in zip(self.cases, models, strict=True)
        ]

    def zone_models(self, models: Sequence[np.ndarray]) -> list[ZoneModel]:
        """Give the zones' models their rock types."""
        return [
            UndividedRock(case).model_of(model) if case.scenario.geology == "no_facies" else model_of(case, model)
            for case, model in zip(self.cases, models, strict=True)
        ]

    def well_errors(self, state: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Measure a state's errors in the marked well cells of all zones."""
        models, _ = self.posterior.models(state)
        each_zone = zip(self.cases, self.posterior.zones, models, strict=True)
        return np.concatenate([zone.well_errors(model, cells[:, :, case.layers]) for case, zone, model in each_zone])


def start_chain(chain: Chain, sweeps: int, seed: np.random.SeedSequence) -> xr.Dataset:
    """Run a chain through its burn-in, and measure on the way how well it predicts wells that it has not seen."""
    rng = np.random.default_rng(seed)
    problem = _Problem.of(chain)
    whole = problem.posterior
    is_withheld = _withheld_cells(problem.cases[0].box.data["well_number"].values, chain.number)
    blind = [
        zone.without_wells(is_withheld[:, :, case.layers])
        for zone, case in zip(whole.zones, problem.cases, strict=True)
    ]
    first = whole.draw(rng)
    burn_in = BurnIn(replace(whole, zones=blind), first, sweeps, rng)
    history = [whole.correlation(first)]
    withheld_errors = np.zeros(0)
    for sweep in range(sweeps):
        if sweep == int(_WITHHELD_SHARE * sweeps):
            withheld_errors = problem.well_errors(burn_in.state, is_withheld)
            burn_in.posterior = replace(burn_in.posterior, zones=whole.zones)
        burn_in.sweep()
        history.append(burn_in.posterior.correlation(burn_in.state))

    ended = burn_in.chain
    return xr.Dataset(
        {
            "state": ("number", ended.state),
            "angle": ("number", ended.angles),
            "whitener": (("band", "level", "other_level"), ended.posterior.whiteners),
            "blur_m": ended.posterior.blur_m,
            "burn_in_correlation": ("sweep", history),
            "prior_correlation": history[0],
            "withheld_cells": withheld_errors.size,
            "withheld_error": withheld_errors.sum(),
            "withheld_prior_error": problem.well_errors(first, is_withheld).sum(),
        }
    )


def advance_chain(
    chain: Chain, start: Source, previous: Source, sweeps: int, seed: np.random.SeedSequence
) -> xr.Dataset:
    """Move a chain on from its previous state to its next member."""
    problem = _Problem.of(chain)
    burnt_in = start.load()
    posterior = replace(problem.posterior, blur_m=float(burnt_in["blur_m"]), whiteners=burnt_in["whitener"].values)
    first = ChainState(posterior, previous.open()["state"].values, burnt_in["angle"].values)
    accepted = 0
    block_sand = []
    for current in islice(exact_sweeps(first, np.random.default_rng(seed)), sweeps):
        accepted += current.is_accepted
        models, _ = posterior.models(current.state)
        block_sand.append([followed_blocks(each) for each in map(_sandiness, problem.cases, models)])

    member = _member(replace(problem, posterior=posterior), current.state)
    correlation = float(member["correlation"])
    _log.info("Accepted %d of %d proposals; the correlation with the seismic is %.2f", accepted, sweeps, correlation)
    return member.assign(
        state=("number", current.state),
        block_sand=(("step", "zone", "block"), block_sand),
        acceptance=accepted / sweeps,
    )


def _member(problem: _Problem, state: np.ndarray) -> xr.Dataset:
    """Turn a state into rock types, and let their porosity take up what they leave of the seismic."""
    posterior = problem.posterior
    seismic = posterior.forward.seismic
    logged = problem.elastics.logged
    models, shifts_ms = posterior.models(state)
    models = problem.with_wells(models)
    member = stored_models(problem.zone_models(models))
    # Undivided rock is the last type. Its porosity is a field of the posterior, and needs no guide.
    rock_type = member["rock_type"].values
    spread = np.r_[logged.type_scatter, np.float32(0)][rock_type]
    porosity_correlation = np.r_[logged.porosity_correlation, np.float32(0)][rock_type]
    scatter = expected_scatter(posterior, models, shifts_ms, spread)
    traces = posterior.traces(models, shifts_ms, spread * scatter)
    sand_share = [
        np.nan if case.scenario.geology == "no_facies" else np.average(case.is_sand[model], weights=case.volume + 1e-9)
        for case, model in zip(problem.cases, models, strict=True)
    ]
    prior_sand_share = np.percentile(problem.prior_sand_shares, PRIOR_PERCENTILES, axis=1)
    return member.assign_coords(percentile=list(PRIOR_PERCENTILES)).assign(
        porosity_guide=(CELLS, porosity_correlation * scatter),
        traces=(LEVELS, traces),
        top_shift=(COLUMNS, shifts_ms[0]),
        base_shift=(COLUMNS, shifts_ms[1]),
        correlation=seismic.correlation_of(posterior.traces(models, shifts_ms)),
        rock_correlation=seismic.correlation_of(traces),
        blur_m=posterior.blur_m,
        wavelet_phase=seismic.wavelet.phase_degrees,
        contact_time=problem.elastics.contact_ms,
        sand_share=("zone", sand_share),
        prior_sand_share=(("zone", "percentile"), np.where(np.isnan(sand_share), np.nan, prior_sand_share).T),
    )


def _withheld_cells(well_number: np.ndarray, chain: int) -> np.ndarray:
    """Mark the cells of every third well. The chains take turns, so that each well is withheld from some."""
    wells = np.unique(well_number[well_number >= 0])
    folds = min(_FOLDS, max(wells.size, 1))
    return np.isin(well_number, wells[chain % folds :: folds])


def _sandiness(case: ZoneScenario, model: np.ndarray) -> np.ndarray:
    return model if case.scenario.geology == "no_facies" else case.is_sand[model]
