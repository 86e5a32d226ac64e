import itertools
from dataclasses import replace

import numpy as np
import pytest

from updip.numerics.geostats.channels import ChannelGeometry, channel_model
from updip.numerics.inversion import spatial_resampling
from updip.numerics.inversion.spatial_resampling import InversionProblem, Likelihood, burn_in, continue_chain
from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.inversion.zone_seismic import ZoneSeismic

LAG = np.arange(-60, 60.25, 0.25)
WAVELET = Wavelet(LAG, (1 - 2 * (np.pi * 0.04 * LAG) ** 2) * np.exp(-((np.pi * 0.04 * LAG) ** 2)))


def blank_seismic(shape, thickness_ms, noise_rms):
    levels = np.tile(np.arange(-8, thickness_ms + 9, 4.0), (*shape[:2], 1))
    flat = np.full(shape[:2], float(thickness_ms))
    return ZoneSeismic(0 * levels, levels, flat, flat > 0, shape[2], WAVELET, -0.2, noise_rms, (30, 30))


def test_a_soft_bed_gives_a_trough_at_its_top_and_a_peak_at_its_base():
    seismic = blank_seismic((1, 1, 20), 80, 0)
    sand = np.zeros((1, 1, 20))
    sand[0, 0, 3:15] = 1
    time = seismic.level_ms[0, 0]
    np.testing.assert_allclose(seismic.predict(sand)[0, 0], 0.1 * (WAVELET(time - 60) - WAVELET(time - 12)), atol=1e-6)


def test_the_chain_samples_the_exact_posterior_of_independent_cells(monkeypatch):
    monkeypatch.setattr(spatial_resampling, "_SERVO_GAIN", 0)
    rng, shape = np.random.default_rng(1), (12, 12, 4)
    seismic = blank_seismic(shape, 24, 0.06)
    target = np.tile(seismic.predict(np.tile([0, 1, 1, 0], (12, 12, 1)))[0, 0], (12, 12, 1))
    models = np.array(list(itertools.product((0, 1), repeat=4)))
    misfit = ((target[0, 0] - models @ seismic.operator[0, 0].T) ** 2).sum(axis=1) / 0.12**2
    weights = np.exp(-misfit / 2) * 0.3 ** models.sum(axis=1) * 0.7 ** (4 - models.sum(axis=1))

    image = (rng.random((100, 100, 30)) < 0.3).astype(np.int8)
    problem = InversionProblem(seismic, image, np.full(shape, -1, np.int8), 0.3, window=(1, 1, 2), neighbours=2)
    likelihood, facies, states = Likelihood(target, 0.12**2 * np.eye(target.shape[2])), np.zeros(shape, np.int8), []
    for _ in range(24):
        facies, _ = continue_chain(problem, facies, likelihood, 10, rng)
        states.append(facies)
    exact = weights @ models / weights.sum()
    assert np.abs(exact - 0.3).max() > 0.25
    np.testing.assert_allclose(np.mean(states[2:], axis=(0, 1, 2)), exact, atol=0.035)


@pytest.fixture(scope="module")
def channels():
    rng, geometry = np.random.default_rng(2), ChannelGeometry(0.3, 300, 13, 0)
    true, image = (
        channel_model(shape, 50 * np.eye(2)[::-1], 3, geometry, rng) for shape in ((28, 28, 16), (120, 120, 32))
    )
    seismic = blank_seismic(true.shape, 40, 0.015)
    background = np.sin(seismic.level_ms / 4) * 0.2
    observed = seismic.predict(true) + background + rng.normal(0, 0.01, background.shape)
    wells = np.full(true.shape, -1, np.int8)
    wells[0, 0], wells[14, 9] = true[0, 0], true[14, 9]
    return true, InversionProblem(replace(seismic, amplitude=observed), image, wells, 0.3)


def test_the_burn_in_finds_the_channels_under_an_unknown_background_and_honours_wells(channels):
    true, problem = channels
    facies, _, correlation = burn_in(problem, 8, np.random.default_rng(0))
    assert correlation[-1] > max(0.85, correlation[0])
    assert (facies == true).mean() > 0.88
    known = problem.well_facies >= 0
    assert np.array_equal(facies[known], true[known])


def test_a_chain_without_information_keeps_its_sand_fraction(channels):
    _, problem = channels
    problem = replace(problem, seismic=replace(problem.seismic, noise_rms=100.0))
    facies, likelihood, _ = burn_in(problem, 8, np.random.default_rng(0))
    facies, acceptance = continue_chain(problem, facies, likelihood, 12, np.random.default_rng(1))
    assert acceptance > 0.95
    assert facies.mean() == pytest.approx(0.3, abs=0.04)


def test_a_wells_sands_continue_sideways_as_in_the_training_image(channels):
    true, problem = channels
    image, wells = problem.training_image, np.full(true.shape, -1, np.int8)
    wells[7::7, 4::10] = true[7::7, 4::10]
    problem = replace(problem, seismic=replace(problem.seismic, noise_rms=100.0), well_facies=wells)
    i, j, k = np.nonzero(wells == 1)
    models = np.array([burn_in(problem, 16, np.random.default_rng(seed))[0] for seed in range(4)])
    expected = (image[:, 1:] * image[:, :-1]).mean() / image.mean()
    assert np.mean([models[:, i, j + 1, k], models[:, i, j - 1, k]]) == pytest.approx(expected, abs=0.07)
