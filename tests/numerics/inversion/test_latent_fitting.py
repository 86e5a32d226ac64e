import numpy as np

from updip.numerics.geostats import GaussianModel, Variogram
from updip.numerics.inversion import Wavelet, ZoneSeismic
from updip.numerics.inversion.facies_problem import Likelihood
from updip.numerics.inversion.latent_fitting import ColumnMisfit, FieldFit


def test_a_linear_fit_is_the_exact_bayesian_update():
    rng = np.random.default_rng(0)
    shape = (6, 5, 4)
    ranges = (4, 4, 2)
    levels = np.broadcast_to(np.arange(-8.0, 28, 4), (*shape[:2], 9))
    data = 0.02 * rng.standard_normal(levels.shape)
    seismic = ZoneSeismic(
        data, levels, np.full(shape[:2], 16.0), np.ones(shape[:2], bool), 4, Wavelet.ricker(35), (0,), 0.01, None
    )
    model = GaussianModel.of(shape, Variogram(ranges))
    drawn = model.draw(rng)
    fit = FieldFit(model, [drawn], np.zeros((0, 3), int), np.zeros((1, 2, 0)))
    misfit = ColumnMisfit.of(seismic, Likelihood(data, 1e-4 * np.eye(9)), np.zeros(data.shape))
    fit.improve(misfit, lambda fields: (0.1 * fields[0], [np.full(shape, 0.1, np.float32)]), 60)

    points = np.argwhere(np.ones(shape)) / ranges
    prior = Variogram(ranges).covariance(np.linalg.norm(points[:, None] - points, axis=2))
    forward = 0.1 * np.kron(np.eye(30), seismic.operators[0].T)
    gain = prior @ forward.T @ np.linalg.inv(forward @ prior @ forward.T + 1e-4 * np.eye(len(forward)))
    np.testing.assert_allclose(
        fit.fields.ravel(), drawn.ravel() + gain @ (data.ravel() - forward @ drawn.ravel()), atol=0.02
    )
