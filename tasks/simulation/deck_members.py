"""Stage `deck_members`: the production of every member of an imported deck, before any matching."""

from updip.datasets.ensemble import PriorDataset
from updip.tasks.imports.import_deck import DeckEnsemble
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import stack
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.flow_program import find_flow, version_if_used
from updip.tasks.simulation.member_simulation import member_warnings, simulate_member
from updip.tasks.simulation.prior_checks import ensemble_figures


def run(_parameters: Parameters, context: Context) -> Outcome:
    grid = context.inputs["coarse_grid"]
    rock = context.inputs["simulation_rock"]
    plan = context.inputs["plan"]
    arguments = {member: (grid, rock.member(member), plan) for member in rock.open()["member"].values.tolist()}
    finished = context.fan_out("member", simulate_member, arguments, context.least_members)
    prior = context.scratch("prior", stack(finished))
    return Outcome({"prior": prior}, ensemble_figures(PriorDataset(prior.load())), member_warnings(finished))


def _is_wanted(deck: DeckEnsemble | None) -> bool:
    return deck is not None


def _check_inputs(deck: DeckEnsemble) -> None:
    if deck.engine == "opm-flow":
        find_flow()


def _programs(deck: DeckEnsemble) -> str:
    return version_if_used(deck.engine)


STAGE = Stage(
    "deck_members",
    run,
    is_wanted=_is_wanted,
    asks_for="[deck]",
    needs=("import_deck",),
    replaces="simulation",
    programs=_programs,
    check_inputs=_check_inputs,
    gives=("prior",),
    forecast="prior",
)
