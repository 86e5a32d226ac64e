"""Attributes against geometry whose answer is known, and against independent programs."""

import numpy as np
import pytest
import segyio
from numpy.polynomial import chebyshev
from scipy import ndimage

from updip.numerics.seismic import AttributeSettings, Sampling, along_horizon, between_horizons, compute_attributes

INLINE, CROSSLINE, Z = np.indices((41, 41, 81)) - np.array([20, 20, 40])[:, None, None, None]
CENTRE = 20, 20, 40


def wave(depth, period=10):
    return np.sin(2 * np.pi * depth / period)


def noise(shape=Z.shape, sigma=1.0):
    values = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(shape), sigma)
    return values / values.std()


def test_dip_and_azimuth_are_true_angles_on_a_rotated_mirrored_survey_with_unequal_bins():
    x, y = (INLINE * 20 + CROSSLINE * 7.5)[:, :, 0], (INLINE * 15 - CROSSLINE * 10)[:, :, 0]
    depth = 5 * Z - np.tan(np.radians(12)) * (x * np.sin(np.radians(235)) + y * np.cos(np.radians(235)))[:, :, None]
    found = compute_attributes(wave(depth, 60), ["dip", "azimuth", "dip_gradient"], sampling=Sampling.of(x, y, 4, 5))
    assert [each[CENTRE] for each in found.values()] == pytest.approx(
        [12, 235, 800 * np.tan(np.radians(12))], rel=0.005
    )


def test_a_crooked_line_has_the_dip_along_itself_and_no_curvature_from_its_bend():
    heading = np.radians(np.where(np.arange(120) < 60, 90, 180))
    x, y = (np.round(np.cumsum(25 * part(heading)))[None] for part in (np.sin, np.cos))
    trace, z = np.indices((120, 60))
    found = compute_attributes(wave(z - 0.5 * trace), ["dip", "azimuth", "curvature"], sampling=Sampling.of(x, y, 4, 5))
    np.testing.assert_allclose(found["dip"][:, 30], np.degrees(np.arctan(0.1)), rtol=0.06)
    np.testing.assert_allclose(found["azimuth"][[20, 100], 30], [90, 180], atol=0.1)
    assert np.abs(found["curvature_most_positive"][10:-10, 30]).max() < 0.01


def test_a_saddle_has_its_two_curvatures_whichever_way_it_strikes():
    u, v = 25 * (0.6 * INLINE + 0.8 * CROSSLINE), 25 * (0.8 * INLINE - 0.6 * CROSSLINE)
    layers = wave(5 * Z - u**2 / (2 * 4000) + v**2 / (2 * 8000), 60)
    found = compute_attributes(layers, ["curvature"], sampling=Sampling(4, 5, np.eye(2) / 25))
    assert [each[CENTRE] for each in found.values()] == pytest.approx([1 / 4, -1 / 8, 1 / 16, -1 / 32], rel=0.03)


def test_a_fan_diverges_at_one_over_its_distance_and_a_fold_does_not_but_is_not_flat():
    fan = compute_attributes(wave(60 * np.arctan2(Z, INLINE + 60)), ["divergence"])
    fold = compute_attributes(wave(np.hypot(INLINE, Z - 60)), ["divergence", "flatness"])
    assert fan["divergence"][CENTRE] == pytest.approx(np.degrees(1 / 60), rel=0.05)
    assert fold["divergence"][CENTRE] < 0.02
    assert fold["flatness"][CENTRE] == pytest.approx(np.degrees(3 / 60), rel=0.05)


def test_dip_fourier_descriptors_are_those_of_parallel_and_of_isotropic_gradients():
    layers, random = (
        compute_attributes(each, ["dip_fourier"], AttributeSettings(10, 10))
        for each in (wave(Z - 0.7 * INLINE + 0.3), noise(sigma=0))
    )
    assert min(each[CENTRE] for each in layers.values()) > 0.95
    for order in (1, 2):
        angle = np.linspace(0, np.pi / 2, 2000)
        expected = abs(np.average(np.exp(2j * order * angle), weights=np.sin(angle)))
        assert np.median(random[f"dip_fourier_{order}"]) == pytest.approx(expected, abs=0.08)


@pytest.mark.parametrize("band", range(1, 6))
def test_each_gabor_band_answers_to_its_own_frequency_across_dipping_layers(band):
    layers = wave(0.8 * Z - 0.6 * INLINE, 16 / 2 ** ((band - 1) / 2))
    bands = np.array([each[CENTRE] for each in compute_attributes(layers, ["gabor"]).values()])
    assert (bands.argmax() + 1, np.square(bands).sum()) == (band, pytest.approx(1))


@pytest.mark.parametrize("tilt", [0, 0.5])
def test_terminations_lie_on_an_unconformity_and_not_in_the_layers_or_in_noise(tilt):
    above = Z - tilt * INLINE
    layers = np.where(above < 0, wave(above, 8), wave(above - 0.4 * INLINE, 8))
    found = compute_attributes(layers, ["terminations"])["terminations"]
    assert found[20, 20, 36:45].max() > 0.2
    assert found[10:30][np.abs(above[10:30]) > 16].max() < 0.03
    assert compute_attributes(noise(), ["terminations"])["terminations"].mean() < 0.02


@pytest.mark.parametrize("name", ["variance", "fault_edge", "projected_gradient", "tuned_chaos", "layer_orthogonal"])
def test_a_fault_attribute_peaks_on_a_fault_that_cuts_dipping_layers(name):
    layers = wave(Z - 0.4 * INLINE - 3 * (CROSSLINE > 0)) + 0.05 * noise()
    profile = compute_attributes(layers, [name])[name][10:30, :, 20:60].mean(axis=(0, 2)) + (name == "tuned_chaos")
    assert abs(profile.argmax() - 20.5) <= (1.5 if name == "tuned_chaos" else 0.5)
    assert profile.max() > 5 * profile[5:10].max()


@pytest.mark.parametrize("normal", [(0, 1), (0.8, 0.6)])
def test_thinning_leaves_one_sample_across_a_fault(normal):
    distance = normal[0] * INLINE + normal[1] * CROSSLINE - 0.3
    layers = wave(Z - 3 * (distance > 0))
    found = compute_attributes(layers, ["thinned", "variance"])
    inner = np.s_[12:29, 12:29, 20:60]
    thick, thin = (found["variance"][inner] > 0.05), found["thinned"][inner] > 0.05
    assert np.abs(distance[inner][thin]).max() < 1
    # An oblique surface one sample thick is a staircase.
    assert thin.sum() == pytest.approx(17 * 40 * sum(normal) / max(normal), rel=0.05)
    assert thick.sum() > 1.5 * thin.sum()


def test_the_hessian_of_a_quadric_is_its_matrix_in_3d_and_in_sections():
    quadric = 2 * INLINE**2 - 0.5 * CROSSLINE**2 + 3 * CROSSLINE * Z + 0.25 * Z**2 + 1
    found = compute_attributes(quadric, ["hessian", "section_hessian"])
    section = sorted(np.linalg.eigvalsh([[-1, 3], [3, 0.5]]), key=abs, reverse=True)
    assert [each[CENTRE] for each in found.values()] == pytest.approx([4, *section, *section], rel=1e-3)


def test_the_tensors_of_a_ramp_hold_its_slope_up_to_the_edges():
    found = compute_attributes(2.0 * INLINE + 3 * CROSSLINE + 6 * Z + 999, ["tensor", "section_tensor"])
    np.testing.assert_allclose(found["tensor_1"], 7, rtol=0.01)
    np.testing.assert_allclose(found["section_tensor_1"], 45**0.5, rtol=0.01)
    assert max(found["tensor_2"][CENTRE], found["section_tensor_2"][CENTRE]) < 0.01


def test_both_detectors_find_the_corners_of_a_square_and_not_its_oblique_sides():
    trace, z = np.indices((101, 101)) - 50
    u, v = 0.8 * trace + 0.6 * z, 0.8 * z - 0.6 * trace
    square = 1 + (np.tanh(25 - np.abs(u)) + 1) * (np.tanh(25 - np.abs(v)) + 1)
    found = compute_attributes(
        square, ["harris_corners", "section_hessian", "hessian_corners"], AttributeSettings(harris_k=0.1)
    )
    from_corner = np.hypot(np.abs(u) - 25, np.abs(v) - 25)
    is_corner = found["harris_corners"] > 0.1 * found["harris_corners"].max()
    assert (is_corner.sum(), from_corner[is_corner].max() < 4) == (4, True)
    on_side = (np.abs(np.abs(u) - 25) < 3) & (np.abs(v) < 12)
    assert found["hessian_corners"][on_side].max() < 0.02 < 0.3 < found["hessian_corners"][from_corner < 4].max()


@pytest.mark.parametrize("section", ["inline", "crossline"])
def test_a_section_is_split_into_parallel_mixed_and_chaotic_regions(section):
    trace, z = np.indices((120, 240))
    line = np.select([z < 80, z < 160], [wave(z), wave(z - 0.6 * trace)], noise(z.shape))
    cube = np.stack([line] * 3, axis=int(section == "crossline"))
    found = compute_attributes(
        cube,
        ["chaotic_regions", "mixed_regions", "points_of_interest"],
        AttributeSettings(section=section, corner_threshold=0.1),
    )
    chaotic, mixed, points = (each.mean(axis=(0, 1)) for each in found.values())
    assert (chaotic[:150].max(), mixed[:70].max(), mixed[95:145].min()) == (0, 0, 1)
    assert chaotic[175:].mean() > 0.85
    assert points[74:87].max() > 0.1
    assert points[:70].max() == points[90:150].max() == 0


def test_the_complex_trace_of_a_chirp_has_its_envelope_phase_and_frequency():
    seconds = 0.002 * np.arange(500)
    envelope, phase = np.exp(-(((seconds - 0.5) / 0.15) ** 2)), 2 * np.pi * (20 * seconds + 15 * seconds**2)
    names = ["envelope", "instantaneous_phase", "instantaneous_frequency"]
    found = compute_attributes((envelope * np.cos(phase))[None], names, sampling=Sampling(interval=2))
    middle = np.s_[150:350]
    np.testing.assert_allclose(found["envelope"][0], envelope, atol=1e-3)
    np.testing.assert_allclose(np.exp(1j * (np.radians(found["instantaneous_phase"][0]) - phase))[middle], 1, atol=1e-3)
    np.testing.assert_allclose(found["instantaneous_frequency"][0, middle], 20 + 30 * seconds[middle], rtol=1e-3)


def test_the_envelope_of_the_f3_line_is_that_of_opendtect(public_data):
    line, expected = (
        segyio.open(public_data / "f3" / name, ignore_geometry=True).trace.raw[:]
        for name in ("well_line.sgy", "well_line_envelope.sgy")
    )
    found = compute_attributes(line, ["envelope"])["envelope"]
    assert np.sqrt(np.mean((found - expected) ** 2) / np.mean(expected**2.0)) < 0.03


def test_rms_semblance_and_the_spectrum_agree_with_window_arithmetic():
    values = np.broadcast_to(noise()[:, :, :1] * 0.1 + 1, Z.shape) * wave(Z + 0.3)
    found = compute_attributes(values, ["rms", "semblance"])
    window = values[18:23, 18:23, 35:46]
    assert found["rms"][CENTRE] == pytest.approx(np.sqrt(np.mean(window[2, 2] ** 2)), rel=1e-5)
    assert found["rms"][20, 20, 0] == pytest.approx(np.sqrt(np.mean(values[20, 20, :6] ** 2)), rel=1e-5)
    assert 1 - found["semblance"][CENTRE] == pytest.approx(
        1 - np.mean(window.mean((0, 1)) ** 2) / np.mean(window**2), rel=0.05
    )
    coefficients = [3, -1, 0.5, 2, 0, -0.25]
    spectrum = compute_attributes(
        chebyshev.chebval(np.arange(-10, 11)[None] / 5.5, coefficients), ["reflection_spectrum"]
    )
    assert [each[0, 10] for each in spectrum.values()] == pytest.approx(coefficients, abs=1e-4)


def test_maps_along_and_between_surfaces_are_exact_for_a_ramp_and_blank_outside():
    ramp = np.broadcast_to(np.arange(20.0) - 8, (1, 5, 20))
    top, base = np.array([[2.5, 3.25, np.nan, -1, 9]]), np.array([[6.5, 3.25, 5, 5, 8]])
    np.testing.assert_allclose(along_horizon(ramp, top), [[-5.5, -4.75, np.nan, np.nan, 1]])
    np.testing.assert_allclose(along_horizon(ramp**2, top, cubic=True)[0, :2], [5.5**2, 4.75**2])
    expected = {"mean": -3.5, "sum": -14, "rms": 13.5**0.5, "maximum": -2, "minimum": -5, "largest_magnitude": 5}
    for statistic, value in expected.items():
        found = between_horizons(ramp, top, base, statistic)[0]
        assert (found[0], np.isnan(found).tolist()) == (pytest.approx(value), [False, False, True, True, True])


def test_harris_regions_cover_noise_and_not_dipping_layers():
    trace, z = np.indices((120, 160))
    line = np.where(z < 80, wave(z - 0.6 * trace), noise(z.shape))
    found = compute_attributes(line, ["harris_regions"])["harris_regions"]
    assert found[:, :70].max() == 0
    assert found[:, 90:].mean() > 0.7


def test_the_local_magnitude_of_a_sinusoid_is_two_over_pi_of_its_amplitude():
    found = compute_attributes(3 * wave(Z - 0.3 * INLINE, 7.3), ["magnitude"])["magnitude"]
    np.testing.assert_allclose(found[8:-8, :, 8:-8], 6 / np.pi, rtol=0.02)
