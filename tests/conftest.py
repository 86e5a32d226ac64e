import os
from pathlib import Path

import pytest

from updip.tasks.runtime.datasets import write_dataset
from updip.tasks.runtime.keys import key_of
from updip.tasks.runtime.stage import plan_job
from updip.tasks.runtime.store import Store


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets. Without it a test is skipped, except in CI."""
    folder = os.environ.get("UPDIP_DATA")
    if not folder or not Path(folder).is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("UPDIP_DATA does not name the folder of public data")
    return Path(folder).resolve()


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

    def run(self, stage, parameters, seed=1):
        """Run a stage and return its manifest."""
        job = plan_job(stage, parameters, self.entries, seed, self.store)
        job.run()
        self.entries[stage.name] = job.entry
        return job.entry.manifest()

    @property
    def data(self):
        """Every dataset so far by name, which is also what a stage's `pictures` function takes."""
        return {name: source.open() for entry in self.entries.values() for name, source in entry.sources().items()}


@pytest.fixture
def workbench(tmp_path):
    return Workbench(tmp_path / "store")
