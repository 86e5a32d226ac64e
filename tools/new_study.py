"""`updip init`: a study file for a cube and some wells, with what their files say."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from updip.datasets.survey import SurveyDataset
from updip.flows.running.preflight import check_study
from updip.flows.study.file import build_study
from updip.flows.study.model import Study
from updip.formats.notes import Notes
from updip.formats.segy.survey import Survey
from updip.numerics.errors import InputError
from updip.tasks.imports.import_wells import read_logs, read_wells
from updip.tasks.imports.well_parameters import Well, Wells
from updip.tasks.rock_physics.tie_checks import check_logs_meet_seismic
from updip.tools.file_kinds import kind_by_name


def write_study(path: Path, cube: Path, logs: Sequence[Path], overrides: Sequence[str]) -> list[str]:
    """Write the file, and return what its user should know. A well that cannot be used is written as a comment."""
    if path.exists():
        raise InputError(f"{path}: exists already. Remove it, or choose another file with --out.")
    settings = [each if each.startswith("seismic.") else f"seismic.{each}" for each in overrides]
    study = build_study({"name": cube.stem[:100], "seismic": {"path": cube}}, settings, str(cube), Path.cwd())
    survey, folder = study.cube.scan(), path.parent.resolve()
    wells, remarks = list[Well](), [*survey.notes.assumed, *survey.notes.warnings]
    for each in logs:
        wells.append(_well(each.absolute(), {well.name for well in wells}))
    problems = _problems(study, wells, folder)
    study = study.model_copy(update={"wells": tuple(well for well in wells if well.name not in problems)})
    tables = [_well_table(well, problems.get(well.name), folder) for well in wells]
    remarks += [f"{name} is left out, as a comment: {problem}" for name, problem in problems.items()]
    if study.wells:
        found = read_wells(Wells(wells=study.wells), SurveyDataset(study.cube.geometry()).reference)
        tables.append(_tie_table(found["top_depth"].median("well").dropna("top").to_series().sort_values().to_dict()))
        remarks += found.warnings
    try:
        check_study(study, folder)
    except InputError as error:
        remarks.append(f"The study cannot run in full yet: {error}")
    template = Template(files("updip.tools").joinpath("new_study.toml.in").read_text(encoding="utf-8"))
    text = template.substitute(
        name=_value(study.name), seismic=_seismic_table(study, survey, folder), wells="\n".join(tables)
    )
    folder.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    return remarks


def _well(logs: Path, taken: set[str]) -> Well:
    """With the files beside it whose names start like its own, and not like those of its sidetrack's logs."""
    stem = _stem(logs)
    others = (_stem(each).casefold() for each in logs.parent.iterdir() if each.suffix.lower() == ".las")
    longer = tuple(each + gap for each in others if len(each) > len(stem) for gap in "-_ .")
    stated = read_logs(Well(name="any", logs=logs, depth_unit="m"), Notes()).well
    names = [" ".join(each.split())[:56].strip() for each in (stated, stem, f"{stem[:50]} {len(taken) + 1}")]
    beside: dict[str, Any] = {}
    for path in sorted(
        logs.parent.iterdir(), key=lambda each: ("check" not in each.name.lower(), len(each.name), each.name)
    ):
        # The rest must start with a word, or the files of well A-1-2 would pass for those of A-1.
        rest = re.fullmatch(rf"{re.escape(stem)}([-_ .](?:[^\W\d_]{{2}}.*))", path.name, re.IGNORECASE)
        if (
            rest
            and path.is_file()
            and not path.name.casefold().startswith(longer)
            and (kind := kind_by_name(Path(f"well{rest[1]}"))) in ("trajectory", "checkshots", "tops")
        ):
            beside.setdefault(kind, path)
    return Well(name=next(name for name in names if name and name not in taken), logs=logs, **beside)


def _stem(logs: Path) -> str:
    return re.sub(r"[-_ .]?(logs?|composite)$", "", logs.stem, flags=re.IGNORECASE) or logs.stem


def _problems(study: Study, wells: Sequence[Well], folder: Path) -> dict[str, str]:
    """Wells with checkshots are tried first, since the others borrow theirs."""
    good, problems = list[Well](), {}
    for well in sorted(wells, key=lambda each: each.checkshots is None):
        try:
            trial = (*good, well)
            previews = check_study(study.model_copy(update={"wells": trial}), folder, "import_wells")
            check_logs_meet_seismic(study.cube, trial, previews)
            good.append(well)
        except InputError as error:
            problems[well.name] = str(error).replace(f"{folder}{os.sep}", "")
    return problems


def _value(value: object, folder: Path | None = None) -> str:
    if isinstance(value, Path):
        relative = Path(os.path.relpath(value.parent.resolve() / value.name, folder))
        value = (value.absolute() if relative.parts[:3] == ("..",) * 3 else relative).as_posix()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", " ")


def _comment(text: str) -> str:
    return "# " + "".join(each if each.isprintable() else " " for each in text)


def _seismic_table(study: Study, survey: Survey, folder: Path) -> str:
    found: dict[str, Any] = {"path": study.cube.path, "domain": "time"}
    if survey.header_bytes:
        found["inline_byte"], found["crossline_byte"] = survey.header_bytes
    found |= study.cube.model_dump(exclude_none=True, exclude_defaults=True)
    ranges = {"inline_range": survey.inlines, "crossline_range": survey.crosslines, "z_range": survey.z}
    spacing = ", {:.4g} by {:.4g} m apart".format(*survey.lattice.spacing) if survey.lattice else ""
    lines = [
        "# {} inlines and {} crosslines{}, with {} samples".format(*survey.shape[:2], spacing, survey.shape[2])
        + f" every {survey.z_step:g} {survey.z_unit}."
    ]
    lines += [
        *map(_comment, survey.notes.warnings),
        "[seismic]",
        *(f"{key} = {_value(value, folder)}" for key, value in found.items()),
    ]
    lines += [
        "# Narrow these to import a window.",
        *(f"# {key} = {axis[[0, -1]].tolist()}" for key, axis in ranges.items() if key not in found),
    ]
    return "\n".join([*lines, ""])


def _well_table(well: Well, problem: str | None, folder: Path) -> str:
    logs = read_logs(well.model_copy(update={"depth_unit": "m"}), Notes())
    used = ", ".join(logs.sources.values()) or "no log that Updip uses"
    about = f"{logs.measured_depth[0]:g} to {logs.measured_depth[-1]:g} m measured depth, with {used}."
    lines = [
        "[[wells]]",
        *(f"{key} = {_value(value, folder)}" for key, value in well.model_dump(exclude_defaults=True).items()),
    ]
    missing = [f'# {key} = "{key}.txt"' for key in ("trajectory", "checkshots", "tops") if getattr(well, key) is None]
    if problem:
        lines = [_comment(f"Left out: {problem}"), *map(_comment, lines)]
    return "\n".join([_comment(about), *lines, *missing, ""])


def _tie_table(tops: Mapping[str, float]) -> str:
    """Only a single pair of tops named like `Top X` and `Base X` is taken for the reservoir."""
    bases = {name.casefold(): name for name in tops}
    pairs = [
        (name, bases[base])
        for name in tops
        if (base := re.sub(r"\btop\b", "base", name.casefold())) != name.casefold() and base in bases
    ]
    lines = [
        "# The reservoir lies between two tops, or two depths in the first well.",
        "# By default, it is where gamma ray varies most.",
    ]
    lines += [_comment(f"  {depth:7.1f} m  {name}") for name, depth in tops.items()]
    ends = pairs[0] if pairs else ("Top Sand", "Base Sand")
    keys = [f"reservoir_{end} = {_value(name)}" for end, name in zip(("top", "base"), ends, strict=True)]
    return "\n".join([*lines, "[well_tie]", *(keys if len(pairs) == 1 else map(_comment, keys)), ""])
