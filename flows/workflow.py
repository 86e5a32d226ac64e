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
    bodies,
    deck_members,
    depth_conversion,
    development_plans,
    extrema,
    fault_analysis,
    fault_displacement,
    gridding,
    history_matching,
    impedance,
    import_deck,
    import_faults,
    import_grid,
    import_horizons,
    import_production,
    import_seismic,
    import_wells,
    inversion,
    named_horizons,
    precondition,
    rock_physics,
    rock_prediction,
    screening,
    simulation,
    storage_flow,
    storage_grid,
    storage_matching,
    storage_ranking,
    storage_seismic,
    time_lapse,
    upscaling,
    volumes,
    well_tie,
    zone,
)
from updip.tasks.runtime.stage import Job, Stage, plan_job
from updip.tasks.runtime.store import Entry, Store

_IMPORTS = (import_seismic, import_wells, import_production, import_horizons, import_faults, import_grid, import_deck)
_EXTRACTION = (precondition, attributes, ant_tracking, fault_displacement, extrema)
_ANALYSIS = (named_horizons, fault_analysis, bodies, attribute_maps)
_ROCK = (depth_conversion, rock_physics, impedance, rock_prediction)
_RESERVOIR = (
    zone,
    screening,
    inversion,
    gridding,
    volumes,
    upscaling,
    simulation,
    deck_members,
    history_matching,
    development_plans,
)
_STORAGE = (storage_grid, time_lapse, storage_flow, storage_seismic, storage_ranking, storage_matching)
STAGES: dict[str, Stage] = {
    each.STAGE.name: each.STAGE
    for each in (*_IMPORTS, *_EXTRACTION, well_tie, *_ANALYSIS, *_ROCK, *_RESERVOIR, *_STORAGE)
}
GROUPS = {"import": _IMPORTS, "interpretation": _ANALYSIS, "storage": _STORAGE}
"""Names that stand for several stages."""


def stages_until(until: str | None, study: Study | None = None) -> set[str]:
    """A stage or a group, and all that it needs. None stands for everything."""
    if until is None:
        return set(STAGES)
    if until not in STAGES and until not in GROUPS:
        nearest = difflib.get_close_matches(until, [*STAGES, *GROUPS], n=1, cutoff=0)[0]
        raise InputError(f"There is no stage {until!r}. Did you mean {nearest}? The stages are {', '.join(STAGES)}.")
    wanted = {each.STAGE.name for each in GROUPS[until]} if until in GROUPS else {until}
    for name in reversed(STAGES):
        if name in wanted or STAGES[name].replaces in wanted:
            optional = [each for each in STAGES[name].uses_if_present if not study or study.has_input_for(each)]
            wanted |= {name, *_needs(name, study), *optional}
    return wanted


def _needs(name: str, study: Study | None) -> tuple[str, ...]:
    """With the stages that only some of its settings need."""
    more: tuple[str, ...] = ()
    if study and name == "named_horizons" and any(each.well_top for each in study.named_horizons):
        more = ("import_wells", "well_tie")
    elif study and name == "impedance" and study.impedance and study.impedance.horizons_used:
        more = ("extrema", *["named_horizons"] * bool(study.named_horizons))
    elif (
        study
        and study.seismic
        and name == "depth_conversion"
        and study.depth_conversion
        and study.depth_conversion.needs_wells
    ):
        more = ("import_wells", *["well_tie"] * (study.cube.domain != "depth"))
    return (*STAGES[name].needs, *more)


def possible_stages(study: Study, among: Iterable[str] = STAGES) -> dict[str, Stage]:
    """Those for which the study has the inputs, in order, with imports standing in for the stages that they replace."""
    stand_ins = {each.replaces: name for name, each in STAGES.items() if each.replaces and study.has_input_for(name)}
    wanted, possible = set(among), dict[str, Stage]()
    for name, stage in STAGES.items():
        needs = tuple(stand_ins.get(each, each) for each in _needs(name, study))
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
