"""Planning a run: which stages it needs, and where the result of each belongs."""

import difflib
from collections.abc import Iterable

from updip.flows.study.model import Study
from updip.numerics.errors import InputError
from updip.tasks.registry import GROUPS, STAGES
from updip.tasks.runtime.job import Job, plan_job
from updip.tasks.runtime.stage import Stage, ask
from updip.tasks.runtime.store.entries import Entry, Store

__all__ = ["GROUPS", "STAGES", "plan_jobs", "possible_stages", "stages_named", "stages_until"]


def stages_named(name: str) -> tuple[str, ...]:
    """List the stages that a name stands for, which is that of a stage or of a group."""
    if name in GROUPS:
        return GROUPS[name]
    if name in STAGES:
        return (name,)
    nearest = difflib.get_close_matches(name, [*STAGES, *GROUPS], n=1, cutoff=0)[0]
    raise InputError(f"There is no stage {name!r}. Did you mean {nearest}? The stages are {', '.join(STAGES)}.")


def stages_until(until: str | None, study: Study) -> set[str]:
    """Name the stages that a study can run on the way to a stage or a group. None means all."""
    selection = study.selection()
    if until is None:
        return set(selection.possible)

    pending = list(stages_named(until))
    if not any(selection.stand_ins.get(name, name) in selection.possible for name in pending):
        return set()

    # A stage that is replaced still counts as a step on the way. So `--until extrema` gives the faults, whether the
    # horizons are extracted or imported.
    on_the_way = set()
    while pending:
        name = pending.pop()
        if name not in on_the_way:
            on_the_way.add(name)
            pending.extend(selection.declared_needs(name))
            pending.extend(each for each in STAGES[name].uses_if_present if each in selection.wanted)
            pending.append(selection.stand_ins.get(name, name))
    return on_the_way & selection.possible.keys()


def possible_stages(study: Study, among: Iterable[str] = STAGES) -> dict[str, Stage]:
    """Give the stages for which the study has the inputs, in order. `among` must include all that they read."""
    wanted = set(among)
    return {name: stage for name, stage in study.selection().possible.items() if name in wanted}


def plan_jobs(study: Study, store: Store, stages: Iterable[str]) -> dict[str, Job]:
    """Work out every key from those before it. Only a stage that then loses or regains members changes the plan."""
    selection = study.selection()
    jobs: dict[str, Job] = {}
    results: dict[str, Entry] = {}
    for name, stage in possible_stages(study, stages).items():
        programs = ask(stage.programs, selection.tables) if stage.programs else ""
        parameters = selection.parameters(name)
        jobs[name] = plan_job(stage, parameters, results, study.seed, store, study.smallest_ensemble, programs)
        results[name] = jobs[name].result
    return jobs
