"""Which stages there are, in what order, and which of them a run needs."""

import difflib
from collections.abc import Iterable

from updip.flows.study import Study
from updip.numerics.errors import InputError
from updip.tasks import (
    ant_tracking,
    attributes,
    extrema,
    gridding,
    history_matching,
    import_production,
    import_seismic,
    import_wells,
    inversion,
    precondition,
    screening,
    simulation,
    upscaling,
    well_tie,
    zone,
)
from updip.tasks.runtime.stage import Job, Stage, plan_job
from updip.tasks.runtime.store import Entry, Store

_IMPORTS = (import_seismic, import_wells, import_production)
_INTERPRETATION = (precondition, attributes, ant_tracking, extrema)
_RESERVOIR = (well_tie, zone, screening, inversion, gridding, upscaling, simulation, history_matching)
STAGES: dict[str, Stage] = {each.STAGE.name: each.STAGE for each in (*_IMPORTS, *_INTERPRETATION, *_RESERVOIR)}


def stages_until(until: str | None) -> set[str]:
    """A stage and all that it needs. `import` stands for the three imports, and None for everything."""
    if until is None:
        return set(STAGES)
    if until == "import":
        return {each.STAGE.name for each in _IMPORTS}
    if until not in STAGES:
        nearest = difflib.get_close_matches(until, STAGES, n=1, cutoff=0)[0]
        raise InputError(f"There is no stage {until!r}. Did you mean {nearest}? The stages are {', '.join(STAGES)}.")
    stage = STAGES[until]
    return {until}.union(*map(stages_until, (*stage.needs, *stage.uses_if_present)))


def possible_stages(study: Study, among: Iterable[str] = STAGES) -> list[str]:
    """Those for which the study has the inputs, in order."""
    wanted, possible = set(among), list[str]()
    for name, stage in STAGES.items():
        if name in wanted and study.parameters_of(name) is not None and set(stage.needs) <= set(possible):
            possible.append(name)
    return possible


def plan_jobs(study: Study, store: Store, stages: Iterable[str]) -> dict[str, Job]:
    """Work out every key from those before it. Only a stage that then loses or regains members changes the plan."""
    jobs: dict[str, Job] = {}
    results: dict[str, Entry] = {}
    for name in possible_stages(study, stages):
        parameters = study.parameters_of(name)
        assert parameters is not None
        jobs[name] = plan_job(STAGES[name], parameters, results, study.seed, store, study.smallest_ensemble)
        results[name] = jobs[name].result
    return jobs
