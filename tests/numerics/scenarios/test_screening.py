import numpy as np
import pytest
from scipy.spatial.distance import cdist, jensenshannon

from updip.numerics.scenarios.pattern_histograms import count_patterns, jensen_shannon_distance
from updip.numerics.scenarios.probabilities import allocate_chains, classical_scaling, screen_scenarios


def test_the_distance_agrees_with_scipy_even_with_empty_bins():
    first, second = np.array([0.5, 0.5, 0, 0]), np.array([0.1, 0.2, 0, 0.7])
    assert jensen_shannon_distance(first, second) == pytest.approx(jensenshannon(first, second, base=2))


def test_histograms_count_the_patterns_and_skip_unreliable_columns():
    stripes = np.broadcast_to(np.array([7.0, -7.0] * 3 + [7.0]), (8, 8, 7)).copy()
    reliable = np.ones((8, 8), bool)
    stripes[3, 3], reliable[3, 3] = 1e6, False
    finest = count_patterns(stripes, reliable)[0]
    np.testing.assert_allclose(finest[0, [0, 80]], [3 / 7, 4 / 7])
    assert sorted(finest[1][finest[1] > 0]) == [0.5, 0.5]


def test_scaling_reproduces_euclidean_distances():
    points = np.random.default_rng(0).standard_normal((20, 3))
    found = classical_scaling(cdist(points, points), 3)
    np.testing.assert_allclose(cdist(found, found), cdist(points, points), atol=1e-9)


def screen(observed, prior):
    rng, scenario = np.random.default_rng(0), np.repeat([0, 1], 500)
    points = np.vstack([rng.standard_normal((1000, 2)) + np.outer(scenario, [2, 0]), observed])
    return screen_scenarios(cdist(points, points), scenario, np.array(prior))


@pytest.mark.parametrize(("position", "prior"), [(1.0, 0.5), (1.0, 0.2), (1.6, 0.5)])
def test_probabilities_follow_bayes_rule_for_two_gaussians(position, prior):
    odds = prior / (1 - prior) * np.exp(2 * position - 2)
    verdict = screen([position, 0], [1 - prior, prior])
    # Kernels widen the densities, which pulls the estimate a little towards the prior.
    assert verdict.probability[1] == pytest.approx(odds / (1 + odds), abs=0.09)
    assert verdict.misclassified == pytest.approx(0.159, abs=0.03)
    assert not verdict.falsified


def test_an_observation_outside_every_cloud_falsifies_the_scenarios_and_crowns_none():
    verdict = screen([12, 0], [0.7, 0.3])
    assert verdict.falsified
    np.testing.assert_allclose(verdict.probability, [0.7, 0.3])


def test_chains_follow_the_probabilities_and_stay_when_more_are_added():
    probability = np.array([0.1, 0.6, 0.0, 0.3])
    assert np.bincount(allocate_chains(probability, 10)).tolist() == [1, 6, 0, 3]
    assert np.array_equal(allocate_chains(probability, 10)[:4], allocate_chains(probability, 4))
