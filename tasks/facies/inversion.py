"""Stage `inversion`: an ensemble of facies models that honour the wells, the scenarios and the seismic."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import expit, logit

from updip.datasets.facies import ScenariosDataset
from updip.datasets.grid import CELLS
from updip.datasets.zone import LEVELS
from updip.numerics.inversion.chain_diagnostics import block_means
from updip.numerics.inversion.chains import USUAL_SWEEPS, burn_in, continue_chain
from updip.numerics.inversion.facies_problem import InversionProblem, Likelihood
from updip.numerics.scenarios.probabilities import allocate_chains
from updip.tasks.facies.inversion_parameters import Inversion
from updip.tasks.facies.inversion_summary import collect_members, judge_ensemble
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage

_log = logging.getLogger(__name__)
_SAND_SPREAD = 0.12
"""The standard deviation, between chains, of the logarithm of the odds of sand."""

# The first number of a seed's position, so that each use has random numbers of its own.
_BURN_IN_SEED = 0
_MEMBER_SEED = 1
_SAND_SEED = 2


@dataclass(frozen=True)
class _Chain:
    """All that a chain's problem depends on. The size of the ensemble is left out, so that it can grow."""

    sources: ZoneSources
    scenarios: Source
    scenario: int
    sand_deviate: float
    """A standard normal number that sets this chain's sand fraction off from its scenario's."""
    settings: Mapping[str, Any]
    """The keyword arguments of `InversionProblem`."""

    def problem(self) -> InversionProblem:
        zone = self.sources.zone.load()
        scenarios = ScenariosDataset(self.scenarios.open())
        seismic = self.sources.seismic(zone, scenarios.data["contrast"].values[self.scenario].tolist())
        image = scenarios.training_image(self.scenario)
        sand_fraction = float(expit(logit((image > 0).mean()) + _SAND_SPREAD * self.sand_deviate))
        return InversionProblem(seismic, image, zone["well_facies"].values, sand_fraction, **self.settings)


def run(parameters: Inversion, context: Context) -> Outcome:
    sources = ZoneSources.of(context.inputs, parameters.data)
    scenarios_source = context.inputs["scenarios"]
    scenarios = ScenariosDataset(scenarios_source.open())
    usual_burn_in, usual_per_member = USUAL_SWEEPS[parameters.method]
    derived = {
        "chains": min(parameters.chains or parameters.members, parameters.members),
        "burn_in_sweeps": parameters.burn_in_sweeps or usual_burn_in,
        "sweeps_per_member": parameters.sweeps_per_member or usual_per_member,
    }
    parameters = parameters.model_copy(update=derived)

    scenario_of_chain = allocate_chains(scenarios.probability, derived["chains"]).tolist()
    chains = []
    for n, scenario in enumerate(scenario_of_chain):
        sand_deviate = np.random.default_rng(context.seed(_SAND_SEED, n)).standard_normal()
        chains.append(_Chain(sources, scenarios_source, scenario, sand_deviate, _problem_settings(parameters)))
    arguments = {
        n: (chain, parameters.burn_in_sweeps, context.seed(_BURN_IN_SEED, n)) for n, chain in enumerate(chains)
    }
    starts = context.fan_out("burn-in of chain", _burn_in, arguments, at_least=1)
    members = _take_turns(parameters, context, chains, starts)
    stored = context.step("collect", collect_members, sources, scenarios_source, starts, members, scenario_of_chain)
    return judge_ensemble(stored, scenarios, parameters.method, derived)


def _problem_settings(parameters: Inversion) -> dict[str, Any]:
    return {
        "method": parameters.method,
        "noise_inflation": parameters.noise_inflation,
        "neighbours": parameters.neighbours,
        "window": (parameters.window_columns, parameters.window_columns, parameters.window_layers),
        "kept_share": parameters.kept_share,
        # Seismic tells how well a whole trace fits. Impedance tells that of each cell, and needs no such share.
        "kept_trace_share": parameters.kept_trace_share if parameters.data == "seismic" else None,
    }


def _take_turns(
    parameters: Inversion, context: Context, chains: list[_Chain], starts: Mapping[int, Source]
) -> dict[int, Source]:
    """Draw a member from each chain in turn. Each is a checkpoint; a chain that fails loses its later members."""
    members: dict[int, Source] = {}
    for first in range(0, parameters.members, len(chains)):
        turn = {}
        for member in range(first, min(first + len(chains), parameters.members)):
            chain = member - first
            previous = members.get(member - len(chains)) if first else starts.get(chain)
            if previous:
                seed = context.seed(_MEMBER_SEED, member)
                turn[member] = (chains[chain], starts[chain], previous, parameters.sweeps_per_member, seed)
            else:
                context.failures[f"member {member}"] = f"Its chain, number {chain}, had failed."
        members |= context.fan_out("member", _advance, turn, at_least=0)
    context.require(len(members), parameters.members, context.least_members)
    return members


def _burn_in(chain: _Chain, sweeps: int, seed: np.random.SeedSequence) -> xr.Dataset:
    """Start a chain: give its first model, and the likelihood that it keeps from then on."""
    facies, likelihood, correlations = burn_in(chain.problem(), sweeps, np.random.default_rng(seed))
    return xr.Dataset(
        {
            "rock_code": (CELLS, facies),
            "target": (LEVELS, likelihood.target),
            "covariance": (("level", "other_level"), likelihood.covariance),
            "burn_in_correlation": ("sweep", correlations),
        }
    )


def _advance(chain: _Chain, start: Source, previous: Source, sweeps: int, seed: np.random.SeedSequence) -> xr.Dataset:
    """Move a chain on from its previous model to its next member."""
    problem = chain.problem()
    burnt_in = start.open()
    likelihood = Likelihood(burnt_in["target"].values, burnt_in["covariance"].values)
    facies = previous.open()["rock_code"].values
    block_sand = []
    accepted = 0
    proposed = 0
    for sweep in continue_chain(problem, facies, likelihood, sweeps, np.random.default_rng(seed)):
        facies = sweep.facies
        # What convergence is judged by. The whole model's share is taken off, since each chain leans towards its own.
        block_sand.append(block_means(facies > 0) - (facies > 0).mean())
        accepted += sweep.accepted
        proposed += sweep.proposed
    acceptance = accepted / max(proposed, 1)
    correlation = problem.seismic.correlation(facies)
    _log.info(
        "Accepted %.0f%% of the proposals; the correlation with the seismic is %.2f", 100 * acceptance, correlation
    )
    return xr.Dataset(
        {
            "rock_code": (CELLS, facies),
            "block_sand": (("step", "block"), block_sand),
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
