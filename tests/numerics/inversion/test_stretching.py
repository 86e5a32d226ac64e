import numpy as np
import pytest
from scipy import ndimage

from updip.numerics.inversion import Wavelet, WellAndSeismic, stretch_well, tie_wells
from updip.numerics.inversion.stretching import Stretch

TIME = np.arange(900, 1700, 0.5)
SAMPLES = np.arange(1000, 1600, 4.0)


def well_with_error(error_ms, seed=0):
    """The seismic has each of the log's reflections later by the error."""
    rng = np.random.default_rng(seed)
    log = ndimage.gaussian_filter1d(rng.normal(size=TIME.size), 3)
    pulses = Wavelet.ricker(30, 200)(SAMPLES[:, None] - (TIME + error_ms))
    trace = pulses @ np.gradient(log)
    trace += 0.3 * trace.std() * rng.normal(size=trace.size)
    return WellAndSeismic(TIME, np.exp(log), SAMPLES, trace, trace[None], largest_shift_ms=12)


def stretched(well, largest_ms):
    wavelet = tie_wells([well], 0, 128, wavelet="ricker", ricker_hz=30, phases_degrees=[0]).wavelet
    return stretch_well(well, wavelet, largest_ms)


def test_a_drifting_well_is_stretched_back_and_the_change_of_velocity_is_known():
    error = 12 * np.sin((TIME - 1000) / 200)
    found = stretched(well_with_error(error), 16)
    assert found.beats_chance
    assert found.correlation > 0.9 > found.chance_correlation
    assert np.abs(found.stretch(TIME) - TIME - error)[(TIME > 1020) & (TIME < 1560)].mean() < 1
    assert np.abs(found.stretch.velocity_changes).max() == pytest.approx(0.06, abs=0.03)


def test_the_bounds_hold_where_the_seismic_asks_for_more():
    found = stretched(well_with_error(25 * np.sin((TIME - 1000) / 90)), 6)
    assert np.abs(found.stretch.new_ms - found.stretch.old_ms).max() <= 6
    assert np.abs(found.stretch.velocity_changes).max() <= 0.1 + 1e-9


def test_the_log_of_another_well_gains_no_more_than_chance():
    wrong = well_with_error(0, seed=1)
    well = WellAndSeismic(TIME, well_with_error(0).impedance, SAMPLES, wrong.trace, wrong.nearby_traces, None, 12)
    found = stretched(well, 16)
    assert 0.2 < found.correlation < found.chance_correlation


def test_knots_that_turn_time_back_are_refused():
    with pytest.raises(ValueError, match="both rise"):
        Stretch(np.array([1.0, 2]), np.array([2.0, 1]))
