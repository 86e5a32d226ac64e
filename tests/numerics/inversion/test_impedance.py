import numpy as np
import pytest
from scipy import ndimage
from scipy.special import expit

from updip.numerics.inversion import Convolution, InversionWeights, Wavelet, invert_grid
from updip.numerics.inversion.background import WellColumn, background_model, follow_slopes
from updip.numerics.inversion.banded import BandedSolver
from updip.numerics.inversion.clinoforms import Clinoforms
from updip.numerics.inversion.grid_inversion import HALO_TRACES
from updip.numerics.inversion.layer_inversion import block_log, invert_layers
from updip.numerics.synthetic.blocky_section import BlockySection

GRID = np.arange(256.0)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def problem(noise):
    section = BlockySection.draw(5, noise, traces=80, samples=GRID.size)
    background = ndimage.gaussian_filter(section.log_impedance, (10, 31), mode="nearest")
    forward, log = Convolution(section.wavelet, GRID[::4], GRID), section.log_impedance[40]
    weights = InversionWeights.from_wells(forward, [section.seismic[40] - forward(log)], [log - background[40]])
    return section, background, forward, weights


def test_the_banded_solver_agrees_with_a_dense_one():
    rng = np.random.default_rng(0)
    factor = np.triu(np.tril(rng.standard_normal((150, 150))), -40)
    matrix, rows, out = factor @ factor.T + 5 * np.eye(150), rng.standard_normal((3, 150)), np.empty((3, 150), "f")
    BandedSolver(matrix).solve(rows.astype("f"), out)
    np.testing.assert_allclose(out, np.linalg.solve(matrix, rows.T).T, atol=1e-5)


@pytest.mark.parametrize(("noise", "share"), [(0.1, 0.5), (1.0, 0.8)])
def test_weights_from_one_well_lower_the_error_and_leave_the_noise_unfitted(noise, share):
    section, background, forward, weights = problem(noise)
    found = invert_grid(section.seismic[None], background[None], forward, weights)[0]
    assert rms(found - section.log_impedance) < share * rms(background - section.log_impedance)
    assert rms(forward(found) - section.seismic) == pytest.approx(
        rms(forward(section.log_impedance) - section.seismic), rel=0.25
    )


def test_a_tile_with_its_halo_has_no_seam_along_either_axis():
    section, background, forward, weights = problem(0.5)
    whole = invert_grid(section.seismic[None], background[None], forward, weights)[0]
    part = invert_grid(*(each[: 30 + HALO_TRACES, None] for each in (section.seismic, background)), forward, weights)
    assert rms(part[29, 0] - whole[29]) < 0.05 * rms(whole[29] - whole[28])


def test_a_dead_trace_keeps_its_background_and_spoils_no_neighbour():
    section, background, forward, weights = problem(0.1)
    section.seismic[20] = 0
    found = invert_grid(section.seismic[None], background[None], forward, weights)[0]
    assert np.array_equal(found[20], background[20])
    assert rms((found - section.log_impedance)[21]) < 0.6 * rms((background - section.log_impedance)[21])


def test_a_log_is_blocked_at_its_steps():
    assert block_log(np.repeat([1.0, 3, 2, 5], [8, 14, 10, 16]), 4).tolist() == [0, 8, 22, 32, 48]


def test_layers_follow_a_bed_that_changes_away_from_the_well_and_keep_their_hard_boundaries():
    hard = np.column_stack([np.linspace(60, 80, 30), np.linspace(160, 200, 30)])
    share = (GRID - hard[:, :1]) / np.diff(hard)
    background = 15.5 + 0.1 * ((share > 0) & (share < 1))
    truth = background - np.linspace(0, 0.15, 30)[:, None] * ((share > 0.4) & (share < 0.55))
    forward = Convolution(Wavelet.ricker(30), GRID[::4], GRID)
    weights = InversionWeights(0.002, (0,), 0.05, 8, 0, 0, 0)
    layers = invert_layers(forward(truth), background, forward, weights, hard, 0, 8)
    found = layers.on_grid(GRID)
    assert rms(found - truth) < 0.7 * rms(background - truth)
    assert np.corrcoef(forward(found).ravel(), forward(truth).ravel())[0, 1] > 0.99
    assert np.abs(layers.boundaries_ms[:, :, None] - hard[:, None]).min(axis=1).max() < 1e-9
    assert (np.diff(layers.boundaries_ms) >= 0).all()


@pytest.mark.parametrize("way", [1, -1])
def test_sigmoids_give_progradation_and_aggradation_despite_a_stray_pick(way):
    x = np.linspace(0, 10_000, 25)
    times = [top + 300 * expit(way * (x - 5000 - way * out) / 900) for top, out in ((700, -800), (680, 400))]
    times[0][7] += 80
    fitted = Clinoforms.fit([(x, each) for each in times])
    np.testing.assert_allclose(np.ravel(fitted.growth(np.arange(2))), [1200, 20], rtol=0.03)
    assert fitted.misfit[0] > 10 > 1 > fitted.misfit[1]


def test_surfaces_follow_the_slopes():
    slopes = [np.full((9, 7, 60), 0.5), np.full((9, 7, 60), -1.0)]
    i, j = np.indices((9, 7))
    np.testing.assert_allclose(follow_slopes(slopes, [(2, 3, 30)])[0], 30 + 0.5 * (i - 2) - (j - 3), atol=1e-6)


def test_the_background_is_the_log_at_a_well_and_only_its_trend_far_away_along_the_guides():
    log = 15.5 + 0.1 * (np.abs(GRID - 128) < 6)
    well = WellColumn(log, np.zeros((2, GRID.size)), np.array([128.0]))
    xy, guides = np.array([[0, 0], [100, 0], [9000, 0.0]]), np.array([[128.0], [148], [168]])
    at, near, far = background_model([well], GRID, xy, guides, 8, 1000)
    np.testing.assert_allclose(at, log, atol=1e-4)
    assert np.flatnonzero(near > 15.55).tolist() == list(range(143, 154))
    assert (abs(far.argmax() - 168) <= 2, np.ptp(far) < 0.03) == (True, True)
