"""Which stages there are, in what order, and which of them a run needs."""

import difflib
from collections.abc import Iterable
from dataclasses import replace

from updip.flows.study import Study
from updip.numerics.errors import InputError
from updip.tasks import (
    ant_tracking,
    attribute_maps,
    attributes,
    extrema,
    gridding,
    history_matching,
    import_faults,
    import_grid,
    import_horizons,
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

_IMPORTS = (import_seismic, import_wells, import_production, import_horizons, import_faults, import_grid)
_INTERPRETATION = (precondition, attributes, ant_tracking, extrema, attribute_maps)
_RESERVOIR = (well_tie, zone, screening, inversion, gridding, upscaling, simulation, history_matching)
STAGES: dict[str, Stage] = {each.STAGE.name: each.STAGE for each in (*_IMPORTS, *_INTERPRETATION, *_RESERVOIR)}


def stages_until(until: str | None) -> set[str]:
    """A stage and all that it needs. `import` stands for all imports, and None for everything."""
    if until is None:
        return set(STAGES)
    if until == "import":
        return {each.STAGE.name for each in _IMPORTS}
    if until not in STAGES:
        nearest = difflib.get_close_matches(until, STAGES, n=1, cutoff=0)[0]
        raise InputError(f"There is no stage {until!r}. Did you mean {nearest}? The stages are {', '.join(STAGES)}.")
    stage = STAGES[until]
    return {until, *(name for name, each in STAGES.items() if each.replaces == until)}.union(
        *map(stages_until, (*stage.needs, *stage.uses_if_present))
    )


def possible_stages(study: Study, among: Iterable[str] = STAGES) -> dict[str, Stage]:
    """Those for which the study has the inputs, in order, with imports standing in for the stages that they replace."""
    stand_ins = {each.replaces: name for name, each in STAGES.items() if each.replaces and study.has_input_for(name)}
    wanted, possible = set(among), dict[str, Stage]()
    for name, stage in STAGES.items():
        needs = tuple(stand_ins.get(each, each) for each in stage.needs)
        if name in wanted and name not in stand_ins and study.has_input_for(name) and set(needs) <= set(possible):
            possible[name] = replace(stage, needs=needs)
    return possible


def plan_jobs(study: Study, store: Store, stages: Iterable[str]) -> dict[str, Job]:
    """Work out every key from those before it. Only a stage that then loses or regains members changes the plan."""
    jobs: dict[str, Job] = {}
    results: dict[str, Entry] = {}
    for name, stage in possible_stages(study, stages).items():
        parameters = study.parameters_of(name)
        assert parameters is not None
        jobs[name] = plan_job(stage, parameters, results, study.seed, store, study.smallest_ensemble)
        results[name] = jobs[name].result
    return jobs
