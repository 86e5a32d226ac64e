import numpy as np
import pytest

from updip.numerics.errors import InputError
from updip.tasks.rock_physics.rock_classes import classify_samples
from updip.tasks.rock_physics.rock_parameters import RockPhysics

GAMMA_RAY = np.repeat([[20.0, 30, 110]], 10, axis=1)


def classify(codes, warnings, **keys):
    logs = {
        "gamma_ray": GAMMA_RAY,
        "velocity": GAMMA_RAY,
        "density": GAMMA_RAY,
        "facies_code": np.repeat([codes], 10, axis=1),
    }
    return classify_samples(RockPhysics(**keys), logs, np.ones(GAMMA_RAY.shape, bool), warnings)


def test_a_facies_log_keeps_apart_two_rocks_of_low_gamma_ray_unless_the_study_sets_a_cut_off():
    assert classify([7.0, 2, 4], []).is_sand == {"facies 2": True, "facies 4": False, "facies 7": True}
    assert list(classify([7.0, 2, 4], [], sand_gamma_ray_api=60).is_sand) == ["shale", "sand"]


def test_a_facies_log_that_parts_nothing_gives_way_to_the_gamma_ray_with_a_warning():
    warnings = []
    assert list(classify([1.0, 1, 1], warnings).is_sand) == ["shale", "sand"]
    assert "gamma ray alone" in warnings[0]
    with pytest.raises(InputError, match="has 1 codes"):
        classify([1.0, 1, 1], [], use_facies_log=True)
