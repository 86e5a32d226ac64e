import fcntl
import gc
import os
import shutil
from pathlib import Path

import pytest

from updip.flows.demonstration.field import ensure_demo
from updip.flows.study.file import load_study
from updip.flows.workflow import plan_jobs, stages_until
from updip.tasks.runtime.datasets import write_dataset
from updip.tasks.runtime.job import plan_job
from updip.tasks.runtime.store.entries import Store
from updip.tasks.runtime.store.keys import key_of

# The tests start some two hundred processes, each of which would otherwise compile the source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
gc.set_threshold(100_000)  # Numba's compiler makes millions of objects, which the collector would keep walking.


SYSTEM_FIXTURES = {"prefect_api", "server", "browser", "database", "opm_flow"}
"""A test that uses one of these belongs to `make test-system`, whether or not it is marked."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SYSTEM_FIXTURES.intersection(item.fixturenames):
            item.add_marker("system")
    # Numerics first: it compiles the kernels on both cores, where the first study would keep one process waiting.
    items.sort(key=lambda item: not item.nodeid.startswith("tests/numerics/"))


@pytest.fixture(scope="session")
def lacking():
    """Call it with what is missing. That skips the test, except in CI."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def public_data(lacking):
    """The folder of public data sets."""
    folder = os.environ.get("UPDIP_DATA")
    if not folder or not Path(folder).is_dir():
        lacking("UPDIP_DATA does not name the folder of public data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def opm_flow(lacking):
    if not shutil.which("flow"):
        lacking("OPM Flow is not installed")


@pytest.fixture(scope="session", autouse=True)
def _own_prefect_home(tmp_path_factory):
    """No test may find, or write to, a server of the user's."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PREFECT_")]:
            patch.delenv(name)
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        yield


class Workbench:
    """Runs stages one after another in this process, on datasets that a test supplies."""

    def __init__(self, folder):
        self.store = Store(folder)
        self.entries = {}

    def give(self, stage_name, **datasets):
        """Stand in for an earlier stage."""

        def build(folder):
            for name, dataset in datasets.items():
                write_dataset(dataset, folder / f"{name}.zarr")
            return {}

        self.entries[stage_name] = self.store.entry(stage_name, key_of(datasets))
        self.entries[stage_name].ensure(build)

    def run(self, stage, parameters, seed=1, least_members=2):
        """Run a stage and return its manifest."""
        job = plan_job(stage, parameters, self.entries, seed, self.store, least_members)
        job.run()
        self.entries[stage.name] = job.result
        return job.result.manifest()

    def run_study(self, study, until=None):
        for name, job in plan_jobs(study, self.store, stages_until(until, study)).items():
            job = job.after(self.entries)
            job.run()
            self.entries[name] = job.result

    def warnings(self, stage_name):
        return " ".join(self.entries[stage_name].manifest()["warnings"])

    @property
    def data(self):
        """Every dataset so far by name, which is also what a stage's `pictures` function takes."""
        return {name: source.open() for entry in self.entries.values() for name, source in entry.sources().items()}


@pytest.fixture
def workbench(tmp_path):
    return Workbench(tmp_path / "store")


@pytest.fixture(scope="session")
def made_once(tmp_path_factory, worker_id):
    """Gives a folder that all test processes share. The first to ask for it calls `make` on it."""
    root = tmp_path_factory.getbasetemp() / ("." if worker_id == "master" else "..")

    def get(name, make):
        with (root / f"{name}.lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (done := root / f"{name}.done").exists():
                make(root.resolve() / name)
                done.touch()
        return root.resolve() / name

    return get


@pytest.fixture(scope="session")
def small_demo(made_once):
    """The study file of a small demonstration field. Tests must not change its folder."""
    return made_once("field", lambda folder: ensure_demo(folder, seed=7, small=True)) / "study.toml"


@pytest.fixture
def demo_copy(small_demo, tmp_path):
    """The same, in a folder of the test's own."""
    return shutil.copytree(small_demo.parent, tmp_path / "study") / "study.toml"


@pytest.fixture(scope="session")
def computed(small_demo, made_once):
    """A workbench on which every stage of the small field has run. Its store may be added to."""
    bench = Workbench(made_once("computed", lambda folder: Workbench(folder).run_study(load_study(small_demo))))
    bench.run_study(load_study(small_demo))
    return bench


@pytest.fixture
def rerun(computed, small_demo):
    """Runs the small field with overrides, reusing the shared store, and returns a new workbench."""

    def run(*overrides, until=None, study=small_demo):
        bench = Workbench(computed.store.root)
        bench.run_study(load_study(study, overrides), until)
        return bench

    return run
