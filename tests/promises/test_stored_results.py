"""What a release stored must open whole. The archive is a tiny synthetic study, as format version 1 wrote it."""

import hashlib
import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from updip.flows.cleaning import clean
from updip.flows.export_formats import exports_of
from updip.flows.exporting import export
from updip.flows.results import published_entries
from updip.flows.study_file import load_study
from updip.numerics.errors import InputError
from updip.tasks.runtime.datasets import Source


def digests(dataset):
    """Of each variable's values and axes."""

    def digest(values):
        raw = str(values.tolist()).encode() if values.dtype.kind in "UOT" else np.ascontiguousarray(values).tobytes()
        return hashlib.sha256(raw).hexdigest()[:16]

    return {str(name): f"{each.dims} {digest(each.values)}" for name, each in dataset.variables.items()}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    with tarfile.open(Path(__file__).with_name("format-1.tar.xz")) as archive:
        archive.extractall(folder := tmp_path_factory.mktemp("stored"), filter="data")
    return folder


def test_every_value_of_every_dataset_is_there(stored):
    expected = json.loads((stored / "digests.json").read_text())
    assert len(expected) > 20
    for name, own in expected.items():
        assert digests(Source(stored / "results" / name).open()) == own
        assert digests(xr.open_zarr(stored / "results" / name, consolidated=False, decode_timedelta=False)) == own


def test_the_study_loads_and_its_store_is_whole_and_in_use(stored):
    entries = published_entries(stored)
    assert load_study(stored / "study.toml").inversion.members == 3
    assert len(entries) == 19
    assert all(each.is_complete() for each in entries.values())
    assert clean(stored, dry_run=True).removed_entries == 0


def test_every_result_can_be_exported(stored, tmp_path):
    exports = exports_of({path.stem: Source(path).open() for path in (stored / "results").glob("*.zarr")})
    assert {"horizons", "faults", "matched_rock", "deck", "forecast", "seismic.amplitude"} <= exports.keys()
    for n, (name, each) in enumerate(exports.items()):
        assert all(
            path.stat().st_size for path in export(stored, name, tmp_path / f"{n}{next(iter(each.writers))}", {})
        )
    export(stored, "forecast", tmp_path / "forecast.csv", {})
    pd.testing.assert_frame_equal(*(pd.read_csv(each / "forecast.csv") for each in (tmp_path, stored / "results")))


def test_a_copy_that_lost_a_chunk_is_refused(stored, tmp_path):
    shutil.copytree(stored / "results", tmp_path / "results")
    next(path for path in (tmp_path / "results/seismic.zarr/amplitude/c").rglob("*") if path.is_file()).unlink()
    with pytest.raises(InputError, match=r"seismic\.zarr: has \d+ of its"):
        export(tmp_path, "seismic", tmp_path / "a.sgy", {})
