import numpy as np

from updip.numerics.structure.fault_traces import FaultFaces, trace_faults
from updip.numerics.structure.surface_fitting import fit_surface


def test_a_diagonal_fault_with_a_gap_becomes_an_unbroken_zigzag():
    along = np.r_[np.arange(-1, 9, 0.1), np.arange(11, 21, 0.1)]
    faces = trace_faults(np.column_stack([along, 3.3 + 0.6 * along]), np.full(along.size, 4), (20, 20), 1.5)
    i, j = np.indices((20, 20))
    side = j > 3.3 + 0.6 * i
    assert np.array_equal(faces.along_i[:-1], 4 * (side[:-1] != side[1:]))
    assert np.array_equal(faces.along_j[:, :-1], 4 * (side[:, :-1] != side[:, 1:]))


def test_two_close_branches_of_one_fault_stay_two_lines():
    along = np.arange(-1, 21, 0.1)
    points = np.concatenate([np.column_stack([along, 0 * along + j]) for j in (6.4, 10.6)])
    faces = trace_faults(points, np.ones(len(points), int), (20, 20), 1.5)
    assert not faces.along_i.any()
    assert np.array_equal(faces.along_j, np.isin(np.indices((20, 20))[1], (6, 10)))


def test_a_fitted_surface_keeps_the_throw_fills_gaps_and_ignores_a_wrong_patch():
    i, j = np.indices((30, 30))
    true = 1000 + 0.5 * i + 20.0 * (j >= 15)
    picks = true + np.random.default_rng(0).normal(0, 0.3, true.shape)
    picks[:, 13:17], picks[5:8, 4:7] = np.nan, true[5:8, 4:7] + 22
    faults = FaultFaces(np.zeros_like(j), 1 * (j == 14))
    assert np.abs(fit_surface(picks, 1.0, 3.0, faults) - true).max() < 1.2
    assert np.abs(fit_surface(picks, 1.0, 3.0) - true).max() > 5
