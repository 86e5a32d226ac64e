import shutil

import pytest

from updip.flows import load_study
from updip.flows.running.status import study_status
from updip.tasks.runtime.store.entries import Store


@pytest.fixture
def reasons(demo_copy, workbench):
    workbench.store = Store(demo_copy.parent / "store")
    workbench.run_study(load_study(demo_copy), "import")

    def ask(*overrides):
        stages = study_status(load_study(demo_copy, overrides), demo_copy.parent)
        return {stage.name: "cached" if stage.cached else "; ".join(stage.reasons) for stage in stages}

    return ask


def test_each_stage_that_will_run_has_its_own_reason(reasons, demo_copy):
    assert (reasons()["import_production"], reasons()["zone"]) == ("cached", "it has no result yet")
    with (demo_copy.parent / "inputs/production.csv").open("a") as file:
        file.write("2022-02-01,P1,100,5,,150\n")
    shutil.rmtree(next(demo_copy.parent.glob("store/import_wells/*/wells.zarr")))
    found = reasons()
    assert found["import_production"] == "production.csv (production.path) changed"
    assert found["import_wells"] == "its entry in the store is damaged or gone"
    assert reasons("seismic.domain=depth")["import_seismic"].startswith("seismic.domain was ")
