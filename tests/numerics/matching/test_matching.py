"""Each method against the exact posterior of a linear model with Gaussian errors."""

import tracemalloc

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from updip.numerics.matching import (
    Measurements,
    Nearness,
    deform,
    es_mda_update,
    inflations,
    most_probable,
    p90_p50_p10,
    reject_members,
    resample_members,
)
from updip.numerics.matching.es_mda import gaspari_cohn
from updip.numerics.matching.gradual_deformation import accepts
from updip.numerics.matching.level_sets import connectivity, signed_distance
from updip.numerics.matching.percentiles import representatives
from updip.numerics.matching.weighting import group_probabilities

OPERATOR = np.array([[1.0, 2, 0], [1, 1, 0], [0, 1, -1]])
DATA = Measurements(
    np.array([2.0, 0.5, -1]), np.array([0.5, 0.6, 0.8]), np.array([0, 0, 1]), np.array([0, 0.2, 0]), 0.9
)
NOISE = np.outer(DATA.errors, DATA.errors) * (
    np.eye(3) + 0.9 * np.exp(-0.2) * np.array([[0, 1, 0], [1, 0, 0], [0] * 3])
)
COVARIANCE = np.linalg.inv(np.eye(3) + OPERATOR.T @ np.linalg.solve(NOISE, OPERATOR))
MEAN = COVARIANCE @ OPERATOR.T @ np.linalg.solve(NOISE, DATA.values)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def assert_is_the_posterior(members, tolerance=0.06):
    np.testing.assert_allclose(members.mean(axis=1), MEAN, atol=tolerance)
    np.testing.assert_allclose(np.cov(members), COVARIANCE, atol=tolerance)


EVERYWHERE = Nearness(np.zeros((3, 2)), np.array([[0, 0], [np.nan, np.nan]]), np.array([0, 0, 1]), 100)


@pytest.mark.parametrize(("iterations", "localisation"), [(1, None), (4, None), (4, "adaptive"), (3, EVERYWHERE)])
def test_es_mda(rng, iterations, localisation):
    members = rng.standard_normal((3, 1500))
    for inflation in inflations(iterations):
        members = es_mda_update(members, OPERATOR @ members, DATA, inflation, rng, localisation)
    assert_is_the_posterior(members)


@pytest.mark.parametrize("choose", [reject_members, resample_members])
def test_weighting(rng, choose):
    members = rng.standard_normal((3, 200_000))
    assert_is_the_posterior(members[:, choose(DATA.log_likelihood(OPERATOR @ members), rng)], 0.04)


def test_gradual_deformation(rng):
    members = prior = rng.standard_normal((3, 1500))
    for _ in range(80):
        proposed = deform(members, prior, np.full(1500, 0.5), rng)
        taken = accepts(DATA.log_likelihood(OPERATOR @ members), DATA.log_likelihood(OPERATOR @ proposed), rng)
        members = np.where(taken, proposed, members)
    assert_is_the_posterior(members, 0.08)


def test_gauss_newton():
    estimate, covariance = most_probable(lambda trials: OPERATOR @ trials, np.zeros(3), DATA, 5)
    np.testing.assert_allclose(estimate, MEAN, atol=1e-4)
    np.testing.assert_allclose(covariance, COVARIANCE, atol=1e-8)


def test_gauss_newton_steps_back_from_a_model_that_fails():
    data = Measurements(np.array([np.exp(2)]), np.array([0.01]))
    estimate, _ = most_probable(lambda x: np.where(x < 2.5, np.exp(x), np.nan), np.zeros(1), data, 25)
    assert estimate[0] == pytest.approx(2, abs=0.01)


def test_scenario_probabilities(rng):
    group, centres, before = np.arange(6000) % 2, np.array([[0, 0, 0], [1.0, 0, 0.5]]), np.array([0.6, 0.3, 0.1])
    predicted = OPERATOR @ (rng.standard_normal((3, 6000)) + centres[group].T)
    exact = before[:2] * [
        multivariate_normal(OPERATOR @ c, OPERATOR @ OPERATOR.T + NOISE).pdf(DATA.values) for c in centres
    ]
    found = group_probabilities(predicted, DATA, group, before)
    np.testing.assert_allclose(found, [*0.9 * exact / exact.sum(), 0.1], atol=0.02)


def test_lasting_errors_keep_dense_readings_from_collapsing_the_ensemble(rng):
    members, times = rng.standard_normal((1, 400)), np.linspace(0, 1, 1000)
    spreads = [
        es_mda_update(
            members, members.repeat(1000, 0), Measurements(0 * times, 0 * times + 0.5, *lasting), 1, rng
        ).std()
        for lasting in ((), (np.zeros(1000), times))
    ]
    assert spreads[0] < 0.02
    assert spreads[1] > 0.25


def test_an_error_that_grows_with_the_value_makes_twice_as_bad_as_half():
    data = Measurements(np.array([300.0]), np.array([10.0]), knees=np.array([1.0]), zeros=200)
    np.testing.assert_allclose(data.residuals(np.array([[250, 301, 400.0]]))[0], [-6.93, 0.1, 6.93], atol=0.01)


def test_localisation_by_distance_leaves_distant_parameters_and_the_inputs_alone(rng):
    before = (members := rng.standard_normal((3, 20))).copy()
    near = Nearness(np.array([[0, 0], [np.nan, np.nan], [1000, 500]]), np.zeros((1, 2)), np.zeros(3, int), 1000)
    updated = es_mda_update(members, OPERATOR @ members, DATA, 1, rng, near)
    assert np.array_equal(members, before)
    assert (updated != before).all(axis=1).tolist() == [True, True, False]


def test_adaptive_localisation_spares_what_the_data_does_not_depend_on(rng):
    members, data = rng.standard_normal((2000, 60)), Measurements(np.full(10, 2.0), np.full(10, 0.3))
    plain, adaptive = (
        es_mda_update(members, members[:10], data, 1, rng, each) - members for each in (None, "adaptive")
    )
    assert adaptive[10:].std() < 0.7 * plain[10:].std()
    assert adaptive[:10].mean() > 0.8 * plain[:10].mean()


def test_a_million_parameters_and_ten_thousand_readings_need_no_gain_matrix(rng):
    factors = rng.standard_normal((100, 30), np.float32)
    members, well = factors.repeat(10_000, axis=0), np.arange(10_000) // 100
    wells = 100.0 * np.argwhere(np.ones((10, 10)))
    data = Measurements(np.ones(10_000), np.ones(10_000), well, np.arange(10_000) / 12)
    tracemalloc.start()
    updated = es_mda_update(members, factors[well], data, 1, rng, Nearness(wells.repeat(10_000, 0), wells, well, 150))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * members.nbytes
    assert updated.mean() == pytest.approx(0.9, abs=0.1)


def test_the_taper_has_its_published_values():
    np.testing.assert_allclose(
        gaspari_cohn(np.array([0, 0.5, 1, 1.5, 2]), 2), [1, 0.68490, 5 / 24, 0.01649, 0], atol=1e-5
    )


def test_a_zero_error_is_refused():
    with pytest.raises(ValueError, match="errors must be positive"):
        Measurements(np.ones(2), np.array([1.0, 0]))


def test_the_signed_distance_gives_the_sand_back():
    sand = np.zeros((9, 9, 1), bool)
    sand[:3], sand[6] = True, True
    assert np.array_equal(signed_distance(sand) > 0, sand)
    assert connectivity(sand) == pytest.approx(0.75**2 + 0.25**2)


def test_p90_is_the_low_case():
    assert p90_p50_p10(np.arange(1.0, 100)).tolist() == pytest.approx([10, 50, 90])
    assert representatives(np.arange(99.0)[::-1]) == {"low": 89, "mid": 49, "high": 9}


def test_the_range_of_a_small_ensemble_that_leaves_one_out_holds_the_truth_about_as_often_as_it_says():
    rng, inside = np.random.default_rng(0), []
    near = Nearness(np.zeros((40, 2)), np.zeros((1, 2)), np.zeros(20, int), 1.0, leave_one_out=True)
    for _ in range(60):
        forward, truth, members = (
            rng.standard_normal((20, 40)) / 4,
            rng.standard_normal(40),
            rng.standard_normal((40, 20)),
        )
        data = Measurements(forward @ truth + rng.standard_normal(20), np.ones(20))
        for inflation in inflations(4):
            members = es_mda_update(members, forward @ members, data, inflation, rng, near)
        low, _, high = p90_p50_p10(members.T)
        inside.append((low < truth) & (truth < high))
    assert np.mean(inside) == pytest.approx(0.8, abs=0.05)
