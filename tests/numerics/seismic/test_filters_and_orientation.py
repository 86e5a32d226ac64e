import numpy as np
import pytest
from scipy import ndimage

from updip.numerics.lattice import Lattice
from updip.numerics.seismic.gaussian import gaussian_derivative, gaussian_smooth
from updip.numerics.seismic.layer_parallel import layer_parallel_smooth
from updip.numerics.seismic.structure_tensor import dip_and_azimuth, estimate_orientation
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


def test_dip_and_azimuth_are_true_angles_on_a_rotated_survey():
    # Inlines step 25 m towards the east and crosslines 12.5 m towards the south; the layers deepen equally both ways.
    lattice = Lattice(np.zeros(2), np.array([[25.0, 0], [0, -12.5]]))
    dip, azimuth = dip_and_azimuth(estimate_orientation(plane_wave(1.0, 0.5)), lattice, metres_per_sample=5)
    np.testing.assert_allclose(dip[INNER], np.degrees(np.arctan(0.2 * 2**0.5)), atol=0.2)
    np.testing.assert_allclose(azimuth[INNER], 135, atol=0.5)


def test_chaos_is_minus_one_for_layers_zero_for_noise_and_one_for_two_directions():
    i, _, z = np.indices(SHAPE)
    volumes = plane_wave(0.4, 0.2), noise(), np.sin(z * 0.9) + np.sin(i * 0.9)
    chaos = [np.median(estimate_orientation(each).chaos[INNER]) for each in volumes]
    np.testing.assert_allclose(chaos, [-1, 0, 1], atol=0.08)


def test_layer_parallel_smoothing_keeps_dipping_layers_that_a_gaussian_dims():
    signal = plane_wave(1.2, -0.8)
    noisy = signal + 0.4 * noise()
    guided = layer_parallel_smooth(noisy, estimate_orientation(noisy), 2.0)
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
