"""Stage `inversion`: an ensemble of facies models that honour the wells, the scenarios and the seismic."""

from collections.abc import Mapping
from dataclasses import fields

import numpy as np

from updip.datasets.facies import FaciesDataset, ScenariosDataset
from updip.numerics.inversion.chains import USUAL_SWEEPS
from updip.numerics.posterior.adaptive_resampling import USUAL_BURN_IN_SWEEPS, USUAL_MEMBER_SWEEPS
from updip.numerics.posterior.unknowns import Uncertainties
from updip.numerics.scenarios.probabilities import allocate_chains
from updip.tasks.facies import asr_chains, image_chains
from updip.tasks.facies.chain_plan import Chain
from updip.tasks.facies.field_priors import FIELD_GEOLOGIES
from updip.tasks.facies.inversion_checks import judge_ensemble
from updip.tasks.facies.inversion_parameters import Inversion
from updip.tasks.facies.inversion_summary import collect_members
from updip.tasks.facies.own_cubes import Cube, has_impedance
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage

_SHUFFLED_CHAINS = 8
_USUAL_SWEEPS = USUAL_SWEEPS | {"whole_asr": USUAL_SWEEPS["asr"], "asr": (USUAL_BURN_IN_SWEEPS, USUAL_MEMBER_SWEEPS)}
_IMAGE_NOISE_INFLATION = 1.5  # Those samplers count neighbouring columns separately, though they share their noise.
_KEYS_OF_SIZE = ("members", "chains", "burn_in_sweeps", "sweeps_per_member")
_KEYS_OF_IMAGES = ("window_columns", "window_layers", "kept_share", "kept_trace_share", "neighbours")

# The first number of a seed's position, so that each use has random numbers of its own.
_BURN_IN_SEED = 0
_MEMBER_SEED = 1
_PRIOR_SEED = 2
_SCENARIO_SEED = 3


def run(parameters: Inversion, context: Context) -> Outcome:
    sources = ZoneSources.of(context.inputs, parameters.data)
    scenarios_source = context.inputs["scenarios"]
    scenarios = ScenariosDataset(scenarios_source.open())
    chain_count = min(parameters.chains or parameters.members, parameters.members)
    scenarios_of_chain = _allocate(scenarios, chain_count, context)
    method, warnings = _usable_method(parameters, scenarios, scenarios_of_chain)
    usual_burn_in, usual_per_member = _USUAL_SWEEPS[method]
    derived = {
        "chains": chain_count,
        "burn_in_sweeps": parameters.burn_in_sweeps or usual_burn_in,
        "sweeps_per_member": parameters.sweeps_per_member or usual_per_member,
        "noise_inflation": parameters.noise_inflation or (1 if method == "asr" else _IMAGE_NOISE_INFLATION),
    }
    parameters = parameters.model_copy(update=derived | {"method": method})

    settings = parameters.model_copy(update={key: Inversion.model_fields[key].default for key in _KEYS_OF_SIZE})
    shared = (sources, scenarios_source, context.inputs["proportions"])
    chains = [
        Chain(n, *shared, tuple(numbers), context.seed(_PRIOR_SEED, n), settings)
        for n, numbers in enumerate(scenarios_of_chain.tolist())
    ]
    arguments = {
        n: (chain, parameters.burn_in_sweeps, context.seed(_BURN_IN_SEED, n)) for n, chain in enumerate(chains)
    }
    start_chain = asr_chains.start_chain if method == "asr" else image_chains.start_chain
    starts = context.fan_out("burn-in of chain", start_chain, arguments, at_least=1)
    members = _take_turns(parameters, context, chains, starts)
    stored = context.step("collect", collect_members, sources, scenarios_source, starts, members, scenarios_of_chain)
    figures, doubts = judge_ensemble(FaciesDataset(stored.open()), scenarios, parameters)
    return Outcome({"facies": stored}, figures, warnings + doubts, derived)


def _usable_method(
    parameters: Inversion, scenarios: ScenariosDataset, scenarios_of_chain: np.ndarray
) -> tuple[str, list[str]]:
    """Choose the sampler, and say which of the study's wishes it cannot follow."""
    method = parameters.method
    warnings = []
    used = [scenarios.settings(number) for number in np.unique(scenarios_of_chain).tolist()]
    geologies = {settings.get("geology") for settings in used}
    if method != "asr" and geologies.intersection(FIELD_GEOLOGIES):
        warnings.append(f'Gaussian fields have no training image for inversion.method = "{method}", so ASR was used.')
        method = "asr"
    if method == "asr" and any("training_image" in settings for settings in used):
        warnings.append(
            "ASR takes the proportions, sizes, directions and contacts of a training image, but not its shapes. "
            'To keep those where the seismic is weak, use inversion.method = "local".'
        )
    of_others = _KEYS_OF_IMAGES if method == "asr" else [each.name for each in fields(Uncertainties)]
    unused = [key for key in of_others if getattr(parameters, key) != Inversion.model_fields[key].default]
    if unused:
        warnings.append(f'The method "{method}" does not use these keys of [inversion]: {", ".join(unused)}.')
    return method, warnings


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


def _take_turns(
    parameters: Inversion, context: Context, chains: list[Chain], starts: Mapping[int, Source]
) -> dict[int, Source]:
    """Draw a member from each chain in turn. Each is a checkpoint; a chain that fails loses its later members."""
    advance_chain = asr_chains.advance_chain if parameters.method == "asr" else image_chains.advance_chain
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
