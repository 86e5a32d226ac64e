"""Pluri-Gaussian facies, and the sparse factor with which Gaussian fields honour many wells."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from updip.numerics import InputError
from updip.numerics.geostats import GaussianModel, Variogram, plurigaussian_model
from updip.numerics.geostats.truncation import Truncation

RULE = [[0], [1, 2], [3]]
SHARES = [0.3, 0.25, 0.15, 0.3]


def contacts(facies):
    pairs = np.zeros((4, 4))
    for lines in (facies, facies.swapaxes(0, 1)):
        np.add.at(pairs, (lines[1:], lines[:-1]), 1)
    return pairs + pairs.T


def test_facies_touch_only_as_the_rule_allows():
    model = GaussianModel.of((90, 90, 3), Variogram((40, 40, 3), "matern"))
    pairs = contacts(plurigaussian_model(model, RULE, SHARES, np.random.default_rng(0)))
    assert pairs[0, 3] == 0
    assert min(pairs[0, 1], pairs[0, 2], pairs[1, 2], pairs[1, 3], pairs[2, 3]) > 50


def test_contacts_are_as_frequent_as_rices_formula_says():
    model = GaussianModel.of((200, 200, 4), Variogram((20, 40, 1), "matern"))
    sand = plurigaussian_model(model, [[0], [1]], [0.7, 0.3], np.random.default_rng(1))
    per_range = 4.744 / np.pi * np.exp(-(ndtri(0.7) ** 2) / 2)
    assert np.mean(sand[1:] != sand[:-1]) == pytest.approx(per_range / 20, rel=0.12)
    assert np.mean(sand[:, 1:] != sand[:, :-1]) == pytest.approx(per_range / 40, rel=0.12)


def test_a_lateral_trend_is_followed():
    eastwards = np.linspace(0.05, 0.9, 80)[:, None, None]
    shares = np.stack([1 - eastwards, eastwards], axis=-1)
    model = GaussianModel.of((80, 80, 30), Variogram((6, 6, 2), "matern"))
    sand = plurigaussian_model(model, [[0], [1]], shares, np.random.default_rng(2))
    np.testing.assert_allclose(sand.reshape(8, -1).mean(axis=1), eastwards.reshape(8, -1).mean(axis=1), atol=0.05)


def test_sheets_are_not_broken_up_to_give_each_layer_its_share():
    model = GaussianModel.of((20, 20, 40), Variogram((400, 400, 4), "matern"))
    by_layer = plurigaussian_model(model, [[0], [1]], [0.5, 0.5], np.random.default_rng(3)).mean(axis=(0, 1))
    assert by_layer.mean() == pytest.approx(0.5, abs=0.001)
    assert np.mean((by_layer < 0.1) | (by_layer > 0.9)) > 0.6


def test_the_chance_of_sand_beside_a_well_is_that_of_the_bivariate_normal_distribution():
    variogram = Variogram((10, 10, 1), "matern")
    model = GaussianModel.of((48, 48, 1), variogram)
    known = np.full(model.shape, -1)
    known[24, 24] = 1
    rng = np.random.default_rng(4)
    factor = model.factor(np.argwhere(known >= 0))
    draws = [plurigaussian_model(model, [[0], [1]], [0.5, 0.5], rng, known, factor)[24:30, 24, 0] for _ in range(400)]
    correlation = variogram.covariance(np.arange(6) / 10)
    np.testing.assert_allclose(np.mean(draws, axis=0), 0.5 + np.arcsin(correlation) / np.pi, atol=0.06)


def test_wells_that_break_the_rule_and_the_trend_are_honoured_and_reach_into_their_neighbours():
    rng = np.random.default_rng(5)
    known = np.full((40, 40, 10), -1)
    known[5::10, 5::10] = np.repeat(rng.integers(4, size=(4, 4, 5)), 2, axis=2)
    model = GaussianModel.of(known.shape, Variogram((20, 20, 5), "matern"))
    facies = plurigaussian_model(model, RULE, [0.5, 0.3, 0.2, 0], rng, known)
    np.testing.assert_array_equal(facies[known >= 0], known[known >= 0])
    assert np.mean(facies[6::10, 5::10][known[5::10, 5::10] < 3] == known[(known >= 0) & (known < 3)]) > 0.6


def test_conditioning_to_more_cells_than_a_neighbourhood_holds_equals_exact_kriging():
    rng = np.random.default_rng(6)
    variogram = Variogram((15, 15, 5))
    model = GaussianModel.of((30, 30, 12), variogram)
    everywhere = np.argwhere(np.ones(model.shape))
    cells = everywhere[rng.choice(len(everywhere), 400, replace=False)]
    values = rng.standard_normal(400)
    weights = np.linalg.solve(variogram.covariance(cdist(cells / [15, 15, 5], cells / [15, 15, 5])), values)
    exact = variogram.covariance(cdist(everywhere / [15, 15, 5], cells / [15, 15, 5])) @ weights
    found = model.condition(np.zeros(model.shape), cells, values, model.factor(cells))
    np.testing.assert_allclose(found.ravel(), exact, atol=2e-3)


def test_the_blurred_contacts_have_the_slopes_that_finite_differences_give():
    fields = list(np.random.default_rng(7).standard_normal((2, 5, 5, 5)))
    truncation = Truncation.of(RULE, np.array(SHARES, ndmin=4))
    values = np.array([0.0, -0.1, 0.3, -0.2])
    excesses = truncation.excesses(fields)
    _, slopes = truncation.blurred(excesses, values, 0.3)
    for number, slope in enumerate(slopes):
        ends = [[each + step * (n == number) for n, each in enumerate(excesses)] for step in (-1e-5, 1e-5)]
        lower, upper = (truncation.blurred(each, values, 0.3)[0] for each in ends)
        np.testing.assert_allclose(slope, (upper - lower) / 2e-5, atol=1e-6)
    facies = truncation.facies(fields)
    np.testing.assert_allclose(truncation.blurred(excesses, values, 1e-6)[0], values[facies], atol=1e-9)
    assert (truncation.sides(facies) * excesses >= 0).all()
    np.testing.assert_allclose(ndtr(np.ravel(truncation.between)), [0.3, 0.7], rtol=1e-6)


@pytest.mark.parametrize(
    ("rule", "shares", "message"),
    [
        ([[0], [1, 1], [3]], SHARES, "each of the 4 facies once"),
        (RULE, [0.3, 0.3, 0.3, 0.3], "add up to 1"),
        (RULE, [SHARES] * 5, "do not fit the grid"),
    ],
)
def test_a_rule_or_shares_that_cannot_hold_are_refused(rule, shares, message):
    with pytest.raises(InputError, match=message):
        plurigaussian_model(GaussianModel.of((4, 4, 4), Variogram((2, 2, 2))), rule, shares, np.random.default_rng(0))
