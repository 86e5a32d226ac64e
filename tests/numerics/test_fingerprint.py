import shutil
import sys
from types import SimpleNamespace

import pytest

from updip.numerics import fingerprint

RUN = SimpleNamespace(__module__="updip.trial.stage", __qualname__="run")


def forget():
    for function in (fingerprint._fingerprint, fingerprint._look_up, fingerprint._outline, fingerprint._source_file):
        function.cache_clear()


@pytest.fixture
def fingerprint_of(tmp_path, monkeypatch):
    """Writes modules into a package `updip.trial`, and gives the fingerprint of the function `stage.run`."""
    package = tmp_path / "trial"
    package.mkdir()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (package / "__init__.py").write_text("")
    monkeypatch.setattr(sys.modules["updip"], "__path__", [*sys.modules["updip"].__path__, str(tmp_path)])

    def measure(with_messages=False, leaving_out=(), **modules):
        for name, text in modules.items():
            (package / f"{name}.py").write_text(text)
        forget()
        return fingerprint.definition_fingerprint(RUN, with_messages, leaving_out)

    yield measure
    forget()


@pytest.mark.parametrize(
    "stage",
    [
        "from updip.trial.helper import f\ndef run(): return f()",
        "from updip.trial.helper import f as g\ndef run(): return [g() for _ in 'ab']",
        "from updip.trial import f\ndef run(): return f()",
        "from updip.trial import helper\ndef run(): return helper.f()",
        "from updip.trial import helper\ndef run(): return getattr(helper, 'f')()",
        "import updip.trial.helper\ndef run(): return updip.trial.helper.f()",
        "def run():\n    from updip.trial.helper import f\n    return f()",
        "from updip.trial.helper import f\ndef run(x=f()): return x",
        "from updip.trial.helper import f\ndef run(): return [f for f in f()]",
        "from updip.trial.helper import f\ndef run(x: 'A'): return x.g()\nclass A:\n    def g(self): return f()",
        "from updip.trial.helper import f\nclass A:\n    f = f\ndef run(): return A.f()",
        "from updip.trial.helper import f\nT = {}\nT['a'] = f\ndef run(): return T['a']()",
        "from updip.trial.helper import f\nT = {}\nT |= {'a': f}\ndef run(): return T['a']()",
        "from updip.trial.helper import f\n@register\ndef g(): return f()\ndef run(): return 1",
        "from updip.trial.helper import f\nif True:\n    def run(): return f()",
    ],
)
def test_a_change_counts_however_the_function_reaches_it(fingerprint_of, stage):
    first = fingerprint_of(
        __init__="from updip.trial.helper import f",
        stage=stage,
        helper="from updip.trial.deep import X\ndef f():\n    return X",
        deep="X = 1\nY = 1",
    )
    assert fingerprint_of(deep='"""Words."""\n\n# More words.\nX = (1)\n"""Of X."""\nY = 2') == first
    assert fingerprint_of(deep="X = 2\nY = 1") != first


def test_the_rest_of_a_package_does_not_count(fingerprint_of):
    first = fingerprint_of(
        __init__="from updip.trial.near import f\nfrom updip.trial.far import g",
        stage="from updip.trial import f, g\ndef run(g): return f() + g\ndef check(): return g()",
        near="def f(): return 1\ndef h(): return 1",
        far="def g(): return 1",
    )
    assert fingerprint_of(near="def f(): return 1\ndef h(): return 2", far="def g(): return 2") == first


def test_the_library_behind_a_name_counts(fingerprint_of):
    first = fingerprint_of(stage="from math import floor as whole\ndef run(x): return whole(x)")
    assert fingerprint_of(stage="from math import ceil as whole\ndef run(x): return whole(x)") != first


def test_a_package_can_be_left_out(fingerprint_of):
    stage = "from updip.trial.runtime import f\ndef run(): return f()"
    first = fingerprint_of(leaving_out=("updip.trial.runtime",), stage=stage, runtime="def f(): return 1")
    assert fingerprint_of(leaving_out=("updip.trial.runtime",), runtime="def f(): return 2") == first


@pytest.mark.parametrize(
    "body",
    [
        "raise InputError(WORDS)",
        "raise table.fault(x, WORDS) from None",
        "return InputError(WORDS)",
        "require(x > 0, WORDS)",
        "context.say(WORDS)",
        "remedy = WORDS\n    raise InputError(f'Wrong. {remedy}')",
        "return Field(1, description=WORDS)",
    ],
)
def test_a_message_counts_only_on_request(fingerprint_of, body):
    before = "def run(x):\n    " + body.replace("WORDS", "'too low'")
    after = "def run(x):\n    " + body.replace("WORDS", "f'{x} is too low, ' + 'so raise it'")
    assert fingerprint_of(stage=before) == fingerprint_of(stage=after)
    assert fingerprint_of(with_messages=True, stage=before) != fingerprint_of(with_messages=True, stage=after)


@pytest.mark.parametrize(
    "body",
    [
        "return x[WORDS]",
        "require(x == WORDS, 'wrong')",
        "if x == WORDS:\n        raise InputError('wrong')",
        "name = WORDS\n    if name in x:\n        raise InputError(name)",
        "warnings.append(WORDS)",
    ],
)
def test_text_that_is_no_message_counts(fingerprint_of, body):
    before = "def run(x):\n    " + body.replace("WORDS", "'sand'")
    after = "def run(x):\n    " + body.replace("WORDS", "'shale'")
    assert fingerprint_of(stage=before) != fingerprint_of(stage=after)


def test_a_cache_that_is_cut_short_or_cannot_be_written_changes_nothing(fingerprint_of, tmp_path):
    first = fingerprint_of(stage="from updip.trial.deep import X\ndef run(): return X", deep="X = 1")
    copies = list(fingerprint.cache_folder().glob("source/*"))
    assert copies
    for copy in copies:
        copy.write_text(copy.read_text()[:64])
    assert fingerprint_of() == first
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").write_text("in the way")
    assert fingerprint_of() == first
