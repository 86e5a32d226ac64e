import numpy as np
import pytest
from scipy import ndimage

from updip.numerics.seismic.eigen import COMPONENTS, decompose
from updip.numerics.seismic.gaussian import gaussian_derivative, gaussian_smooth
from updip.numerics.seismic.interpolation import cubic_at, shifted
from updip.numerics.seismic.layer_orthogonal import layer_orthogonal_smooth
from updip.numerics.seismic.layer_parallel import layer_parallel_smooth
from updip.numerics.seismic.structure_tensor import Orientation, estimate_orientation, estimate_tensor
from updip.numerics.seismic.variance import local_variance

SHAPE = (30, 34, 70)
INNER = (slice(8, -8), slice(8, -8), slice(18, -18))


def plane_wave(inline_slope, crossline_slope):
    i, j, z = np.indices(SHAPE)
    return np.sin(2 * np.pi * (z - inline_slope * i - crossline_slope * j) / 10)


def noise(seed=0):
    return np.random.default_rng(seed).standard_normal(SHAPE)


def test_gaussian_smoothing_agrees_with_scipy_on_unequal_axes():
    expected = ndimage.gaussian_filter(noise(), (1, 2, 3), mode="nearest", truncate=3)
    np.testing.assert_allclose(gaussian_smooth(noise(), (1, 2, 3)), expected, atol=1e-5)


@pytest.mark.parametrize("axis", range(3))
def test_the_derivative_of_a_ramp_is_its_slope(axis):
    ramp = np.tensordot([2, -3, 0.5], np.indices(SHAPE), 1)
    np.testing.assert_allclose(gaussian_derivative(ramp, 1.0, axis)[INNER], [2, -3, 0.5][axis], rtol=1e-4)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_the_slopes_of_a_plane_wave_are_recovered_at_any_amplitude(scale):
    found = estimate_orientation(scale * (plane_wave(0.7, -0.3) + 0.1 * noise()))
    np.testing.assert_allclose(found.inline_slope[INNER], 0.7, atol=0.02)
    np.testing.assert_allclose(found.crossline_slope[INNER], -0.3, atol=0.02)


@pytest.mark.parametrize("samples", [1, 5, 16, 17, 63, 64, 130])
def test_traces_of_any_length_are_filtered_to_their_ends(samples):
    values = np.random.default_rng(0).standard_normal((3, 2, samples))
    np.testing.assert_allclose(
        gaussian_smooth(values, 4), ndimage.gaussian_filter(values, 4, mode="nearest", truncate=3), atol=1e-6
    )


@pytest.mark.parametrize("spread", [2, 45])
def test_interpolating_sixteen_samples_at_once_agrees_with_one_at_a_time(spread):
    rng = np.random.default_rng(0)
    trace, shift = rng.standard_normal(37).astype("f4"), rng.uniform(-spread, spread, 37).astype("f4")
    expected = [cubic_at(trace, n, each) for n, each in enumerate(shift)]
    np.testing.assert_allclose(shifted(trace[None, None], shift)[0, 0], expected, atol=2e-5)


@pytest.mark.parametrize(
    "values", [(1, 1e-3, 1e-5), (1, 1, 0), (1, 0, 0), (1, 1, 1), (0, 0, 0), (2, -1, -5), (3, 2, 1)]
)
def test_eigenvalues_and_vectors_hold_even_when_they_coincide(values):
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((1000, 3, 3)))[0]
    axes[:3] = [np.roll(np.eye(3), n, 0) for n in range(3)]
    matrices = axes * values @ axes.swapaxes(1, 2)
    found, first, second = decompose(np.array([matrices[None, None, :, a, b] for a, b in COMPONENTS], "f4"), True)
    np.testing.assert_allclose(found[:, 0, 0].T, np.tile(values, (1000, 1)), atol=5e-7 * np.abs(values).sum())
    for value, vector in zip(values, (first[:, 0, 0].T, second[:, 0, 0].T), strict=False):
        np.testing.assert_allclose(np.linalg.norm(vector, axis=1), 1, atol=1e-5)
        np.testing.assert_allclose(np.einsum("nab,nb->na", matrices, vector), value * vector, atol=1e-5)
    assert (first[2] >= 0).all()


@pytest.mark.parametrize("sigma", [2, 3])
def test_smoothing_that_preserves_faults_keeps_them_sharp_and_still_removes_noise(sigma):
    signal = plane_wave(0.3, 0.2)
    signal[:, 17:] = np.roll(signal[:, 17:], 4, axis=2)
    noisy = signal + 0.3 * noise()
    plain, kept = (
        (layer_parallel_smooth(noisy, estimate_orientation(noisy), sigma, None, each) - signal)[8:-8, :, 18:-18]
        for each in (False, True)
    )
    assert kept[:, 15:19].std() < 0.5 * plain[:, 15:19].std()
    assert kept[:, 4:9].std() < 0.06


def test_layer_orthogonal_smoothing_dims_layers_as_a_gaussian_along_their_normal_and_keeps_what_crosses_them():
    layers, (i, _, z) = plane_wave(0.75, 0), np.indices(SHAPE)
    orientation, crossing = estimate_orientation(layers), np.sin(0.3 * (i + 0.75 * z))
    gain = np.exp(-0.5 * (1.5 * 2 * np.pi / 8) ** 2)
    found = layer_orthogonal_smooth(layers, orientation, 1.5)
    np.testing.assert_allclose(found[:, :, 18:-18], gain * layers[:, :, 18:-18], atol=0.02)
    np.testing.assert_allclose(layer_orthogonal_smooth(crossing, orientation, 1.5)[INNER], crossing[INNER], atol=0.04)


def test_the_orientation_survives_where_every_third_line_is_dead():
    layers = plane_wave(0.5, -0.3)
    layers[::3] = np.nan
    found = estimate_orientation(layers)
    np.testing.assert_allclose(found.inline_slope[INNER], 0.5, atol=0.05)
    np.testing.assert_allclose(found.crossline_slope[INNER], -0.3, atol=0.05)


def test_chaos_is_minus_one_for_layers_zero_for_noise_and_one_for_two_directions():
    i, _, z = np.indices(SHAPE)
    volumes = plane_wave(0.4, 0.2), noise(), np.sin(z * 0.9) + np.sin(i * 0.9)
    chaos = [np.median(estimate_tensor(each).chaos[INNER]) for each in volumes]
    np.testing.assert_allclose(chaos, [-1, 0, 1], atol=0.08)


@pytest.mark.parametrize("sigma", [2, 4])
def test_layer_parallel_smoothing_keeps_dipping_layers_that_a_gaussian_dims(sigma):
    signal = plane_wave(1.2, -0.8)
    noisy = signal + 0.4 * noise()
    guided = layer_parallel_smooth(noisy, estimate_orientation(noisy), sigma)
    assert (guided - signal)[INNER].std() < 0.07
    assert (gaussian_smooth(noisy, (2, 2, 0)) - signal)[INNER].std() > 0.4


def test_unsteered_variance_agrees_with_window_arithmetic():
    values = noise()
    coherent = ndimage.uniform_filter1d(ndimage.uniform_filter(values, (3, 3, 1)) ** 2, 9)
    expected = 1 - coherent / ndimage.uniform_filter(values**2, (3, 3, 9))
    np.testing.assert_allclose(local_variance(values, 9)[INNER], expected[INNER], atol=1e-5)


def test_steered_variance_sees_a_fault_and_not_the_dip():
    layers = plane_wave(1.0, 0)
    layers[:, 17:] *= -1
    variance = local_variance(layers, 9, estimate_orientation(layers))[8:-8, :, 18:-18]
    assert variance[:, 16:18].min() > 0.5
    assert variance[:, :10].max() < 0.01 < local_variance(layers, 9)[INNER].min()


def test_dead_traces_neither_dim_their_neighbours_nor_look_like_faults():
    live = np.ones(SHAPE[:2], bool)
    live[12:16, 10:20] = False
    layers = plane_wave(0.5, 0.2) * live[:, :, None]
    orientation = estimate_orientation(layers, live=live)
    assert local_variance(layers, 9, orientation, live)[:, :, 18:-18].max() < 0.01
    np.testing.assert_allclose(layer_parallel_smooth(layers, orientation, 1.5, live)[INNER], layers[INNER], atol=0.03)
    flat = np.ones(SHAPE) * live[:, :, None]
    np.testing.assert_allclose(gaussian_smooth(flat, 2, live), flat, atol=1e-5)


@pytest.mark.parametrize("sigma", [1.5, 4])
def test_along_flat_layers_the_guided_filter_is_a_lateral_gaussian(sigma):
    values = np.random.default_rng(0).standard_normal((44, 44, 20))
    expected = ndimage.gaussian_filter(values, (sigma, sigma, 0))[14:-14, 14:-14]
    found = layer_parallel_smooth(values, Orientation(0, 0), sigma)[14:-14, 14:-14]
    assert (found - expected).std() < 0.02 * expected.std()
