import numpy as np
from numpy.polynomial import chebyshev

from updip.numerics.seismic import estimate_orientation, local_variance
from updip.numerics.structure import extract_faults, extract_horizons
from updip.numerics.structure.extrema import chebyshev_attributes, dominant_period, extract_waveforms, find_extrema
from updip.numerics.structure.waveform_classes import WaveformClasses


def test_extrema_of_a_cosine_are_found_between_samples():
    trace = 3 * np.cos(2 * np.pi * (np.arange(60) - 2.3) / 9.4)[None, None]
    found = find_extrema(trace)
    np.testing.assert_allclose(found.position, 2.3 + 4.7 * np.arange(found.position.size), atol=0.01)
    np.testing.assert_allclose(found.amplitude, 3 * found.polarity, atol=0.03)
    assert found.polarity[:2].tolist() == [1, -1]
    assert abs(dominant_period(found) - 9.4) < 0.01
    centred = extract_waveforms(trace, found, 4)[2]
    np.testing.assert_allclose(centred, 3 * np.cos(2 * np.pi * np.arange(-4, 5) / 9.4), atol=0.03)


def test_a_clipped_crest_is_one_extremum_at_its_middle_and_a_dead_trace_has_none():
    found = find_extrema(np.array([[[0, 2, 5, 5, 5, 5, 1, 0], [0] * 8]]))
    assert (found.position.tolist(), found.amplitude.tolist()) == ([3.5], [5])


def test_chebyshev_attributes_recover_a_series():
    waveform = chebyshev.chebval(np.linspace(-1, 1, 15), [1, -2, 0.5, 3])
    np.testing.assert_allclose(chebyshev_attributes(waveform[None], 5), [[1, -2, 0.5, 3, 0]], atol=1e-9)


def test_classes_separate_unlike_waveforms():
    rng = np.random.default_rng(0)
    true = np.repeat([0, 1], 300)
    attributes = 1e4 * (rng.standard_normal((600, 3)) * (1 + true[:, None]) + 9 * true[:, None])
    found = WaveformClasses.fit(attributes, 2, seed=1).classify(attributes)
    assert (found == true).mean() in (0, 1)


def test_on_plain_arrays_horizons_step_over_a_fault_by_its_throw_of_more_than_a_period():
    rng = np.random.default_rng(0)
    i, j, z = np.indices((40, 48, 90))
    age = z - 0.1 * i - 9.0 * (j >= 24)
    cube = sum(np.cos(age * wavenumber + rng.uniform(0, 7)) for wavenumber in rng.uniform(0.4, 1.3, 30))
    orientation = estimate_orientation(cube)
    fault_id = extract_faults(local_variance(cube, 9, orientation))
    assert set(np.nonzero(fault_id)[1]) <= {23, 24}
    assert fault_id.any(axis=1).mean() > 0.9
    position = extract_horizons(cube, orientation, fault_id)
    throws = position[:, 20, 40] - position[:, 20, 8]
    assert np.isfinite(throws).sum() > 15
    np.testing.assert_allclose(throws[np.isfinite(throws)], 9, atol=0.01)
