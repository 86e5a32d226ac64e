import numpy as np
from scipy import ndimage

from updip.numerics.structure.ant_tracking import track_ants
from updip.numerics.structure.fault_surfaces import FaultPoints, label_surfaces, thin_tracks
from updip.numerics.structure.fault_traces import FaultFaces, trace_faults
from updip.numerics.structure.surface_fitting import fault_throws, fit_surface

SHAPE = (48, 52, 60)
INLINE, CROSSLINE, SAMPLE = np.indices(SHAPE)


def evidence_of(*distances, seed=0):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(SHAPE), 1)
    return 0.35 * noise / noise.std() + sum(np.exp(-(each**2) / 2) for each in distances)


def surfaces(evidence):
    points = FaultPoints.from_ridges(thin_tracks(track_ants(evidence), 1.5))
    labels = label_surfaces(points, 300)
    return points.index[labels > 0], points.normal[labels > 0], labels[labels > 0]


def test_ants_turn_a_noisy_leaning_plane_into_one_thin_surface_with_its_normal():
    distance = CROSSLINE - 12 - 0.3 * INLINE - 0.25 * SAMPLE
    index, normal, labels = surfaces(evidence_of(distance))
    assert set(labels) == {1}
    assert np.quantile(np.abs(distance[tuple(index.T)]), 0.98) < 1
    assert 0.9 < len(index) / (SHAPE[0] * SHAPE[2]) < 1.02
    true = np.array([-0.3, 1, -0.25]) / np.linalg.norm([-0.3, 1, -0.25])
    assert np.median(np.abs(normal @ true)) > np.cos(np.radians(4))


def test_ants_die_in_noise_and_on_reflectors():
    assert len(surfaces(evidence_of(SAMPLE - 30 - 0.2 * INLINE))[0]) == 0


def test_crossing_faults_share_no_surface():
    _, normal, labels = surfaces(evidence_of(CROSSLINE - 26, INLINE - 22))
    faces_inlines = [np.mean(np.abs(normal[labels == each, 0]) > 0.7) for each in np.unique(labels)]
    assert set(faces_inlines) == {0, 1}


def test_the_seed_changes_the_tracks_and_nothing_else_does():
    evidence = evidence_of(CROSSLINE - 26)
    first, again, other = (track_ants(evidence, seed=seed).pheromone for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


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


def test_a_throw_is_told_from_a_steep_dip():
    j = np.indices((30, 60))[1]
    throws = fault_throws(3.0 * j + 10 * (j >= 15), FaultFaces(0 * j, 1 * (j == 14) + 2 * (j == 45)))
    assert 8 < throws[1] <= 10
    assert throws[2] < 0.5
