"""What wells and impedance say of the proportions of facies."""

import numpy as np
import pytest

from updip.numerics.geostats.proportions import (
    ProportionRanges,
    declustering_weights,
    shares_by_impedance,
    vertical_proportion_curve,
    with_mean_shares,
)


def test_a_cluster_of_wells_weighs_as_much_as_one_that_stands_alone():
    xy = np.array([[0, 0], [5, 0], [0, 5], [5, 5], [3000, 0], [0, 3000]])
    np.testing.assert_allclose(declustering_weights(xy, 1000), [1 / 12] * 4 + [1 / 3] * 2)


@pytest.mark.parametrize("wells", [2, 5, 20])
def test_the_range_holds_the_fields_share_about_19_times_in_20(wells):
    rng = np.random.default_rng(wells)
    held = []
    for truth in rng.dirichlet([3, 3, 3], 300):
        ranges = ProportionRanges.of_wells(rng.multinomial(5, truth, wells) / 5, np.ones(wells))
        held.append((ranges.least <= truth) & (truth <= ranges.greatest))
    assert 0.9 < np.mean(held) < 0.995


def test_drawn_shares_add_up_and_keep_within_their_ranges():
    ranges = ProportionRanges(np.array([0.1, 0.3, 0.0]), np.array([0.3, 0.3, 0.4]), np.array([0.5, 0.3, 0.9]))
    rng = np.random.default_rng(0)
    draws = np.array([ranges.draw(rng) for _ in range(300)])
    np.testing.assert_allclose(draws.sum(axis=1), 1)
    assert ((draws >= ranges.least - 1e-9) & (draws <= ranges.greatest + 1e-9)).all()
    assert np.ptp(draws[:, 0]) > 0.3


def test_a_curve_keeps_a_trend_that_the_wells_share_and_drops_one_that_chance_gives():
    rng = np.random.default_rng(1)

    def swing(chance):
        sand = rng.random((9, 12)) < chance
        return np.ptp(vertical_proportion_curve(np.stack([~sand, sand], axis=2) * 1.0, np.ones(9))[:, 1])

    assert np.median([swing(np.linspace(0.1, 0.9, 12)) for _ in range(30)]) > 0.45
    assert np.median([swing(0.5) for _ in range(30)]) < 0.05


def test_scaling_to_a_mean_keeps_the_ratios_of_the_odds():
    local = np.array([[0.2, 0.8], [0.5, 0.5], [0.9, 0.1]])
    scaled = with_mean_shares(local, np.array([0.3, 0.7]), np.array([1, 2, 5]))
    assert np.average(scaled[:, 0], weights=[1, 2, 5]) == pytest.approx(0.3, abs=1e-3)
    odds = scaled[:, 0] / scaled[:, 1]
    np.testing.assert_allclose(odds / odds[1], [0.25, 1, 9], rtol=1e-6)


def test_impedance_bounds_a_share_that_the_wells_misjudge_and_a_worse_cube_bounds_it_less():
    rng = np.random.default_rng(2)
    cube = -0.2 * (rng.random(5000) < 0.2) + 0.03 * rng.standard_normal(5000)
    rocks = (np.array([0, -0.2]), np.full(2, 0.03), np.full(2, 0.5))
    sharp, blurred = (np.array(shares_by_impedance(cube, error, *rocks))[:, 1] for error in (0.02, 0.08))
    assert blurred[0] < sharp[0] < 0.205 < sharp[1] + 0.01 < 0.27 < blurred[1]
