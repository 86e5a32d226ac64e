import threading
from collections import Counter
from weakref import ref

import dask
import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

from updip.datasets.survey import AXES
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.halos import blocks_of, chunks_of
from updip.tasks.runtime.datasets import Source, write_dataset, write_datasets

SHAPE = (23, 17, 30)


@pytest.fixture
def noise(tmp_path):
    values = np.random.default_rng(0).normal(size=SHAPE).astype(np.float32)
    write_dataset(xr.Dataset({"noise": (AXES, values)}), tmp_path / "noise.zarr")
    return Source(tmp_path / "noise.zarr")


@pytest.mark.parametrize("chunks", [(5, 6, 10), (23, 4, 29), SHAPE])
def test_blocks_with_halos_give_what_the_whole_volume_does_and_are_computed_once(noise, tmp_path, chunks):
    calls = Counter()

    def smooth(block):
        calls[str(block.own)] += 1
        values = block.read(noise, "noise")
        yield "smooth", ndimage.maximum_filter(values, 5)
        yield "positive", (values[block.core] > 0).sum()

    blocks = blocks_of(SHAPE, chunks, (2, 2, 2))
    results = map_blocks(smooth, blocks)
    stored = Source(tmp_path / "smooth.zarr")
    sums = write_datasets({stored.path: xr.Dataset({"smooth": results.volume("smooth", chunks)})}, results.sums())

    whole = noise.load()["noise"].values
    np.testing.assert_array_equal(stored.load()["smooth"], ndimage.maximum_filter(whole, 5))
    assert sums == {"positive": (whole > 0).sum()}
    assert chunks_of(stored, "smooth") == chunks
    assert list(calls.values()) == [1] * len(blocks)


def test_a_block_gets_its_own_part_of_a_map_and_may_add_axes():
    maps = np.arange(2 * 23 * 17).reshape(2, 23, 17)

    def repeat(block, own):
        yield "traces", np.repeat(own[..., None], 3, axis=-1)
        yield "corner", own[0, 0, 0]

    results = map_blocks(repeat, blocks_of((23, 17), (12, 9)), maps)
    np.testing.assert_array_equal(results.array("traces", "i8", (2,), (3,))[..., 2], maps)
    assert results.gathered("corner").compute() == maps[0, ::12, ::9].ravel().tolist()


def test_blocks_leave_memory_once_they_are_written_although_a_sum_waits_for_all(tmp_path):
    made = []
    most_alive = 0
    lock = threading.Lock()

    def fill(block):
        nonlocal most_alive
        values = np.ones(block.shape, np.float32)
        with lock:
            made.append(ref(values))
            most_alive = max(most_alive, sum(each() is not None for each in made))
        yield "one", values
        yield "two", 2 * values
        yield "count", 1

    chunks = (3, 3, 30)
    results = map_blocks(fill, blocks_of(SHAPE, chunks))
    datasets = {tmp_path / name: xr.Dataset({name: results.volume(name, chunks)}) for name in ("one", "two")}
    with dask.config.set(num_workers=2):
        assert write_datasets(datasets, results.sums()) == {"count": 48}
    assert most_alive <= 8
