"""Stage `inversion`: an ensemble of facies models that honour the wells, the scenarios and the seismic."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import expit, logit

from updip.datasets.grid import CELLS
from updip.numerics.geostats.training_images import unpadded
from updip.numerics.inversion.chain_diagnostics import block_means
from updip.numerics.inversion.chains import USUAL_SWEEPS, burn_in, continue_chain
from updip.numerics.inversion.facies_problem import InversionProblem, Likelihood
from updip.numerics.scenarios.probabilities import allocate_chains
from updip.tasks.facies.inversion_parameters import Inversion
from updip.tasks.facies.inversion_summary import LEVELS, collect_members, judge_ensemble
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage

_log = logging.getLogger(__name__)
_SAND_SPREAD = 0.12
"""The standard deviation, between chains, of the logarithm of the odds of sand."""


@dataclass(frozen=True)
class _Chain:
    """All that a chain's problem depends on. The size of the ensemble is left out, so that it can grow."""

    sources: ZoneSources
    scenarios: Source
    scenario: int
    sand_deviate: float
    """A standard normal number that sets this chain's sand fraction off from its scenario's."""
    settings: Mapping[str, Any]

    def problem(self) -> InversionProblem:
        zone, scenario = self.sources.zone.load(), self.scenarios.open().isel(scenario=self.scenario)
        seismic = self.sources.seismic(zone, scenario["contrast"].values.tolist())
        image = unpadded(scenario["training_image"].values)
        fraction = float(expit(logit((image > 0).mean()) + _SAND_SPREAD * self.sand_deviate))
        return InversionProblem(seismic, image, zone["well_facies"].values, fraction, **self.settings)


def run(parameters: Inversion, context: Context) -> Outcome:
    scenarios, sources = context.inputs["scenarios"], ZoneSources.of(context.inputs, parameters.data)
    probability, usual = scenarios.open()["probability"], USUAL_SWEEPS[parameters.method]
    used = {
        "chains": min(parameters.chains or parameters.members, parameters.members),
        "burn_in_sweeps": parameters.burn_in_sweeps or usual[0],
        "sweeps_per_member": parameters.sweeps_per_member or usual[1],
    }
    parameters = parameters.model_copy(update=used)
    settings = parameters.model_dump(include={"noise_inflation", "neighbours", "method", "kept_share"}) | {
        "window": (parameters.window_columns, parameters.window_columns, parameters.window_layers),
        "kept_trace_share": parameters.kept_trace_share if parameters.data == "seismic" else None,
    }
    of_chain = allocate_chains(probability.values, used["chains"]).tolist()
    chains = [
        _Chain(sources, scenarios, each, np.random.default_rng(context.seed(2, n)).standard_normal(), settings)
        for n, each in enumerate(of_chain)
    ]
    arguments = {n: (chain, parameters.burn_in_sweeps, context.seed(0, n)) for n, chain in enumerate(chains)}
    starts = context.fan_out("burn-in of chain", _burn_in, arguments, at_least=1)
    members = _take_turns(parameters, context, chains, starts)
    stored = context.step("collect", collect_members, sources, scenarios, starts, members, of_chain)
    return judge_ensemble(stored, probability, parameters.method, used)


def _take_turns(
    parameters: Inversion, context: Context, chains: list[_Chain], starts: Mapping[int, Source]
) -> dict[int, Source]:
    """Draw a member from each chain in turn. Each is a checkpoint; a chain that fails loses its later members."""
    members: dict[int, Source] = {}
    for first in range(0, parameters.members, len(chains)):
        turn = {}
        for n, m in enumerate(range(first, min(first + len(chains), parameters.members))):
            if previous := members.get(m - len(chains)) if first else starts.get(n):
                turn[m] = chains[n], starts[n], previous, parameters.sweeps_per_member, context.seed(1, m)
            else:
                context.failures[f"member {m}"] = f"Its chain, number {n}, had failed."
        members |= context.fan_out("member", _advance, turn, at_least=0)
    context.require(len(members), parameters.members, context.least_members)
    return members


def _burn_in(chain: _Chain, sweeps: int, seed: np.random.SeedSequence) -> xr.Dataset:
    facies, likelihood, history = burn_in(chain.problem(), sweeps, np.random.default_rng(seed))
    return xr.Dataset(
        {
            "rock_code": (CELLS, facies),
            "target": (LEVELS, likelihood.target),
            "covariance": (("level", "other_level"), likelihood.covariance),
            "burn_in_correlation": ("sweep", history),
        }
    )


def _advance(chain: _Chain, start: Source, previous: Source, sweeps: int, seed: np.random.SeedSequence) -> xr.Dataset:
    problem, burnt = chain.problem(), start.open()
    likelihood = Likelihood(burnt["target"].values, burnt["covariance"].values)
    facies, blocks, counts = previous.open()["rock_code"].values, [], np.zeros(2)
    for sweep in continue_chain(problem, facies, likelihood, sweeps, np.random.default_rng(seed)):
        facies = sweep.facies
        # Less the whole model's share, since each chain leans towards its own.
        blocks.append(block_means(facies > 0) - (facies > 0).mean())
        counts += sweep.accepted, sweep.proposed
    acceptance, correlation = counts[0] / max(counts[1], 1), problem.seismic.correlation(facies)
    _log.info(
        "Accepted %.0f%% of the proposals; the correlation with the seismic is %.2f", 100 * acceptance, correlation
    )
    return xr.Dataset(
        {
            "rock_code": (CELLS, facies),
            "block_sand": (("step", "block"), blocks),
            "acceptance": acceptance,
            "correlation": correlation,
        }
    )


def _check_tables(inversion: Inversion, impedance: Impedance | None) -> None:
    if inversion.data == "impedance" and not impedance:
        raise ValueError('inversion.data = "impedance" needs an [impedance] table')


STAGE = Stage(
    "inversion",
    run,
    table="inversion",
    seeded=True,
    needs=("well_tie", "rock_physics", "zone", "screening"),
    check_tables=_check_tables,
    gives=("facies",),
)
