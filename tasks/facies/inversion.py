"""Stage `inversion`: an ensemble of facies models that honour the wells, the scenarios and the seismic."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from updip.datasets.facies import ScenariosDataset
from updip.numerics.inversion.chains import USUAL_SWEEPS
from updip.numerics.scenarios.probabilities import allocate_chains
from updip.tasks.facies.facies_chains import Chain, advance_chain, start_chain
from updip.tasks.facies.inversion_parameters import Inversion
from updip.tasks.facies.inversion_summary import collect_members, judge_ensemble
from updip.tasks.facies.own_cubes import Cube, has_impedance
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage

_SHUFFLED_CHAINS = 8

# The first number of a seed's position, so that each use has random numbers of its own.
_BURN_IN_SEED = 0
_MEMBER_SEED = 1
_PROPORTIONS_SEED = 2
_SCENARIO_SEED = 3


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

    scenarios_of_chain = _allocate(scenarios, derived["chains"], context)
    shared = (sources, scenarios_source, context.inputs["proportions"])
    chains = [
        Chain(*shared, tuple(numbers), context.seed(_PROPORTIONS_SEED, n), _problem_settings(parameters))
        for n, numbers in enumerate(scenarios_of_chain.tolist())
    ]
    arguments = {
        n: (chain, parameters.burn_in_sweeps, context.seed(_BURN_IN_SEED, n)) for n, chain in enumerate(chains)
    }
    starts = context.fan_out("burn-in of chain", start_chain, arguments, at_least=1)
    members = _take_turns(parameters, context, chains, starts)
    stored = context.step("collect", collect_members, sources, scenarios_source, starts, members, scenarios_of_chain)
    return judge_ensemble(stored, scenarios, parameters.method, derived)


def _allocate(scenarios: ScenariosDataset, chains: int, context: Context) -> np.ndarray:
    """Give each chain a scenario for each zone, by their probabilities. A longer list starts with a shorter one.

    The lower zones' are shuffled in small sets, or their scenarios would always go with those of the first.
    """
    sets = -(-chains // _SHUFFLED_CHAINS)
    columns = []
    for zone in range(scenarios.data.sizes["zone"]):
        numbers = np.array(scenarios.of_zone(zone))
        chosen = numbers[allocate_chains(scenarios.probability[numbers], sets * _SHUFFLED_CHAINS)]
        for n, one_set in enumerate(chosen.reshape(sets, -1) if zone else ()):
            np.random.default_rng(context.seed(_SCENARIO_SEED, zone, n)).shuffle(one_set)
        columns.append(chosen[:chains])
    return np.column_stack(columns)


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
    parameters: Inversion, context: Context, chains: list[Chain], starts: Mapping[int, Source]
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
        members |= context.fan_out("member", advance_chain, turn, at_least=0)
    context.require(len(members), parameters.members, context.least_members)
    return members


def _check_tables(inversion: Inversion, impedance: Impedance | None, cubes: tuple[Cube, ...]) -> None:
    if inversion.data == "impedance" and not has_impedance(impedance, cubes):
        raise ValueError('inversion.data = "impedance" needs an [impedance] table, or one of the [[cubes]]')


STAGE = Stage(
    "inversion",
    run,
    table="inversion",
    seeded=True,
    needs=("well_tie", "rock_physics", "zone", "screening"),
    check_tables=_check_tables,
    gives=("facies",),
)
