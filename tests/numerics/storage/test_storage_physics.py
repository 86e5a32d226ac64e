from dataclasses import replace

import numpy as np
import pytest

from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.storage import BrineSand, measure_time_shift, pull_down_ms
from updip.numerics.storage.acoustics import convolved_traces, regular_means
from updip.numerics.storage.comparison import covered_share, distance_outside, overlap, pattern_difference

SAND = BrineSand(2050, 640, 0.36, 37e9, 2650, 2.3e9, 1020)


def test_gassmann_agrees_with_its_dry_frame_form():
    shear = SAND.density * 640**2
    wet, ratio = SAND.density * 2050**2 - 4 / 3 * shear, 0.36 * 37 / 2.3
    dry = (wet * (ratio + 0.64) - 37e9) / (ratio + wet / 37e9 - 1.36)
    fluid, density = 1 / (0.7 / 2.3e9 + 0.3 / 5e7), SAND.density - 0.36 * 0.3 * 370
    bulk = dry + (1 - dry / 37e9) ** 2 / (0.36 / fluid + 0.64 / 37e9 - dry / 37e9**2)
    found = SAND.with_co2(np.array([0, 0.3]), 5e7, 650)
    np.testing.assert_allclose(found, [[2050, np.sqrt((bulk + 4 / 3 * shear) / density)], [SAND.density, density]])


def test_patches_slow_the_sand_less_than_a_uniform_mix_except_at_the_ends():
    uniform, patchy = (SAND.with_co2(np.array([0, 0.1, 1]), 5e7, 650, each)[0] for each in ("uniform", "patchy"))
    np.testing.assert_allclose(uniform[[0, 2]], patchy[[0, 2]])
    assert uniform[1] + 300 < patchy[1] < 2050


def test_a_sand_with_no_frame_is_refused():
    with pytest.raises(ValueError, match="no dry frame"):
        replace(SAND, velocity=1400).with_co2(np.ones(1), 5e7, 650)


def test_pull_down_is_two_way():
    assert pull_down_ms(np.array([10.0, 5]), np.array([1000.0, 2000]), 2000) == pytest.approx(10)


def test_resampling_keeps_the_mean_and_a_step_becomes_the_wavelet():
    edges, values, time = np.array([[100, 151.3, 160]]), np.array([[4.0, 5.0]]), np.arange(90, 210.0, 4)
    np.testing.assert_allclose(regular_means(edges, values, np.array([0, 150, 152, 300])), [[4, 4.35, 5]])
    trace = convolved_traces(edges, values, wavelet := Wavelet.ricker(30), time)[0]
    np.testing.assert_allclose(trace, np.log(5 / 4) / 2 * wavelet(time - 151.3), atol=1e-3)


def test_shifts_are_found_between_samples_and_not_for_dead_or_too_distant_traces():
    spikes, shifts = np.random.default_rng(1).normal(size=200), np.array([-1.3, 0, 9.62, 10.3, 0])
    base, monitor = (
        Wavelet.ricker(30)(4 * (np.arange(200)[:, None] - np.arange(200) - each[:, None, None])) @ spikes
        for each in (0 * shifts, shifts)
    )
    monitor[-1] = 0
    found, correlation = measure_time_shift(base, monitor, slice(50, 150), -2, 10)
    np.testing.assert_allclose(found, [-1.3, 0, 9.62, np.nan, np.nan], atol=0.02)
    assert (correlation[:3] > 0.99).all()
    with pytest.raises(ValueError, match="within both traces"):
        measure_time_shift(base, monitor, slice(50, 195), -2, 10)


def test_an_outline_with_a_hole_is_measured():
    square, (x, y) = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]]), np.indices((8, 8)) + 0.5
    share = covered_share(x, y, 1, [1 + 5.4 * square, 3 + square])
    assert share.sum() == pytest.approx(5.4**2 - 1)
    assert overlap(share, np.ones((8, 8))) == pytest.approx(share.mean())
    assert distance_outside(share > 0.5)[[0, 1, 3, 7], 3].tolist() == [0.5, -0.5, 0.5, 1.5]
    assert (pattern_difference(x, 3 * x + 1), pattern_difference(x, y)) == pytest.approx((0, 2**0.5), abs=1e-6)
