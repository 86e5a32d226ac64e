"""Benchmarks are seldom run, so these keep them in step with the stages that they drive."""

from importlib import import_module
from pathlib import Path

import pytest


@pytest.fixture
def twin_fields(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[1] / "benchmarks")
    return import_module("twin_fields")


def test_a_twin_field_is_matched_in_memory(twin_fields):
    before, after = twin_fields.run_twin(seed=1, members=10, iterations=2)["misfit"]
    assert after < 0.8 * before
