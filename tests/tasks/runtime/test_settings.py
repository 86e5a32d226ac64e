"""Dask and Prefect ignore a setting that they do not know, so one that they rename would be lost silently."""

from importlib.resources import files

import pytest
import yaml

from updip.tasks.runtime.cluster import client as cluster
from updip.tasks.runtime.prefect import settings as prefect_settings


@pytest.mark.parametrize("key", cluster._SETTINGS)
def test_dask_documents_each_setting(key):
    schema = yaml.safe_load((files("distributed") / "distributed-schema.yaml").read_text())
    for name in key.partition(".pre-spawn-environ.")[0].split("."):
        assert name in schema["properties"]
        schema = schema["properties"][name]


def test_prefect_knows_each_setting():
    prefect_settings.configure()
    from prefect.settings import Settings
    from prefect.settings.legacy import _get_valid_setting_names

    assert set(prefect_settings._DEFAULTS) - _get_valid_setting_names(Settings) == {"DO_NOT_TRACK"}
