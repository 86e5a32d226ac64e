import typing

import pytest

from updip.flows import Study, load_study
from updip.flows.study.file import build_study
from updip.flows.study.model import table_model
from updip.numerics.errors import InputError

MINIMAL = '[seismic]\npath = "data/a.sgy"\n'


@pytest.fixture
def load(tmp_path):
    def save_and_load(text, *overrides):
        (tmp_path / "study.toml").write_bytes(text.encode())
        return load_study(tmp_path / "study.toml", overrides)

    return save_and_load


def test_paths_are_relative_to_a_file_saved_on_windows(load, tmp_path):
    assert load("\ufeff" + MINIMAL.replace("\n", "\r\n")).seismic.path == tmp_path / "data" / "a.sgy"


def test_overrides_take_numbers_bare_words_and_list_entries(load):
    wells = '[[simulation.wells]]\nname = "P"\nrole = "producer"\n'
    study = load(MINIMAL + wells, "seed=5", "precondition.method=gaussian", "simulation.wells.0.skin = 2.5")
    assert (study.seed, study.precondition.method, study.simulation.wells[0].skin) == (5, "gaussian", 2.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MINIMAL + "[inversion]\nmembres = 3", "unknown key inversion.membres. Did you mean inversion.members"),
        (MINIMAL + "[inverson]\nmembers = 3", "Did you mean inversion"),
        (MINIMAL + "[simulation]\nmembers = 3", "Did you mean inversion.members"),
        ('[seismic]\npth = "a"', r"^[^\n]*Did you mean seismic.path\?$"),
        ("seed = 1", "seismic is missing"),
        (MINIMAL + "[inversion]\nmembers = 0", "inversion.members is 0: input should be greater"),
        (MINIMAL + "[gridding]\nfault_multiplier = nan", "finite"),
        (MINIMAL + '[wells]\nname = "A"', r"Start each one with \[\[wells\]\]"),
        (MINIMAL + '[well_tie]\nreservoir_top = "A"', "well_tie: give reservoir_top"),
        ("[seismic]\npath = a.sgy", "not valid TOML.*line 2"),
    ],
)
def test_a_mistake_is_explained_with_the_file_and_the_key(load, text, message):
    with pytest.raises(InputError, match=message) as caught:
        load(text)
    assert "study.toml" in str(caught.value)


@pytest.mark.parametrize(
    ("name", "remedy"), [(".", "Name the study file"), ("survey.SGY", "updip init"), ("CASE.DATA", "updip simulate")]
)
def test_what_is_no_study_file_is_sent_to_the_right_command(tmp_path, name, remedy):
    (tmp_path / name).touch()
    with pytest.raises(InputError, match=remedy):
        load_study(tmp_path / name)


@pytest.mark.parametrize("override", ["seed", "wells.3.name=A", "seismic.path.x=1"])
def test_a_malformed_override_is_refused(load, override):
    with pytest.raises(InputError, match="--set"):
        load(MINIMAL, override)


def documents(model, value):
    """For each key of a model and of its tables, nested tables that give it this value."""
    for name, field in model.model_fields.items():
        yield {name: value}
        for inner in documents(table, value) if (table := table_model(field.annotation)) else ():
            yield {name: [inner] if typing.get_origin(field.annotation) is tuple else inner}


@pytest.mark.parametrize("value", ["text", "", -1, 2.5, True, [], [1, 2, 3], [[1], ["a"]], {}, {"a": 1}, [{"a": 1}]])
def test_any_value_of_any_key_is_taken_or_explained(tmp_path, value):
    refusals = []
    for document in documents(Study, value):
        try:
            build_study({"seismic": {"path": "a.sgy"}} | document, (), "study.toml", tmp_path)
        except InputError as error:
            refusals.append(str(error))
    assert len(refusals) > 300
    assert all(each.startswith("study.toml: ") for each in refusals)
