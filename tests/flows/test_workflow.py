import pytest

from updip.flows import Study, load_study
from updip.flows.running.preflight import check_study
from updip.flows.workflow import STAGES, plan_jobs, stages_until
from updip.numerics.errors import InputError
from updip.tasks.runtime.store.entries import Store

FORECAST = ["simulation", "history_matching", "matched_volumes"]
FROM_GRIDDING = ["gridding", "volumes", "upscaling", *FORECAST]
FROM_ZONE = ["zone", "screening", "inversion", *FROM_GRIDDING]


def keys(path, *overrides):
    jobs = plan_jobs(load_study(path, overrides), Store(path.parent / "store"), STAGES)
    return {name: job.entry.key for name, job in jobs.items()}


def changed(before, after):
    return [name for name in before if before[name] != after[name]]


@pytest.mark.parametrize(
    ("override", "stages"),
    [
        ("name=other", []),
        ("truth=elsewhere", []),
        ("precondition.sigma_traces=1", []),
        ("history_matching.iterations=3", FORECAST[1:]),
        ("simulation.oil.viscosity_cp=3", ["volumes", *FORECAST]),
        ("gridding.fault_multiplier=0", FROM_GRIDDING),
        ("well_tie.largest_shift_ms=5", ["well_tie", "rock_physics", *FROM_ZONE]),
        ("extrema.classes=5", ["extrema", "fault_analysis", *FROM_ZONE]),
        ("fault_analysis.drop=[2]", ["fault_analysis", *FROM_ZONE]),
        ("seed=9", ["ant_tracking", "fault_displacement", "extrema", "fault_analysis", *FROM_ZONE]),
    ],
)
def test_a_parameter_changes_its_stage_and_what_follows_and_nothing_else(small_demo, override, stages):
    assert changed(keys(small_demo), keys(small_demo, override)) == stages


def test_moving_a_study_changes_nothing_and_new_production_data_only_the_forecast(small_demo, demo_copy):
    assert keys(demo_copy) == keys(small_demo)
    with (demo_copy.parent / "inputs" / "production.csv").open("a") as file:
        file.write("2022-02-01,P1,100,5,,150\n")
    assert changed(keys(small_demo), keys(demo_copy)) == ["import_production", *FORECAST]


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-100])


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("wells/P2.las", lambda path: path.unlink(), r"P2.las: does not exist. Correct wells.1.logs"),
        ("survey.sgy", cut_short, "survey.sgy: is truncated"),
        ("wells/P3.track", lambda path: path.write_text("1 2 -25 0\n1 2 3000 3025"), "P3.track: well P3 lies outside"),
        ("wells/P1_checkshots.txt", lambda path: path.write_text("25 0\n2025 0.9"), "P1.las: the logs of P1 span"),
        ("production.csv", lambda path: path.write_text(path.read_text().replace("P4", "P9")), "has a well 'P9'"),
    ],
)
def test_bad_files_are_found_before_any_work(demo_copy, name, damage, message):
    damage(demo_copy.parent / "inputs" / name)
    with pytest.raises(InputError, match=message):
        check_study(load_study(demo_copy), demo_copy.parent)


@pytest.mark.parametrize(
    ("overrides", "until", "message"),
    [
        (["well_tie.reservoir_top=Top Resevoir"], None, "Did you mean 'Top Reservoir'"),
        (["well_tie.reservoir_top=Base Reservoir"], None, "is not below its top"),
        (["simulation.wells.0.x_m=0", "simulation.wells.0.y_m=0"], None, "P1 lies outside the survey"),
        (["seismic.domain=depth"], None, "of that well is both logged and within the seismic"),
        (["wells=[]"], "gridding", r"has no \[\[wells\]\]"),
        (["named_horizons=[{name='A', seed=[1, 2, 3]}]"], None, "A has a point at inline 1, and the seismic spans"),
        (["named_horizons=[{name='A', well_top='Top Resevoir'}]"], "interpretation", "Did you mean 'Top Reservoir'"),
        (["extrema.training=[{name='A', picks=[[110, 510, 9]]}]"], None, "class A has a point at z 9"),
        (["bodies=[{name='gas', classes=[9]}]"], None, "the class 9, and the classes are 1, 2"),
        (["fault_analysis.top_horizon=Top"], None, r"not among the \[\[named_horizons"),
        ([], "bodies", r"has no \[\[bodies\]\]"),
        ([], "extremes", "Did you mean extrema"),
    ],
)
def test_settings_that_cannot_work_are_found_before_any_work(small_demo, overrides, until, message):
    with pytest.raises(InputError, match=message):
        check_study(load_study(small_demo, overrides), small_demo.parent, until)


def test_a_horizon_that_is_named_by_its_file_is_imported_again_when_that_is_renamed(tmp_path):
    keys = set()
    for name in ("top", "base"):
        (tmp_path / name).write_text("the same")
        study = Study(seismic={"path": tmp_path / name}, horizons=[{"path": tmp_path / name}])
        keys.add(plan_jobs(study, Store(tmp_path), STAGES)["import_horizons"].entry.key)
    assert len(keys) == 2


def test_a_run_until_a_replaced_stage_gives_its_stand_in_and_all_that_came_before_it():
    study = Study(seismic={"path": "cube.sgy"}, horizons=[{"path": "top.csv"}])
    before = {"import_seismic", "precondition", "attributes", "ant_tracking", "fault_displacement"}
    assert stages_until("extrema", study) == {*before, "import_horizons"}
    assert stages_until("import_horizons", study) == {"import_seismic", "import_horizons"}
