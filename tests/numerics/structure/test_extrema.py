import numpy as np
from numpy.polynomial import chebyshev
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis

from updip.numerics.structure import WaveformClasses, extract_bodies, find_extrema
from updip.numerics.structure.extrema import dominant_period, extract_waveforms, waveform_attributes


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


def test_the_sparse_cubes_hold_the_value_and_the_correction_at_the_nearest_sample():
    trace = np.cos(2 * np.pi * (np.arange(12) - 2.3) / 9.4)[None, None]
    found = find_extrema(trace)
    correction = found.sparse_cube(found.position - found.index[:, 2], trace.shape)
    np.testing.assert_allclose(correction[0, 0, [2, 7]], [0.3, 0], atol=0.01)
    assert np.flatnonzero(found.sparse_cube(found.amplitude, trace.shape)).tolist() == [2, 7]


def test_waveform_attributes_are_the_chebyshev_series_around_an_extremum():
    trace = chebyshev.chebval(np.arange(-9, 10) / 6, [1, 0, -2, 0, 0.1])[None, None]
    found = find_extrema(trace)
    np.testing.assert_allclose(waveform_attributes(trace, found, 12, 6), [[1, 0, -2, 0, 0.1, 0]], atol=1e-5)


def test_classes_separate_unlike_waveforms_and_are_numbered_from_the_deepest_trough():
    rng = np.random.default_rng(0)
    true = np.repeat([0, 1], 300)
    attributes = 1e4 * (rng.standard_normal((600, 3)) * (1 + true[:, None]) + [19, 9, 0] * true[:, None])
    assert np.array_equal(WaveformClasses.fit(attributes, 2, seed=1).classify(attributes), true + 1)


def test_trained_classes_agree_with_quadratic_discriminants_and_leave_out_what_is_like_none():
    rng = np.random.default_rng(0)
    examples = [rng.standard_normal((900, 3)) @ rng.standard_normal((3, 3)) + n for n in (0, 2)]
    rows, classes = np.concatenate(examples), WaveformClasses.train(examples, 0.1 * np.concatenate(examples))
    peer = QuadraticDiscriminantAnalysis().fit(rows, np.repeat([1, 2], 900))
    assert (classes.classify(rows) == peer.predict(rows)).mean() > 0.99
    assert classes.classify(np.full((1, 3), 50.0)) == 0


def test_a_body_is_the_closure_of_its_classes():
    classes = np.zeros((20, 20, 40), np.int8)
    classes[2:10, 3:12, 10], classes[2:10, 3:12, 16], classes[14:18, 14:18, 30], classes[:, :, 35] = 1, 2, 1, 3
    classes[5, 6] = 0
    expected = np.zeros(classes.shape, int)
    expected[2:10, 3:12, 9:18], expected[14:18, 14:18, 29:32] = 1, 2
    assert np.array_equal(extract_bodies(classes, [1, 2], least_samples=40), expected)
    assert extract_bodies(classes, [1, 2], least_samples=50).max() == 1
