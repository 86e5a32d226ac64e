"""ASR against posteriors that are known by other means."""

import runpy
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from updip.numerics.errors import InputError
from updip.numerics.posterior import draw_member, posterior_of_image
from updip.numerics.posterior.adaptive_resampling import BurnIn, ChainState, exact_sweeps
from updip.numerics.posterior.gradual_deformation import deform
from updip.numerics.posterior.seismic_posterior import Evaluation
from updip.numerics.synthetic.thesis_sections import WAVELET
from updip.numerics.synthetic.thesis_surveys import SCATTER, record_survey, thesis_section

EXAMPLE = Path(__file__).parents[3] / "examples" / "jeong_thesis"


@pytest.fixture(scope="module")
def section():
    return thesis_section(WAVELET, np.random.default_rng(1))


class OneMeasurement:
    """Two standard normal numbers, whose sum was measured as 2 with an error of 0.5."""

    def evaluate(self, state):
        error = (state.sum() - 2) / 0.5
        return Evaluation(error**2 / 2, np.full(2, error / 0.5))

    def draw(self, rng):
        return rng.standard_normal(2)


def test_the_moves_sample_a_linear_gaussian_posterior_even_with_steps_that_are_too_long():
    chain = ChainState(OneMeasurement(), np.zeros(2), np.array([0.75, 0.4]))
    sweeps = list(islice(exact_sweeps(chain, np.random.default_rng(0)), 6000))
    states = np.array([each.state for each in sweeps])
    assert 0.3 < np.mean([each.is_accepted for each in sweeps]) < 0.9
    np.testing.assert_allclose(states.mean(axis=0), 2 / 2.25, atol=0.06)
    assert states.sum(axis=1).var() == pytest.approx(2 - 4 / 2.25, rel=0.1)
    assert np.diff(states).var() == pytest.approx(2, rel=0.15)


def test_a_deformation_is_undone_by_heading_back():
    measured = OneMeasurement()
    start = np.array([0.3, -1.0])
    angles = np.array([0.2, 0.1])
    there = deform(measured.evaluate, start, measured.evaluate(start), np.array([1.0, 0.5]), angles, 5)
    back = deform(measured.evaluate, there.state, there.evaluation, -there.heading, angles, 5)
    np.testing.assert_allclose(back.state, start)
    assert back.energy_error == pytest.approx(-there.energy_error)


def test_the_facies_of_a_small_section_are_those_of_importance_sampling(section):
    rng = np.random.default_rng(2)
    true = section.reference[:, ::6, ::4][:, 6:14, 4:12]
    seismic, _ = record_survey(true, WAVELET, rng)
    seismic = replace(seismic, noise_rms=25 * seismic.noise_rms)
    posterior = posterior_of_image(seismic, section.training_image[:, ::4, ::2], np.full(true.shape, -1))
    first = posterior.draw(rng)
    posterior = replace(posterior, whiteners=posterior.learned(posterior.synthetic(first), 0).whiteners)
    posterior = replace(posterior, whiteners=posterior.whiteners * 1.2)

    def sand(state):
        return posterior.models(state)[0][0]

    trials = [posterior.draw(rng) for _ in range(2000)]
    weights = np.exp([-posterior.evaluate(each).misfit for each in trials])
    models = np.array([sand(each) for each in trials])
    expected = np.average(models, axis=0, weights=weights)
    sweeps = exact_sweeps(ChainState(posterior, first, np.full(first.size, 0.17, np.float32)), rng)
    found = np.mean([sand(each.state) for each in islice(sweeps, 300)], axis=0)
    assert np.abs(found - expected).mean() < 0.04 < 0.5 * np.abs(models.mean(axis=0) - expected).mean()


def test_without_data_the_burn_in_ends_in_the_prior(section):
    rng = np.random.default_rng(3)
    seismic = replace(section.seismic, noise_rms=1e6)
    posterior = posterior_of_image(seismic, section.training_image, np.full(section.reference.shape, -1))
    start = posterior.draw(rng)
    burn_in = BurnIn(posterior, start, 30, rng)
    for _ in range(30):
        burn_in.sweep()
    assert burn_in.state.var() == pytest.approx(1, abs=0.02)
    assert abs(np.corrcoef(burn_in.state, start)[0, 1]) < 0.05


def test_the_seismic_moves_the_proportions_and_finds_the_channels(section):
    rng = np.random.default_rng(4)
    seismic, true = record_survey(section.reference * (np.arange(150) < 70)[:, None], WAVELET, rng)
    posterior = posterior_of_image(seismic, section.training_image, 0 * true - 1, SCATTER)
    model = draw_member(posterior, rng)
    assert section.training_image.mean() - true.mean() > 0.1
    assert model.mean() == pytest.approx(true.mean(), abs=0.04)
    assert np.mean(model != true) < 0.1


def test_the_longest_waves_have_the_white_noise_that_the_survey_was_not_said_to_have(section):
    seismic = replace(section.seismic, noise_rms=section.seismic.noise_rms / 100)
    posterior = posterior_of_image(seismic, section.training_image, section.well_facies)
    first = posterior.synthetic(posterior.draw(np.random.default_rng(0)))
    whitener = posterior.learned(first).whiteners[1]
    assert 1 / np.linalg.norm(whitener, 2) == pytest.approx(section.seismic.noise_rms, rel=0.2)


def test_an_error_of_the_outlines_changes_what_the_seismic_sees_and_leaves_the_prior_and_the_wells(section):
    exact = posterior_of_image(section.seismic, section.training_image, section.well_facies).zones[0]
    rng = np.random.default_rng(3)
    doubtful = exact.with_outline_errors(0.3, rng)
    values = [each.realise(rng.standard_normal(each.size, np.float32)) for each in exact.variables]
    seen_sand = doubtful.rock(values, 0.001).log_impedance / exact.contrasts[1]
    wider_sand = exact.model([values[0] + doubtful.outline_errors[0], values[1]])
    assert seen_sand.mean() == pytest.approx(wider_sand.mean(), abs=0.002)
    assert abs(wider_sand.mean() - exact.model(values).mean()) > 0.02
    np.testing.assert_array_equal(doubtful.model(values), exact.model(values))
    assert doubtful.rock(values, 0.1).well_misfit == exact.rock(values, 0.1).well_misfit


def test_an_image_that_lacks_a_facies_is_refused(section):
    with pytest.raises(InputError, match="each facies from 0"):
        posterior_of_image(section.seismic, 2 * section.training_image, section.well_facies)


def test_the_thesis_example_finds_the_oil_sand_that_no_well_met():
    example = runpy.run_path(str(EXAMPLE / "sections.py"))
    wrong, figure = example["run_case"]("oil_sand", example["Effort"](trials=8, proposals=4, chains=1, members=4))
    assert wrong["Updip's ASR"] < 0.5 * wrong["Prior"]
    reference = figure.axes[0].images[0].get_array()
    probability = figure.axes[11].images[0].get_array()
    assert probability[reference == 2].mean() > 0.5 > 10 * probability[reference != 2].mean()


def test_the_thesis_example_fits_the_data_better_than_the_sequential_approach():
    scores, _ = runpy.run_path(str(EXAMPLE / "sequential.py"))["compare"]((24, 24, 24), members=1)
    assert scores["ASR"]["correlation with the data"] > scores["Sequential"]["correlation with the data"] > 0.3
