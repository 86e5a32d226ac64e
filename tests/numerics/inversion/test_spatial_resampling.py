import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from updip.numerics.geostats import ChannelGeometry, channel_model, simulate_facies
from updip.numerics.inversion import (
    InversionProblem,
    Likelihood,
    Wavelet,
    ZoneSeismic,
    burn_in,
    continue_chain,
    rejection_sample,
)
from updip.numerics.inversion.chain_diagnostics import convergence
from updip.numerics.inversion.spatial_resampling import kept_cells
from updip.numerics.synthetic import thesis_sections
from updip.numerics.synthetic.thesis_sections import draw_section, impedance_response, survey_of

WAVELET = Wavelet.ricker(40)


def blank_seismic(shape, thickness_ms, noise_rms):
    levels = np.tile(np.arange(-8, thickness_ms + 9, 4.0), (*shape[:2], 1))
    flat = np.full(shape[:2], float(thickness_ms))
    return ZoneSeismic(0 * levels, levels, flat, flat > 0, shape[2], WAVELET, (0, -0.2), noise_rms, (30, 30))


def test_a_soft_bed_gives_a_trough_at_its_top_and_a_peak_at_its_base():
    seismic = blank_seismic((1, 1, 20), 80, 0)
    sand = np.zeros((1, 1, 20), int)
    sand[0, 0, 3:15] = 1
    time = seismic.level_ms[0, 0]
    np.testing.assert_allclose(
        seismic.synthetic(sand)[0, 0], 0.1 * (WAVELET(time - 60) - WAVELET(time - 12)), atol=1e-6
    )


def test_the_chain_samples_the_exact_posterior_of_independent_cells():
    rng, shape = np.random.default_rng(1), (12, 12, 4)
    seismic = blank_seismic(shape, 24, 0.06)
    target = seismic.synthetic(np.tile([0, 1, 1, 0], (12, 12, 1)))
    models = np.array(list(itertools.product((0, 1), repeat=4)))
    misfit = ((target[0, 0] + 0.2 * models @ seismic.operators[0]) ** 2).sum(axis=1) / 0.12**2
    weights = np.exp(-misfit / 2) * 0.3 ** models.sum(axis=1) * 0.7 ** (4 - models.sum(axis=1))

    exact = weights @ models / weights.sum()
    image = (rng.random((100, 100, 30)) < 0.3).astype(np.int8)
    problem = InversionProblem(
        seismic, image, np.full(shape, -1, np.int8), exact.mean(), window=(1, 1, 2), neighbours=2
    )
    likelihood = Likelihood(target, 0.12**2 * np.eye(target.shape[2]))
    states = [each.facies for each in continue_chain(problem, np.zeros(shape, np.int8), likelihood, 120, rng)]
    assert np.abs(exact - 0.3).max() > 0.25
    np.testing.assert_allclose(np.mean(states[20:], axis=(0, 1, 2)), exact, atol=0.025)


@pytest.fixture(scope="module")
def small_case():
    """A problem that rejection can solve, its likelihood, and its prior and posterior models."""
    rng, geometry = np.random.default_rng(3), ChannelGeometry(0.35, 7, 4, 0, 0, 1)
    image = draw_section(geometry, rng, (1, 600, 200))
    true = next(each for each in np.split(image[:, :, :10], 50, axis=1) if abs(each.mean() - 0.35) < 0.05)
    wells = np.where(np.arange(12)[:, None] == 0, true, -1)
    problem = InversionProblem(survey_of(true, 3, WAVELET, 4.0, rng), image, wells, 0.35, kept_share=0.08)
    likelihood = Likelihood.of_tie(problem)
    prior = [simulate_facies(problem.sampler, wells, rng) for _ in range(300)]
    return problem, likelihood, np.array(prior), np.array(rejection_sample(problem, likelihood, 16_000, rng))


@pytest.mark.parametrize(("method", "sweeps"), [("local", 800), ("isr", 250), ("asr", 250)])
def test_mean_and_variance_agree_with_rejection_sampling(small_case, method, sweeps):
    problem, likelihood, prior, posterior = small_case
    problem, rng = replace(problem, method=method, kept_trace_share=None), np.random.default_rng(0)
    chains = [continue_chain(problem, burn_in(problem, 12, rng)[0], likelihood, sweeps, rng) for _ in range(12)]
    models = np.array([each.facies for chain in chains for each in chain])
    assert len(posterior) > 100
    for moment in (np.mean, np.var):
        own, untouched = (np.abs(moment(each, axis=0) - moment(posterior, axis=0)).mean() for each in (models, prior))
        assert own < 0.65 * untouched
    assert models.var(axis=0).mean() == pytest.approx(posterior.var(axis=0).mean(), rel=0.15)


def thesis_case(wavelet, shares=(1,)):
    """§3.4: wells at traces 25 and 125, which meet no oil."""
    rng, geometry = np.random.default_rng(4), ChannelGeometry(0.3, 30, 12, 0, 0, 1, shares=shares)
    true, image = (draw_section(geometry, rng, shape) for shape in ((1, 150, 80), (1, 900, 400)))
    true[:, 15:35], true[:, 115:135] = true[:, 15:35] > 0, true[:, 115:135] > 0
    wells = np.where(np.isin(np.arange(150), [25, 125])[:, None], true, -1)
    return true, InversionProblem(survey_of(true, 1, wavelet, 0.1, rng), image, wells, 0.3)


@pytest.mark.parametrize(
    ("wavelet", "shares"),
    [(impedance_response(), (1,)), (thesis_sections.WAVELET, (1,)), (thesis_sections.WAVELET, (0.6, 0.4))],
    ids=["impedance", "seismograms", "oil that no well met"],
)
def test_the_three_cases_of_the_thesis(wavelet, shares):
    true, problem = thesis_case(wavelet, shares)
    models = np.array([burn_in(problem, 12, np.random.default_rng(seed))[0] for seed in range(8)])
    assert 2 not in problem.well_facies
    for code in range(len(shares) + 1):
        found = (models == code).mean(axis=0) > 0.5
        assert (found & (true == code)).sum() / (found | (true == code)).sum() > 0.6


@pytest.mark.parametrize(("wavelet", "traces"), [(impedance_response(), None), (thesis_sections.WAVELET, 0.05)])
def test_adaptive_resampling_keeps_cells_where_the_model_fits(wavelet, traces):
    true, problem = thesis_case(wavelet)
    half_right, rng = np.concatenate([true[:, :75], 1 - true[:, 75:]], axis=1), np.random.default_rng(0)
    for method, low, high in (("isr", 0.45, 0.55), ("asr", 0.7, 1)):
        own = replace(problem, method=method, kept_trace_share=traces)
        kept = np.array([kept_cells(own, half_right, Likelihood.of_tie(own), rng) for _ in range(20)])
        assert kept.mean() == pytest.approx(0.01)
        assert low < kept[:, :, :75].sum() / kept.sum() <= high
    assert (kept[0].any(axis=2).sum() <= 8) == bool(traces)
    chains = np.array([burn_in(own, 50, rng)[2] for _ in range(3)])
    assert chains[:, -1].mean() > chains[:, 0].mean() + 0.1


def test_r_hat_and_the_effective_size_tell_mixed_chains_from_stuck_ones():
    noise = np.random.default_rng(0).standard_normal((4, 2000, 9))
    r_hat, size = convergence(signal.lfilter([1], [1, -0.8], noise, axis=1))
    assert r_hat < 1.01
    assert size == pytest.approx(8000 * 0.2 / 1.8, rel=0.15)
    for offset in (np.arange(4)[:, None, None], np.linspace(0, 4, 2000)[:, None]):
        r_hat, size = convergence(noise + offset)
        assert r_hat > 1.3
        assert size < 20


@pytest.fixture(scope="module")
def channels():
    rng, geometry = np.random.default_rng(2), ChannelGeometry(0.3, 300, 13, 0)
    true, image = (
        channel_model(shape, 50 * np.eye(2)[::-1], 3, geometry, rng) for shape in ((28, 28, 16), (120, 120, 32))
    )
    seismic = blank_seismic(true.shape, 40, 0.015)
    background = np.sin(seismic.level_ms / 4) * 0.2
    observed = seismic.synthetic(true) + background + rng.normal(0, 0.01, background.shape)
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
    *_, (facies, accepted, proposed) = continue_chain(problem, facies, likelihood, 12, np.random.default_rng(1))
    assert accepted > 0.95 * proposed
    assert facies.mean() == pytest.approx(0.3, abs=0.04)


def test_a_wells_sands_continue_sideways_as_in_the_training_image(channels):
    true, problem = channels
    image, wells = problem.training_image, np.full(true.shape, -1, np.int8)
    wells[7::7, 4::10] = true[7::7, 4::10]
    problem = replace(problem, seismic=replace(problem.seismic, noise_rms=100.0), well_facies=wells)
    i, j, k = np.nonzero(wells == 1)
    models = np.array([burn_in(problem, 16, np.random.default_rng(seed))[0] for seed in range(4)])
    expected = (image[:, 1:] * image[:, :-1]).mean() / image.mean()
    assert np.mean([models[:, i, j + 1, k], models[:, i, j - 1, k]]) == pytest.approx(expected, abs=0.1)
