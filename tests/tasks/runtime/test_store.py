import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

from updip.numerics.errors import InputError
from updip.tasks.runtime.datasets import Source, stack, write_dataset
from updip.tasks.runtime.store.entries import Store
from updip.tasks.runtime.store.keys import key_of

DATASET = xr.Dataset({"a": ("x", [1.0, 2.0])}, {"x": ["é", "b"]})


def build(folder):
    write_dataset(DATASET, folder / "data.zarr")
    return {}


@pytest.fixture
def entry(tmp_path):
    return Store(tmp_path).entry("stage", "key")


def test_concurrent_runs_build_an_entry_once(entry):
    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(lambda _: entry.ensure(build), range(4))) == 1
    assert entry.sources()["data"].load()["a"].sel(x="é") == 1


def test_a_failed_build_leaves_nothing(entry):
    def fail(folder):
        build(folder)
        raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        entry.ensure(fail)
    assert [path for path in entry.path.parent.iterdir() if path.is_dir()] == []


def test_a_build_whose_folder_another_run_discarded_is_not_published(entry):
    def interrupted(folder):
        build(folder)
        shutil.rmtree(folder)
        write_dataset(DATASET, folder / "rest.zarr")
        return {}

    with pytest.raises(FileNotFoundError):
        entry.ensure(interrupted)
    assert not entry.path.exists()


def test_an_entry_that_lost_a_chunk_is_built_again(entry):
    entry.ensure(build)
    shutil.rmtree(entry.path / "data.zarr" / "a" / "c")
    assert entry.ensure(build)
    assert entry.sources()["data"].load()["a"].values.tolist() == [1, 2]


def test_an_entry_of_a_newer_format_is_neither_read_nor_replaced(entry):
    entry.ensure(build)
    (entry.path / "manifest.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="newer Updip"):
        entry.ensure(build)
    assert (entry.path / "data.zarr").is_dir()


def test_a_file_counts_by_its_contents_and_not_its_name(tmp_path):
    first, second = tmp_path / "a", tmp_path / "b"
    first.write_text("one")
    second.write_text("one")
    assert key_of(first) == key_of(second)
    second.write_text("other")
    assert key_of(first) != key_of(second)


def test_a_member_keeps_its_key_in_a_larger_ensemble(tmp_path):
    members = {n: Source(tmp_path / f"{n}.zarr") for n in range(3)}
    for n, source in members.items():
        write_dataset(DATASET + n, source.path)
    write_dataset(stack({n: members[n] for n in (0, 1)}), tmp_path / "two.zarr")
    write_dataset(stack(members), tmp_path / "three.zarr")
    two, three = Source(tmp_path / "two.zarr"), Source(tmp_path / "three.zarr")
    assert key_of(two.member(1)) == key_of(three.member(1)) != key_of(three.member(2))


def test_keys_tell_arrays_apart_and_refuse_what_they_cannot_describe():
    assert len({key_of(np.zeros(shape, kind)) for shape in ((2, 3), (3, 2)) for kind in ("f8", "i8")}) == 4
    with pytest.raises(TypeError, match="object"):
        key_of(object())
