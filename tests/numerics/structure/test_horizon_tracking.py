import numpy as np
import pytest
from scipy import ndimage

from updip.numerics.structure import follow_picks, track_horizon
from updip.numerics.structure.fault_traces import FaultFaces
from updip.numerics.structure.surface_following import breaks

PERIOD = 7
ROW, COLUMN = np.indices((20, 40))


def cube_along(level, own_strength=1.0, noise=0.15, cyclic=False):
    """Layers that are parallel to a map of levels, with a reflector of its own on it."""
    rng = np.random.default_rng(0)
    lag = np.arange(-200, 200, 0.1)
    phase = (np.pi * lag / (1.28 * PERIOD)) ** 2
    ricker = (1 - 2 * phase) * np.exp(-phase)
    layers = np.convolve(rng.normal(size=lag.size) * (np.abs(lag) > PERIOD), ricker, "same")
    layers = np.cos(2 * np.pi * lag / PERIOD) if cyclic else layers / layers.std()
    lags = np.arange(130) - level[..., None]
    cube = np.interp(lags, lag, layers) + np.asarray(own_strength)[..., None] * np.interp(lags, lag, ricker)
    return cube + noise * rng.normal(size=cube.shape)


def seeded(level, *traces):
    seeds = np.full(level.shape, np.nan)
    for trace in traces:
        seeds[trace] = level[trace]
    return seeds


def test_a_throw_of_several_periods_is_crossed():
    level = 45 + 0.3 * ROW + 3.4 * PERIOD * (COLUMN > 18 + ROW // 5)
    tracked = track_horizon(cube_along(level), seeded(level, (5, 5)), PERIOD)
    assert np.abs(tracked.level - level).max() < 0.5
    assert tracked.confidence.min() > 0.5


@pytest.mark.parametrize("strength", [np.where(COLUMN > 20, 0, 2), 2 - COLUMN / 10], ids=["dim", "reversed"])
def test_a_reflector_that_fades_or_reverses_is_carried_by_its_neighbours(strength):
    level = 60 + 6 * np.sin(COLUMN / 7)
    tracked = track_horizon(cube_along(level, strength), seeded(level, (5, 2)), PERIOD)
    assert np.abs(tracked.level - level).max() < 0.6


def test_a_join_that_could_be_on_any_cycle_has_no_confidence_until_a_pick_settles_it():
    level = 50.0 + 1.5 * PERIOD * (COLUMN >= 20)
    cube = cube_along(level, 0, cyclic=True)
    cube[:, 19:21] = 0
    doubtful = track_horizon(cube, seeded(level, (5, 5)), PERIOD)
    assert np.median(doubtful.confidence[:, :18]) > 0.8
    assert doubtful.confidence[:, 22:].max() < 0.25
    assert np.isnan(doubtful.level[:, 19:21]).all()

    patched = track_horizon(cube, seeded(level, (5, 5), (12, 30)), PERIOD)
    assert np.abs(patched.level - level)[:, 22:].max() < 0.5
    assert np.median(patched.confidence[:, 22:]) > 0.8


def test_exact_picks_stay_and_noisy_ones_are_smoothed_within_their_noise():
    reef = 100 - 40 * np.clip(8 - np.hypot(ROW - 10, COLUMN - 20), 0, 2) / 2
    unfaulted = FaultFaces.none(reef.shape)
    np.testing.assert_allclose(follow_picks(reef, unfaulted).level, reef, atol=1e-6)

    dome = 100 + 0.02 * ((ROW - 10) ** 2 + (COLUMN - 20) ** 2)
    noisy = dome + np.random.default_rng(0).normal(size=dome.shape)
    level = follow_picks(noisy, unfaulted).level
    assert (level - dome).std() < 0.5
    assert np.abs(level - noisy).max() < 2.5


def test_the_error_of_a_gap_grows_with_the_distance_from_the_picks_and_is_of_the_right_size():
    true = 100 * ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(80, 80)), 3)
    in_gap = np.indices(true.shape)[1] % 20 >= 11
    surface = follow_picks(np.where(in_gap, np.nan, true), FaultFaces.none(true.shape))
    assert not surface.gap_error[~in_gap].any()
    assert (np.diff(surface.gap_error[0, 10:16]) > 0).all()
    assert 0.5 < ((surface.level - true)[in_gap] / surface.gap_error[in_gap]).std() < 1.1


def test_a_fault_is_a_break_and_a_steep_flank_is_none():
    flank = 30 * np.tanh((COLUMN - 20) / 5)
    assert np.abs(breaks(flank)).max() < 0.1
    assert breaks(flank + 8 * (COLUMN > 8))[1, 0].max() == pytest.approx(8, abs=1)
