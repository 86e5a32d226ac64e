"""What every stage must say about itself, and what its key may depend on."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

from updip.flows import Study
from updip.numerics.fingerprint import definitions_reached
from updip.tasks.registry import STAGES
from updip.tasks.runtime.store.keys import RUNTIME

ROOT = Path(__file__).resolve().parents[2]
QUESTIONS = ("is_wanted", "parameters", "also_needs", "implies", "check_tables", "check_inputs")
every_stage = pytest.mark.parametrize("stage", STAGES.values(), ids=STAGES)


def test_every_stage_module_is_registered():
    modules = {path.stem for path in ROOT.glob("tasks/*/*.py") if re.search("^STAGE = ", path.read_text(), re.M)}
    assert modules == STAGES.keys()


@every_stage
def test_a_stage_names_only_earlier_stages_and_tables_that_exist(stage):
    earlier = list(STAGES)[: list(STAGES).index(stage.name)]
    assert {*stage.needs, *stage.uses_if_present, *stage.reads_all_of} <= {*earlier}
    assert {*stage.displaces, stage.replaces} <= {*STAGES, None}

    tables = {stage.table, *stage.other_tables, *stage.borrows} - {None}
    for question in filter(None, (getattr(stage, name) for name in QUESTIONS)):
        tables |= inspect.signature(question).parameters.keys()
    assert tables - {"previews"} <= Study.model_fields.keys()
    assert {*stage.exports, stage.forecast} <= {*stage.gives, None}


@every_stage
def test_a_stage_has_a_purpose_and_pictures(stage):
    assert stage.purpose.endswith(".")
    assert callable(import_module(stage.pictures_module).pictures)


def test_the_flows_name_no_stage():
    # The flows that stop at a stage must name it, and the demo writes a study.
    paths = [*ROOT.glob("flows/running/*.py"), *ROOT.glob("flows/study/*.py"), ROOT / "flows/workflow.py"]
    names = STAGES.keys() - Study.model_fields.keys()
    assert [(path.name, name) for path in paths for name in names if f'"{name}"' in path.read_text()] == []


def test_only_the_typed_datasets_know_the_keys_of_attributes():
    folders = ("deployments", "tools", "flows", "tasks", "report")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    reads_a_key = re.compile(r"\.attrs(\[|\.get\()|\bin [\w.()\[\]\"]+\.attrs\b")
    assert [str(path.relative_to(ROOT)) for path in paths if reads_a_key.search(path.read_text())] == []


def modules_in_key(stage):
    return {place.module for place in definitions_reached(stage.run, leaving_out=(RUNTIME,))}


@every_stage
def test_no_key_depends_on_the_runtime_on_a_picture_or_on_the_flows(stage):
    outside = (RUNTIME, "updip.report", "updip.flows")
    assert stage.run.__module__ in modules_in_key(stage)
    assert [module for module in modules_in_key(stage) if module.startswith(outside)] == []


def test_the_transport_solver_is_in_the_key_of_the_simulation_and_of_no_geology():
    reaching = [
        name for name, stage in STAGES.items() if "updip.numerics.simulation.transport" in modules_in_key(stage)
    ]
    assert "simulation" in reaching
    assert list(STAGES).index(next(name for name in reaching if name != "mesh_flow")) > list(STAGES).index("upscaling")
