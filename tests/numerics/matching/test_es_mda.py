import numpy as np
import pytest

from updip.numerics.matching.es_mda import es_mda_update, gaspari_cohn
from updip.numerics.matching.percentiles import p90_p50_p10

OPERATOR = np.array([[1.0, 2, 0], [0, 1, -1]])
OBSERVED, ERROR = np.array([2.0, -1]), np.array([0.5, 0.8])


@pytest.mark.parametrize("iterations", [1, 4])
def test_the_ensemble_reaches_the_exact_linear_gaussian_posterior(iterations):
    rng = np.random.default_rng(0)
    members = rng.standard_normal((3, 2500))
    for _ in range(iterations):
        members = es_mda_update(members, OPERATOR @ members, OBSERVED, ERROR, iterations, rng)
    covariance = np.linalg.inv(np.eye(3) + OPERATOR.T @ np.diag(ERROR**-2) @ OPERATOR)
    np.testing.assert_allclose(members.mean(axis=1), covariance @ OPERATOR.T @ (OBSERVED / ERROR**2), atol=0.06)
    np.testing.assert_allclose(np.cov(members), covariance, atol=0.06)


def test_localisation_leaves_distant_parameters_and_the_inputs_alone():
    rng = np.random.default_rng(0)
    members = rng.standard_normal((3, 20))
    before = members.copy()
    weights = gaspari_cohn(np.array([[0, 0], [100, 100], [1000, 5000.0]]), 1000)
    updated = es_mda_update(members, OPERATOR @ members, OBSERVED, ERROR, 1, rng, lambda rows: weights[rows])
    assert np.array_equal(members, before)
    assert (updated != before).all(axis=1).tolist() == [True, True, False]


def test_the_taper_has_its_published_values():
    np.testing.assert_allclose(
        gaspari_cohn(np.array([0, 0.5, 1, 1.5, 2]), 2), [1, 0.68490, 5 / 24, 0.01649, 0], atol=1e-5
    )


def test_a_zero_error_is_refused():
    with pytest.raises(ValueError, match="errors must be positive"):
        es_mda_update(np.ones((3, 4)), np.ones((2, 4)), OBSERVED, 0 * ERROR, 1, np.random.default_rng(0))


def test_p90_is_the_low_case():
    assert p90_p50_p10(np.arange(101.0)).tolist() == [10, 50, 90]
