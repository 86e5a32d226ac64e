import numpy as np
import pytest

from updip.numerics.inversion.rock_physics import facies_from_gamma_ray, facies_statistics, gamma_ray_cutoff
from updip.numerics.inversion.time_depth import calibrate_sonic
from updip.numerics.inversion.well_tie import WellAndSeismic, tie_wells

LAG = np.arange(-80, 80.5, 0.5)
RICKER = (1 - 2 * (np.pi * 0.03 * LAG) ** 2) * np.exp(-((np.pi * 0.03 * LAG) ** 2))


def blocky_well(seed, wavelet, shift_ms, related=True):
    rng = np.random.default_rng(seed)
    time = np.arange(1000, 1700, 0.5)
    logs = [np.exp(rng.normal(15.6, 0.1, 500)[np.cumsum(rng.random(time.size) < 0.1)]) for _ in range(2)]
    reflectivity = np.gradient(np.log(logs[0 if related else 1])) / 2
    samples = np.arange(1080, 1620, 4.0)
    trace = np.interp(samples - shift_ms, time, np.convolve(reflectivity, wavelet, "same"))
    return WellAndSeismic(time, logs[0], samples, trace, trace[None])


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_tie_recovers_wavelet_polarity_scale_and_shifts(polarity):
    wells = [blocky_well(seed, 500 * polarity * RICKER, shift) for seed, shift in enumerate((4, -3, 0))]
    tie = tie_wells(wells, largest_shift_ms=10, wavelet_length_ms=128)
    np.testing.assert_allclose(tie.shift_ms, (4, -3, 0), atol=1)
    np.testing.assert_allclose(tie.wavelet(LAG), 500 * polarity * RICKER, atol=90)
    assert (tie.correlation > 0.95).all()
    assert (tie.chance_correlation < 0.65).all()


def test_unrelated_seismic_seldom_beats_chance():
    ties = [tie_wells([blocky_well(seed, RICKER, 0, related=False)], 10, 128) for seed in range(12)]
    assert sum(tie.correlation[0] > tie.chance_correlation[0] for tie in ties) <= 3


def test_a_drifting_sonic_with_a_gap_is_pulled_through_the_checkshots():
    depth = np.arange(1000, 1500.5, 0.5)
    velocity = np.where(depth < 1250, 2000.0, 3000.0) * 1.05
    velocity[100:140] = np.nan
    shots = np.array([0, 1100, 1250, 1400]), np.array([0, 1100, 1250, 1350])
    time = calibrate_sonic(depth, velocity, *shots)
    np.testing.assert_allclose(np.interp([1100, 1175, 1325, 1400], depth, time), [1100, 1175, 1300, 1350], atol=0.1)
    assert time[-1] == pytest.approx(1350 + 2000 * 100 / 3150)


def test_facies_are_split_between_the_two_gamma_ray_modes():
    rng = np.random.default_rng(0)
    gamma_ray = np.r_[rng.normal(35, 5, 200), rng.normal(105, 5, 600), np.nan]
    facies = facies_from_gamma_ray(gamma_ray, gamma_ray_cutoff(gamma_ray))
    assert facies.tolist() == [1] * 200 + [0] * 600 + [-1]
    np.testing.assert_allclose(facies_statistics(facies, gamma_ray), [[105, 35], [5, 5]], atol=0.7)
