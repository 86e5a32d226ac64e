import numpy as np
import pytest
from scipy.spatial.distance import cdist

from updip.numerics.geostats import (
    GaussianModel,
    NormalScores,
    Variogram,
    b_spline_surface,
    collocate,
    estimate_variogram,
    fit_variogram,
    krige,
    radial_surface,
)
from updip.numerics.structure.fault_traces import FaultFaces
from updip.numerics.structure.surface_fitting import fit_surface, refit_blocks


def hills(points):
    return np.sin(points[:, 0] / 9) * np.cos(points[:, 1] / 7) + 0.02 * points[:, 0]


@pytest.fixture
def scattered():
    rng = np.random.default_rng(0)
    points = np.unique(rng.integers(20, 61, (30, 2)), axis=0).astype(float)
    return points, hills(points), rng.uniform(25, 55, (200, 2))


def test_simple_kriging_of_one_point_is_its_correlation():
    estimate, variance = krige(
        np.zeros((1, 2)), np.array([7.0]), np.array([[5.0, 0], [0, 5]]), Variogram((10, 5), sill=4), "simple", 5
    )
    np.testing.assert_allclose([estimate, variance], [[5 + 2 * 0.3125, 5], [4 * (1 - 0.3125**2), 4]])


@pytest.mark.parametrize("trend", ["simple", "ordinary", "universal"])
@pytest.mark.parametrize("kind", ["spherical", "exponential", "gaussian"])
def test_kriging_is_exact_and_takes_duplicates_for_their_mean(scattered, trend, kind):
    points, values, _ = scattered
    doubled = np.vstack([points, points[:1], points[1:2] + 1e-9]), np.r_[values, values[0] + 1, values[1]]
    estimate, variance = krige(*doubled, points, Variogram((15, 10), kind), trend)
    np.testing.assert_allclose(estimate, values + 0.5 * (np.arange(values.size) == 0), atol=1e-4)
    assert variance.max() < 1e-6


def test_ordinary_kriging_keeps_a_constant_and_universal_a_plane_even_from_one_line(scattered):
    points, _, targets = scattered
    variogram, far = Variogram((15, 15)), targets + 100
    np.testing.assert_allclose(krige(points, np.full(len(points), 3.0), far, variogram)[0], 3)
    np.testing.assert_allclose(krige(points, points @ [2, -1], far, variogram, "universal")[0], far @ [2, -1])
    np.testing.assert_allclose(krige(points * [1, 0], points[:, 0], far, variogram, "universal")[0], far[:, 0])


def test_collocated_kriging_solves_the_cokriging_system(scattered):
    points, values, targets = scattered
    variogram, alike, secondary = Variogram((20, 20)), 0.7, 1.3
    between, to_target = (variogram.covariance(cdist(points, each) / 20) for each in (points, targets[:1]))
    right = np.r_[to_target[:, 0], alike]
    weights = np.linalg.solve(np.block([[between, alike * to_target], [alike * to_target.T, 1]]), right)
    found = collocate(*krige(points, values, targets[:1], variogram, "simple"), secondary, alike)
    np.testing.assert_allclose(np.ravel(found), [weights @ np.r_[values, secondary], 1 - weights @ right], rtol=1e-6)


class ThinPlateCovariance(Variogram):
    def covariance(self, distance):
        return distance**2 * np.log(np.maximum(distance, 1e-30))


def test_splines_and_minimum_curvature_are_universal_kriging_with_the_plates_covariance(scattered):
    points, values, targets = scattered
    targets = targets.round()
    kriged = krige(points, values, targets, ThinPlateCovariance((1, 1)), "universal")[0]
    assert np.abs(krige(points, values, targets, Variogram((30, 30)), "universal")[0] - kriged).max() > 0.05
    np.testing.assert_allclose(radial_surface(points, values)(targets), kriged, atol=1e-6)
    wide = np.array([[-40, -40], [120, 120]])
    errors = [np.abs(b_spline_surface(points, values, each, bounds=wide)(targets) - kriged).max() for each in (4, 1.5)]
    assert errors[1] < min(0.01, errors[0])
    picks = np.full((81, 81), np.nan)
    picks[*points.astype(int).T] = values
    np.testing.assert_allclose(fit_surface(picks, 0.05, np.inf)[*targets.astype(int).T], kriged, atol=0.03)


def test_a_b_spline_smooths_two_hundred_thousand_picks_and_meets_the_wells():
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 100, (200_000, 2))
    is_well = np.arange(len(points)) < 3
    values = hills(points) + np.where(is_well, 0.1, rng.normal(0, 0.3, len(points)))
    fitted = b_spline_surface(points, values, 2.5, 5, is_well)(points)
    np.testing.assert_allclose(fitted[is_well], values[is_well], atol=1e-6)
    assert np.std(fitted - hills(points)) < 0.03
    with pytest.raises(ValueError, match="too far apart"):
        b_spline_surface(points[:500], values[:500], 20)


@pytest.mark.parametrize("method", ["b_spline", "thin_plate", "linear", "cubic", "multiquadric"])
def test_each_method_keeps_the_throw_between_fault_blocks(method):
    i, j = np.indices((30, 30))
    true = hills(np.column_stack([i.ravel(), j.ravel()])).reshape(i.shape) + 5 * (j > 14)
    picks = np.where(np.random.default_rng(0).random(i.shape) < 0.3, true, np.nan)
    assert np.abs(refit_blocks(0 * true, picks, FaultFaces(0 * i, 1 * (j == 14)), method) - true).max() < 0.3


def test_conditional_fields_have_the_mean_and_variance_of_kriging_on_turned_axes():
    rng = np.random.default_rng(0)
    variogram = Variogram((14, 5), "exponential")
    steps = np.array([[0.8, 0.6], [-0.6, 0.8]])
    cells, values = np.array([[0, 0], [7, 9], [7, 9], [19, 4]]), np.array([2, -1, -2, 1.0])
    model = GaussianModel.of((20, 16), variogram, steps)
    fields = np.array([model.condition(model.draw(rng), cells, values) for _ in range(2000)])
    estimate, variance = krige(cells @ steps, values, np.argwhere(np.ones((20, 16))) @ steps, variogram, "simple")
    assert (fields[:, 7, 9] == -1.5).all()
    np.testing.assert_allclose(fields.mean(axis=0).ravel(), estimate, atol=0.09)
    np.testing.assert_allclose(fields.var(axis=0).ravel(), variance, atol=0.13)


@pytest.mark.parametrize("kind", ["spherical", "exponential", "gaussian"])
def test_a_fitted_variogram_recovers_the_one_that_made_the_logs(kind):
    logs = GaussianModel.of((150, 200), Variogram((0.01, 12), kind, 2, 0.5)).draw(np.random.default_rng(0))
    well, depth = np.indices(logs.shape).reshape(2, -1)
    found = fit_variogram(estimate_variogram(depth[:, None], logs.ravel(), np.arange(0.5, 30), well), kind)
    np.testing.assert_allclose([*found.ranges, found.sill, found.nugget], [12, 2, 0.5], rtol=0.12)


def test_normal_scores_give_back_a_skewed_sample_with_its_ties():
    rng = np.random.default_rng(0)
    sample = rng.lognormal(0, 1, 2000).round(2)
    transform, levels = NormalScores.of_sample(sample), [5, 50, 95]
    np.testing.assert_allclose(transform.back(transform.forward(sample)), sample)
    np.testing.assert_allclose(np.percentile(transform.forward(sample), levels), [-1.645, 0, 1.645], atol=0.03)
    np.testing.assert_allclose(
        np.percentile(transform.back(rng.standard_normal(50_000)), levels), np.percentile(sample, levels), rtol=0.05
    )
