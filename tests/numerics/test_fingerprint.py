import shutil
import sys

import pytest

from updip.numerics import fingerprint


@pytest.fixture
def fingerprint_of(tmp_path, monkeypatch):
    """Writes a package `updip.trial`, and gives the fingerprint of its module `stage`."""
    package = tmp_path / "trial"
    package.mkdir()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (package / "__init__.py").write_text("")
    monkeypatch.setattr(sys.modules["updip"], "__path__", [*sys.modules["updip"].__path__, str(tmp_path)])

    def measure(**modules):
        for name, text in modules.items():
            (package / f"{name}.py").write_text(text)
        fingerprint._read.cache_clear()
        fingerprint.code_fingerprint.cache_clear()
        return fingerprint.code_fingerprint("updip.trial.stage")

    return measure


@pytest.mark.parametrize(
    "stage",
    ["from updip.trial.helper import f", "from updip.trial import helper", "def g():\n    import updip.trial.helper"],
)
def test_only_the_code_that_a_module_reaches_counts(fingerprint_of, stage):
    helper = "from updip.trial.deep import X\ndef f():\n    return X"
    first = fingerprint_of(stage=stage, helper=helper, deep="X = 1", other="Y = 1")
    assert fingerprint_of(other="Y = 2") == first
    assert fingerprint_of(deep='"""Words."""\n\n# More words.\nX = (1)\n"""Of X."""') == first
    assert fingerprint_of(deep="X = 2") != first


def test_a_cache_that_is_cut_short_or_cannot_be_written_changes_nothing(fingerprint_of, tmp_path):
    first = fingerprint_of(stage="from updip.trial.deep import X", deep="X = 1")
    memos = list(fingerprint.cache_folder().glob("source/*"))
    assert len(memos) == 2
    for memo in memos:
        memo.write_text(memo.read_text()[:64])
    assert fingerprint_of() == first
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").write_text("in the way")
    assert fingerprint_of() == first
