import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.distance import cdist, jensenshannon

from updip.numerics.scenarios import Describer, pyramid_distances, rejection_probabilities, screen_scenarios
from updip.numerics.scenarios.distances import classical_scaling, jensen_shannon_distances
from updip.numerics.scenarios.probabilities import allocate_chains
from updip.numerics.synthetic.thesis_sections import SCENARIOS, draw_section, section_seismic

DESCRIPTORS = ("haar", "multiple_point", "clusters")


def test_the_distance_agrees_with_scipy_even_with_empty_bins():
    rows = np.array([[0.5, 0.5, 0, 0], [0.1, 0.2, 0, 0.7], [0, 0, 1, 0]])
    expected = [[jensenshannon(first, second, base=2) for second in rows] for first in rows]
    np.testing.assert_allclose(jensen_shannon_distances(rows), expected, atol=1e-5)
    np.testing.assert_allclose(jensen_shannon_distances(rows[:1], rows[1:]), [expected[0][1:]], atol=1e-5)


def test_histograms_count_the_patterns():
    stripes, reliable = np.tile([7.0, -7.0] * 3 + [7.0], (8, 8, 1)), np.ones((8, 8), bool)
    finest = 3 * Describer.of(stripes, reliable, "multiple_point")(stripes)[0].reshape(3, 81)
    np.testing.assert_allclose(finest[0, [0, 80]], [3 / 7, 4 / 7], rtol=1e-6)
    np.testing.assert_allclose(finest[1][finest[1] > 0], [0.5, 0.5], rtol=1e-6)


@pytest.mark.parametrize("descriptor", DESCRIPTORS)
def test_descriptors_tell_directions_apart_in_3d_and_skip_unreliable_columns(descriptor):
    rng, reliable = np.random.default_rng(0), np.ones((24, 24), bool)
    cubes = [ndimage.gaussian_filter(rng.standard_normal((24, 24, 12)), each) for each in [(3, 1, 1)] * 2 + [(1, 3, 1)]]
    reliable[9, 9] = False
    cubes.append(np.where(reliable[:, :, None], cubes[0], 1e6))
    histograms = np.array([*map(Describer.of(cubes[0], reliable, descriptor), cubes)])
    np.testing.assert_allclose(histograms.sum(axis=2), 1, rtol=1e-5)
    _, alike, turned, spoilt = pyramid_distances(histograms)[0]
    assert spoilt < 0.01 < 1.3 * alike < turned


@pytest.mark.parametrize("descriptor", DESCRIPTORS)
def test_the_thesis_sections_are_recognised_as_by_rejection_and_a_foreign_one_falsifies(descriptor):
    rng, scenario, prior = np.random.default_rng(0), np.repeat([0, 1, 2], 20), np.full(3, 1 / 3)
    sections = [
        section_seismic(draw_section(SCENARIOS[n], rng), 2.5, 0, rng) for n in [*np.take([0, 4, 6], scenario), 4]
    ]
    describe = Describer.of(sections[-1], np.ones((1, 150), bool), descriptor)
    histograms = [describe(each) for each in sections]
    distances = pyramid_distances(np.array(histograms))
    verdict = screen_scenarios(distances, scenario, prior)
    assert verdict.probability[1] > 0.9
    assert verdict.misclassified < 0.1
    assert rejection_probabilities(distances[-1, :-1], scenario, prior, 10)[1] > 0.7
    histograms[-1] = describe(sections[-1].std() * rng.standard_normal(sections[-1].shape))
    assert screen_scenarios(pyramid_distances(np.array(histograms)), scenario, prior).falsified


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
    assert verdict.probability[1] == pytest.approx(odds / (1 + odds), abs=0.09)
    assert verdict.misclassified == pytest.approx(0.159, abs=0.03)
    assert not verdict.falsified


def test_probabilities_agree_with_rejection_from_many_more_models():
    rng, scenario, prior = np.random.default_rng(1), np.repeat([0, 1], 100_000), [0.7, 0.3]
    points = rng.standard_normal((scenario.size, 2)) + np.outer(scenario, [2, 0])
    expected = rejection_probabilities(np.linalg.norm(points - [1.4, 0.5], axis=1), scenario, np.array(prior), 1000)
    np.testing.assert_allclose(screen([1.4, 0.5], prior).probability, expected, atol=0.08)


def test_an_observation_outside_every_cloud_falsifies_the_scenarios_and_crowns_none():
    verdict = screen([12, 0], [0.7, 0.3])
    assert verdict.falsified
    np.testing.assert_allclose(verdict.probability, [0.7, 0.3])


def test_chains_follow_the_probabilities_and_stay_when_more_are_added():
    probability = np.array([0.1, 0.6, 0.0, 0.3])
    assert np.bincount(allocate_chains(probability, 10)).tolist() == [1, 6, 0, 3]
    assert np.array_equal(allocate_chains(probability, 10)[:4], allocate_chains(probability, 4))
