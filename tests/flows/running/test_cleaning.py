import json

import pytest

from updip.flows.running.cleaning import clean
from updip.numerics.errors import InputError
from updip.tasks.runtime.store.entries import Store


def make(store, group, letter, **record):
    entry = store.entry(group, letter * 32 + "+0123456789abcdef" * (group == "attributes"))
    entry.ensure(lambda folder: (folder / "data").write_bytes(bytes(10_000)) and record)
    return entry


def test_only_what_no_result_and_no_unfinished_run_uses_is_removed(tmp_path):
    store = Store(tmp_path / "store")
    kept = [make(store, "zone", "a", pieces=["b" * 32]), make(store, "pieces", "b"), make(store, "pieces", "c")]
    old = make(store, "attributes", "d")
    store.protect(kept[2:])
    store.lease_file.touch()
    (store.root / "zone/notes.txt").write_text("mine")
    (tmp_path / "results").mkdir()
    record = {"format_version": 1, "stages": [{"name": "zone", "key": kept[0].key}]}
    (tmp_path / "results/run.json").write_text(json.dumps(record))
    trial = clean(tmp_path, dry_run=True)
    assert (old.is_complete(), trial.removed_entries, trial.freed_bytes // 10_000) == (True, 1, 1)
    assert clean(tmp_path) == trial
    assert [entry.is_complete() for entry in (*kept, old)] == [True, True, True, False]
    assert (store.root / "zone/notes.txt").exists()

    (tmp_path / "results/run.json").write_text("{")
    with pytest.raises(InputError, match="is damaged"):
        clean(tmp_path)


def test_a_folder_that_is_not_a_store_is_refused(tmp_path):
    (tmp_path / "store").mkdir()
    with pytest.raises(InputError, match="holds no store"):
        clean(tmp_path)
