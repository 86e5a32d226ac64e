"""Finding bad input before anything is computed or written."""

from pathlib import Path

import xarray as xr

from updip.datasets.typed import Datasets
from updip.flows.running.results_folder import check_output_folder
from updip.flows.study.model import Study
from updip.flows.study.selection import Selection
from updip.flows.workflow import possible_stages, stages_named, stages_until
from updip.numerics.errors import InputError
from updip.tasks.runtime.parameters import input_files
from updip.tasks.runtime.stage import ask


def check_study(study: Study, out: Path, until: str | None = None) -> Datasets:
    """Let each stage of a run check its inputs, and return the previews of datasets that the checks made."""
    selection = study.selection()
    wanted = stages_until(until, study)
    if until and not wanted:
        raise InputError(_why_not(until, selection))
    for schedule in study.schedules:
        if schedule.until:
            stages_named(schedule.until)
    check_output_folder(out)
    check_paths(study)

    previews: dict[str, xr.Dataset] = {}
    for stage in possible_stages(study, wanted).values():
        if stage.check_inputs:
            found = ask(stage.check_inputs, {**selection.tables, "previews": previews})
            previews.update(found or {})
    return previews


def check_paths(study: Study) -> None:
    """Refuse a study that names a file which is not there."""
    for key, path in input_files(study):
        is_there = path.is_dir() if key == "truth" else path.is_file()
        if not is_there:
            problem = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path}: {problem}. Correct {key}; in a study file, paths are relative to that file.")


def _why_not(until: str, selection: Selection) -> str:
    """Explain why a study cannot run a stage, or even the first of a group."""
    name = stages_named(until)[0]
    if displacer := selection.displacer(name):
        return f"The study does not run {until}, because {selection.heading(displacer)} takes its place."
    missing = selection.missing_before(name) or [name]
    return f"The study cannot run {until}, because it has no {' and no '.join(map(selection.heading, missing))}."
