import numpy as np
import pytest
from scipy.special import expit

from updip.numerics.inversion.gassmann import PoreFluid, substitute_fluid
from updip.numerics.inversion.log_conditioning import backus_average, density_from_velocity, despike, without_ramps
from updip.numerics.inversion.rock_physics import facies_statistics, gamma_ray_cutoff
from updip.numerics.inversion.rock_types import RockType, predict_rock

BRINE, GAS = PoreFluid(2.6e9, 1030), PoreFluid(0.05e9, 150)


def test_facies_are_split_between_the_two_gamma_ray_modes():
    rng = np.random.default_rng(0)
    gamma_ray = np.r_[rng.normal(35, 5, 200), rng.normal(105, 5, 600), np.nan]
    facies = 1 * (gamma_ray < gamma_ray_cutoff(gamma_ray))
    assert facies.tolist() == [1] * 200 + [0] * 601
    np.testing.assert_allclose(facies_statistics(facies, gamma_ray), [[105, 35], [5, 5]], atol=0.7)


def saturated(fluid):
    """Velocity, shear velocity and density of a frame of 8 and 7 GPa, by Gassmann's equation in its direct form."""
    bulk = 8e9 + (1 - 8 / 36.6) ** 2 / (0.25 / fluid.bulk_modulus + 0.75 / 36.6e9 - 8e9 / 36.6e9**2)
    density = 0.75 * 2650 + 0.25 * fluid.density
    return np.array([np.sqrt((bulk + 4 / 3 * 7e9) / density), np.sqrt(7e9 / density), density])


def test_substitution_agrees_with_the_same_frame_filled_directly():
    changed = substitute_fluid(*saturated(BRINE), 0.25, 36.6e9, (BRINE, GAS))
    np.testing.assert_allclose(changed, saturated(GAS)[::2])
    assert BRINE.mixed(GAS, 0.1) == pytest.approx((1 / (0.9 / 2.6e9 + 0.1 / 0.05e9), 942))


def test_a_rock_softer_than_a_suspension_has_no_substitute():
    assert np.isnan(substitute_fluid(1500.0, 500.0, 2200.0, 0.25, 36.6e9, (BRINE, GAS))).all()


def test_spikes_and_drawn_lines_go_and_beds_stay():
    log = np.repeat([2000.0, 3000], 500) * np.random.default_rng(0).lognormal(0, 0.01, 1000)
    spoilt = log.copy()
    spoilt[100], spoilt[600:900] = 5000, np.linspace(3000, 3100, 300)
    cleaned = despike(without_ramps(spoilt, 0.25), 0.25)
    assert cleaned[100] == pytest.approx(2000, rel=0.02)
    assert np.isnan(cleaned[601:899]).all()
    assert np.array_equal(cleaned[101:600], log[101:600])


def test_thin_layers_are_slower_than_their_rays():
    velocity, density = backus_average(np.tile([2000.0, 4000], 50), np.full(100, 2200.0), 20)
    np.testing.assert_allclose([velocity[50], density[50]], [(2 / (2000**-2 + 4000**-2)) ** 0.5, 2200])


def test_gardners_law_is_scaled_to_the_density_that_was_logged():
    velocity = np.array([1600.0, 1600 * 16])
    np.testing.assert_allclose(density_from_velocity(velocity, np.array([1000, np.nan])), [1000, 2000])
    assert density_from_velocity(velocity, np.full(2, np.nan))[0] == pytest.approx(310 * 1600**0.25)


def test_a_rock_type_keeps_the_correlation_of_its_logs_and_their_transforms():
    rng = np.random.default_rng(0)
    logs = np.exp(rng.multivariate_normal([8, 7.7], [[4e-3, 1e-3], [1e-3, 5e-4]], 4000)).T
    porosity = 0.2 - 0.5 * (np.log(logs.prod(axis=0)) - 15.7)
    rock = RockType.fit(1, *logs, porosity, 10 ** (10 * porosity))
    assert np.corrcoef(rock.draw(4000, rng).T)[0, 1] == pytest.approx(0.5**0.5, abs=0.03)
    found = predict_rock([rock], np.array([15.6]))
    np.testing.assert_allclose([found.porosity[0], found.permeability[0]], [0.25, 10**2.5])


def test_probabilities_follow_bayes_rule_and_an_error_makes_them_less_sure():
    lines = np.zeros((2, 3))
    types = [RockType(p, np.array([mean, 0]), np.diag([0.01, 0]), *lines) for p, mean in ((0.75, 15.5), (0.25, 15.7))]
    sure, unsure = (predict_rock(types, np.array([15.6, 15.8]), error).probability[1] for error in (0, 0.2))
    np.testing.assert_allclose(sure, [0.25, expit(4 - np.log(3))])
    assert 0.5 < unsure[1] < sure[1] - 0.1
