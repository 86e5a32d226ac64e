import pytest

from updip.flows import load_study
from updip.flows.form import MainParameters, all_overrides
from updip.numerics.errors import InputError


def test_filled_boxes_change_the_study_and_empty_ones_do_not(small_demo):
    changes = all_overrides(9, 0, MainParameters(gridding_fault_multiplier=0), ["name=other"])
    study, plain = load_study(small_demo, changes), load_study(small_demo)
    assert (study.inversion.members, study.seed, study.gridding.fault_multiplier, study.name) == (9, 0, 0, "other")
    assert (study.zone, study.simulation) == (plain.zone, plain.simulation)


def test_a_key_given_twice_is_refused():
    with pytest.raises(InputError, match="seed is given both"):
        all_overrides(None, 3, None, ["seed = 4"])
