"""`updip init`: a study file for a cube and some wells, with what their files say."""

import os
import re
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from updip.datasets.survey import SurveyDataset
from updip.flows.running.preflight import check_study
from updip.flows.study.file import build_study
from updip.flows.study.model import Study
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.tasks.imports.import_wells import read_logs, read_wells
from updip.tasks.imports.well_parameters import Well, Wells
from updip.tasks.rock_physics.tie_checks import check_logs_meet_seismic
from updip.tools.file_kinds import kind_by_name
from updip.tools.study_tables import WELL_FILES, seismic_table, tie_table, toml_value, well_table

_LONGEST_WELL_NAME = 56


def write_study(path: Path, cube: Path, logs: Sequence[Path], overrides: Sequence[str]) -> list[str]:
    """Write the file, and return what its user should know. A well that cannot be used is written as a comment."""
    if path.exists():
        raise InputError(f"{path}: exists already. Remove it, or choose another file with --out.")
    folder = path.parent.resolve()
    settings = [f"seismic.{each.removeprefix('seismic.')}" for each in overrides]
    study = build_study({"name": cube.stem[:100], "seismic": {"path": cube}}, settings, str(cube), Path.cwd())
    survey = study.cube.scan()
    remarks = [*survey.notes.assumed, *survey.notes.warnings]

    wells: list[Well] = []
    for each in logs:
        wells.append(_well(each.absolute(), taken={well.name for well in wells}))
    problems = _problems(study, wells, folder)
    remarks += [f"{name} is left out, as a comment: {problem}" for name, problem in problems.items()]
    tables = [well_table(well, problems.get(well.name), folder) for well in wells]

    usable = tuple(well for well in wells if well.name not in problems)
    study = study.model_copy(update={"wells": usable})
    if usable:
        found = read_wells(Wells(wells=usable), SurveyDataset(study.cube.geometry()).reference)
        top_depths = found["top_depth"].median("well").dropna("top").to_series()
        tables.append(tie_table(top_depths.sort_values().to_dict()))
        remarks += found.warnings
    try:
        check_study(study, folder)
    except InputError as error:
        remarks.append(f"The study cannot run in full yet: {error}")

    template = Template(files("updip.tools").joinpath("new_study.toml.in").read_text(encoding="utf-8"))
    text = template.substitute(
        name=toml_value(study.name),
        seismic=seismic_table(study.cube, survey, folder),
        wells="\n".join(tables),
    )
    folder.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    return remarks


def _well(logs: Path, taken: set[str]) -> Well:
    """Describe a well from its logs and the files beside them, under a name that no other well has taken."""
    stem = _stem(logs)
    name_in_header = read_logs(Well(name="any", logs=logs, depth_unit="m"), Notes()).well
    candidates = (name_in_header, stem, f"{stem[:50]} {len(taken) + 1}")
    names = [" ".join(each.split())[:_LONGEST_WELL_NAME].strip() for each in candidates]
    name = next(each for each in names if each and each not in taken)
    return Well(name=name, logs=logs, **_files_beside(logs))


def _files_beside(logs: Path) -> dict[str, Any]:
    """Find the trajectory, checkshots and tops whose names start like that of the logs, and not like a sidetrack's."""
    stem = _stem(logs)
    neighbours = sorted(logs.parent.iterdir(), key=_preference)
    other_stems = [_stem(each).casefold() for each in neighbours if each.suffix.lower() == ".las"]
    sidetracks = tuple(other + gap for other in other_stems if len(other) > len(stem) for gap in "-_ .")
    # The rest of the name must start with a word, or the files of well A-1-2 would pass for those of A-1.
    own_name = re.compile(rf"{re.escape(stem)}([-_ .](?:[^\W\d_]{{2}}.*))", re.IGNORECASE)

    found: dict[str, Any] = {}
    for path in neighbours:
        match = own_name.fullmatch(path.name)
        if not match or not path.is_file() or path.name.casefold().startswith(sidetracks):
            continue
        kind = kind_by_name(Path(f"well{match[1]}"))
        if kind in WELL_FILES:
            found.setdefault(kind, path)
    return found


def _preference(path: Path) -> tuple[bool, int, str]:
    """Put checkshots before other time-depth tables, and then the plainest name first."""
    return "check" not in path.name.lower(), len(path.name), path.name


def _stem(logs: Path) -> str:
    """Give the part of a LAS file's name that names the well."""
    return re.sub(r"[-_ .]?(logs?|composite)$", "", logs.stem, flags=re.IGNORECASE) or logs.stem


def _problems(study: Study, wells: Sequence[Well], folder: Path) -> dict[str, str]:
    """Add the wells to the study one at a time, and say by name why any cannot be used."""
    usable: list[Well] = []
    problems = {}
    # Wells with checkshots are tried first, since the others borrow theirs.
    for well in sorted(wells, key=lambda each: each.checkshots is None):
        trial = (*usable, well)
        try:
            previews = check_study(study.model_copy(update={"wells": trial}), folder, "import_wells")
            check_logs_meet_seismic(study.cube, trial, previews)
        except InputError as error:
            problems[well.name] = str(error).replace(f"{folder}{os.sep}", "")
        else:
            usable.append(well)
    return problems
