import numpy as np
import pytest

from updip.numerics.errors import InputError
from updip.tasks.rock_physics.effective_porosity import pore_logs
from updip.tasks.rock_physics.rock_parameters import RockPhysics

CLAY = np.tile(np.r_[np.linspace(0, 1, 80), np.ones(20)], (2, 1))
EFFECTIVE = 0.3 * (1 - CLAY)
TOTAL = EFFECTIVE + 0.12 * CLAY
MISSING = np.full(CLAY.shape, np.nan)


def modelled(porosity, is_total, clay=CLAY, water=MISSING, **keys):
    logs = {"porosity": porosity, "clay": clay, "water_saturation": water, "gamma_ray": 20 + 100 * CLAY}
    warnings = []
    return pore_logs(RockPhysics(**keys), logs, np.array(is_total), np.ones(CLAY.shape, bool), warnings), warnings


def test_a_well_with_total_porosity_loses_its_bound_water_and_keeps_its_oil():
    water = np.array([1 - 0.8 * EFFECTIVE[0] / TOTAL[0], 0.2 + 0 * CLAY[1]])
    pores, warnings = modelled(np.array([TOTAL[0], EFFECTIVE[1]]), [True, False], water=water)
    np.testing.assert_allclose(pores.porosity, EFFECTIVE, atol=1e-12)
    np.testing.assert_allclose(pores.water_saturation[CLAY < 1], 0.2)
    assert (pores.basis, warnings) == ("effective", [])


def test_total_porosity_stays_where_the_saturation_log_counts_the_bound_water():
    pores, warnings = modelled(TOTAL, [True, True], water=0.3 + 0 * CLAY)
    np.testing.assert_array_equal(pores.porosity, TOTAL)
    assert (pores.basis, warnings) == ("total", [])


def test_without_a_clay_log_the_gamma_ray_serves_only_if_asked():
    kept, warnings = modelled(TOTAL, [True, True], MISSING)
    assert kept.basis == "total"
    assert "bound in clay" in warnings[0]
    converted, _ = modelled(TOTAL, [False, False], MISSING, logged_porosity="total", modelled_porosity="effective")
    np.testing.assert_allclose(converted.porosity, EFFECTIVE, atol=0.01)


def test_total_porosity_cannot_be_made_from_effective():
    with pytest.raises(InputError, match="some wells log effective"):
        modelled(TOTAL, [True, False], modelled_porosity="total")
