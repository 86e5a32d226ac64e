from dataclasses import replace

import numpy as np
import pytest

from updip.numerics.inversion.time_depth import calibrate_sonic
from updip.numerics.inversion.wavelets import Wavelet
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


@pytest.mark.parametrize("kind", ["statistical", "ricker", "well"])
@pytest.mark.parametrize("polarity", [1, -1])
def test_the_tie_recovers_wavelet_polarity_scale_and_shifts(polarity, kind):
    wells = [blocky_well(seed, 500 * polarity * RICKER, shift) for seed, shift in enumerate((4, -3, 0))]
    tie = tie_wells(wells, largest_shift_ms=10, wavelet_length_ms=128, wavelet=kind)
    np.testing.assert_allclose(tie.shift_ms, (4, -3, 0), atol=1)
    np.testing.assert_allclose(tie.wavelet(LAG), 500 * polarity * RICKER, atol=90)
    assert (tie.correlation > 0.95).all()
    assert (tie.chance_correlation < 0.65).all()


def test_a_rotated_wavelet_is_found_and_a_given_phase_or_shift_is_kept():
    well = blocky_well(0, Wavelet(LAG, RICKER).rotated(60).amplitude, 0)
    assert tie_wells([replace(well, shift_ms=0)], 10, 128).phase_degrees == pytest.approx(60, abs=5)
    forced = tie_wells([replace(well, shift_ms=20)], 10, 128, phases_degrees=[0])
    assert (forced.phase_degrees, forced.shift_ms[0], forced.correlation[0] < 0.5) == (0, 20, True)


@pytest.mark.parametrize("kind", ["statistical", "well"])
def test_unrelated_seismic_seldom_beats_chance(kind):
    ties = [tie_wells([blocky_well(seed, RICKER, 0, related=False)], 10, 128, wavelet=kind) for seed in range(12)]
    assert sum(tie.correlation[0] > tie.chance_correlation[0] for tie in ties) <= 3


def test_a_drifting_sonic_with_a_gap_is_pulled_through_the_checkshots():
    depth = np.arange(1000, 1500.5, 0.5)
    velocity = np.where(depth < 1250, 2000.0, 3000.0) * 1.05
    velocity[100:140] = np.nan
    shots = np.array([0, 1100, 1250, 1400]), np.array([0, 1100, 1250, 1350])
    time = calibrate_sonic(depth, velocity, *shots)
    np.testing.assert_allclose(np.interp([1100, 1175, 1325, 1400], depth, time), [1100, 1175, 1300, 1350], atol=0.1)
    assert time[-1] == pytest.approx(1350 + 2000 * 100 / 3150)
