"""The forward model, the latent variables and the gradient that joins them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from updip.numerics.geostats import ChannelGeometry, GaussianModel, Variogram, channel_model
from updip.numerics.geostats.image_ranges import fit_image_ranges
from updip.numerics.inversion import Wavelet
from updip.numerics.posterior import posterior_of_image
from updip.numerics.posterior.forward_model import ForwardModel, Surroundings
from updip.numerics.posterior.latent_geology import LatentPorosity
from updip.numerics.posterior.latent_variables import SpectralField
from updip.numerics.posterior.lateral_waves import LateralWaves
from updip.numerics.posterior.logged_rock import FluidEffect, logged_surroundings
from updip.numerics.posterior.pick_errors import PickErrors
from updip.numerics.synthetic.thesis_surveys import record_survey

WAVELET = Wavelet.ricker(40).rotated(30)
SHAPE = (9, 8, 12)


@pytest.fixture
def image():
    geometry = ChannelGeometry(0.35, 200, 5, 20, shares=(0.6, 0.4))
    return channel_model((60, 60, 24), 50 * np.eye(2), 1, geometry, np.random.default_rng(0))


@pytest.fixture
def seismic(image):
    return record_survey(image[: SHAPE[0], : SHAPE[1], : SHAPE[2]], WAVELET, np.random.default_rng(1))[0]


def test_the_traces_are_the_sum_of_a_wavelet_at_each_shifted_boundary(seismic):
    rng = np.random.default_rng(2)
    outside = np.array([[0.2, -0.1], [0.05, 0.3]])
    zone = rng.normal(0, 0.1, SHAPE)
    shifts = rng.normal(0, 1.5, (2, *SHAPE[:2]))
    traces = ForwardModel(seismic, Surroundings(3.0, outside, outside, outside)).echoes(zone, shifts).traces

    top = shifts[0, 4, 5]
    base = seismic.thickness_ms[4, 5] + shifts[1, 4, 5]
    times = np.r_[top - 3, np.linspace(top, base, 13), base + 3]
    steps = np.diff(np.r_[outside[0], zone[4, 5], outside[1]])
    expected = WAVELET(seismic.level_ms[4, 5, :, None] - times) @ steps / 2
    np.testing.assert_allclose(traces[4, 5], expected, atol=0.02 * np.abs(expected).max())


@pytest.mark.parametrize("has_facies", [True, False])
def test_the_gradient_of_each_variable_is_that_of_finite_differences(seismic, image, has_facies):
    rng = np.random.default_rng(3)
    wells = np.full(SHAPE, -1)
    wells[2, 3] = image[2, 3, :12]
    reliable = rng.random(SHAPE[:2]) < 0.8
    posterior = posterior_of_image(replace(seismic, reliable=reliable), image, wells, 0.02)
    posterior = replace(posterior, picks=PickErrors.of(posterior.waves, 1.0), softness=0.3)
    if not has_facies:
        scores = np.where(wells >= 0, wells - 0.5, np.nan)
        rock = LatentPorosity(posterior.zones[0].field, np.zeros(SHAPE), 0.9, (0.02, -0.05), scores)
        posterior = replace(posterior, zones=[rock])
    state = posterior.draw(rng)
    posterior = replace(posterior.learned(posterior.synthetic(state)), blur_m=30)

    gradient = posterior.evaluate(state).gradient
    for part in posterior.parts:
        step = np.zeros_like(state)
        step[part] = 0.01 * gradient[part] / np.linalg.norm(gradient[part])
        change = posterior.evaluate(state + step).misfit - posterior.evaluate(state - step).misfit
        assert change / 2 == pytest.approx(gradient @ step, rel=0.05)


def test_a_spectral_field_has_its_variogram_and_splicing_keeps_it():
    rng = np.random.default_rng(4)
    field = SpectralField.of((30, 20, 8), np.diag([1 / 12, 1 / 6, 1 / 3]))
    is_kept = np.indices((30, 20))[0] < 15
    kept, fresh = rng.standard_normal((2, 150, field.size), np.float32)
    spliced = np.array([field.realise(field.spliced(*pair, is_kept)) for pair in zip(kept, fresh, strict=True)])
    half_range = Variogram((1,), "matern").covariance(np.array(0.5))
    assert spliced.var() == pytest.approx(1, abs=0.05)
    assert np.mean(spliced[:, 6:] * spliced[:, :-6]) == pytest.approx(half_range, abs=0.05)
    assert np.mean(spliced[:, :, 3:] * spliced[:, :, :-3]) == pytest.approx(half_range, abs=0.05)
    with_kept = (spliced * [field.realise(each) for each in kept]).mean(axis=(0, 3))
    assert with_kept[7, 10] > 0.85
    assert abs(with_kept[24, 10]) < 0.15


def test_a_field_of_endless_oblique_stripes_is_smooth_along_them():
    along, across = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    field = SpectralField.of((24, 24), np.column_stack([along / 1000, across / 8]), is_centred=True)
    values = np.array([field.draw(np.random.default_rng(seed)) for seed in range(100)])
    assert values.var() == pytest.approx(1, abs=0.1)
    assert np.var(values[:, 1:, 1:] - values[:, :-1, :-1]) < 0.1 * np.var(values[:, 1:, :-1] - values[:, :-1, 1:])


def test_the_ranges_of_a_truncated_field_are_found_from_its_image():
    angle = np.radians(35)
    turned = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
    field = GaussianModel.of((90, 90, 30), Variogram((24, 8, 5), "matern"), turned).draw(np.random.default_rng(5))
    found = fit_image_ranges(field > 0.5)
    true = turned / (24, 8, 5)
    np.testing.assert_allclose(found @ found.T, true @ true.T, rtol=0.2, atol=1e-4)


def test_the_blur_of_the_waves_is_a_gaussian_filter_and_their_adjoint_holds_around_holes():
    rng = np.random.default_rng(6)
    traces = rng.standard_normal((20, 14, 3))
    waves = LateralWaves(np.ones((20, 14), bool), (25, 50))
    blurred = waves.inverse(waves.blur(75) * waves.of_traces(traces))
    np.testing.assert_allclose(blurred, ndimage.gaussian_filter(traces, (3, 1.5, 0)), atol=1e-3)

    holed = LateralWaves(rng.random((20, 14)) < 0.7, (25, 50))
    other = rng.standard_normal((280, 3))
    assert np.vdot(holed.of_traces(traces), other) == pytest.approx(np.vdot(traces, holed.adjoint(other)), rel=1e-4)
    assert not holed.adjoint(other)[~holed.reliable].any()


def test_the_surroundings_are_the_logs_mean_and_doubtful_where_no_log_reaches():
    time = np.tile(np.arange(-60, 56, 0.1), (2, 1))
    log_impedance = np.where((time > -6) & (time < 0), [[0.3], [0.1]], np.where(time > 50, -0.2, 0))
    around = logged_surroundings(-time, time - 50, log_impedance, period_ms=30)
    np.testing.assert_allclose(around.log_impedance[0], [0] * 11 + [0.2] * 2, atol=0.01)
    np.testing.assert_allclose(around.log_impedance[1], -0.2)
    assert around.spread[0, -1] > 4 * around.spread[0, 0]
    assert around.mean_error[1, -1] > 4 * around.mean_error[1, 0]


def test_the_fluids_effect_and_its_contact_come_from_logs_that_hold_both_fluids():
    rng = np.random.default_rng(7)
    time = np.r_[rng.uniform(1000, 1020, 300), rng.uniform(1040, 1060, 100)]
    porosity = rng.uniform(0.15, 0.35, time.size)
    saturation = np.where(time < 1030, 0.2, 1.0)
    log_impedance = -1.5 * porosity - 0.5 * porosity * (1 - saturation) + rng.normal(0, 0.01, time.size)
    logs = (np.zeros(time.size, int), 2, time, log_impedance, porosity)
    fluid = FluidEffect.of_logs(*logs, saturation, (990, 1100))
    np.testing.assert_allclose(fluid.above - fluid.below, [-0.5 * 0.25 * 0.8, 0], atol=0.006)
    least, greatest = np.percentile([fluid.draw_contact_ms(rng) for _ in range(300)], [10, 90])
    assert 1018 < least < 1025 < 1035 < greatest < 1044
    assert FluidEffect.of_logs(*logs, np.ones(time.size), (990, 1100)) is None
