import numpy as np
import pytest
from scipy import ndimage

from updip.numerics.seismic import Orientation
from updip.numerics.structure import AntControls, FaultMesh, SurfaceRules, find_systems, measure_fault
from updip.numerics.structure.ant_controls import PRESETS, allowed_planes
from updip.numerics.structure.ant_tracking import full_pheromone, track_ants
from updip.numerics.structure.fault_fitting import merge_faults
from updip.numerics.structure.fault_geometry import in_sectors
from updip.numerics.structure.fault_mesh import sample_table
from updip.numerics.structure.fault_surfaces import find_surfaces
from updip.numerics.structure.pheromone import Facets

SHAPE = (60, 64, 80)
LIVE = np.ones(SHAPE[:2], bool)
INLINE, CROSSLINE, SAMPLE = np.indices(SHAPE)
LEANING = CROSSLINE - 12 - 0.3 * INLINE - 0.25 * SAMPLE


def evidence_of(*distances, height=2.0):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(SHAPE), 1)
    return 0.5 * noise / noise.std() + height * sum(np.exp(-(each**2) / 2) for each in distances)


def surfaces(evidence, orientation=None, controls=PRESETS["passive"], rules=None, **options):
    deposits = track_ants(evidence, orientation, controls, **options)
    return find_surfaces(Facets.from_deposits(deposits, full_pheromone(controls)), LIVE, SHAPE[2], rules)


def samples(mesh):
    return tuple(sample_table({1: mesh}, LIVE, SHAPE[2])[:, :3].T)


def test_ants_turn_a_noisy_leaning_plane_into_one_surface_that_is_one_sample_thick():
    [mesh] = surfaces(evidence_of(LEANING))
    assert np.abs(LEANING[samples(mesh)]).max() < 1
    assert samples(mesh)[0].size == pytest.approx(SHAPE[0] * SHAPE[2] * np.linalg.norm([0.3, 1, 0.25]), rel=0.03)
    assert mesh.confidence > 0.6


def test_ants_die_in_noise_and_on_reflectors_however_steep():
    assert not surfaces(evidence_of(SAMPLE - 30 - 0.2 * INLINE))
    assert not surfaces(evidence_of(LEANING), Orientation(np.float32(-1.2), np.float32(4)))
    assert surfaces(evidence_of(LEANING), Orientation(np.float32(0), np.float32(-1)))


@pytest.mark.parametrize(
    "other", [INLINE - 22, CROSSLINE - 32 - 0.3 * INLINE + 0.25 * SAMPLE], ids=["square", "conjugate"]
)
def test_crossing_faults_run_through_each_other_as_two_surfaces(other):
    found = [samples(mesh) for mesh in surfaces(evidence_of(LEANING, other))]
    on = [[np.abs(plane[each]).max() < 1.5 for plane in (LEANING, other)] for each in found]
    assert sorted(on) == [[False, True], [True, False]]
    assert min(each[0].size for each in found) > 0.95 * SHAPE[0] * SHAPE[2]


def test_the_seed_changes_the_tracks_and_nothing_else_does():
    first, again, other = (track_ants(evidence_of(LEANING), seed=seed).sums for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_aggressive_ants_find_a_fault_too_faint_for_passive_ones():
    evidence = evidence_of(LEANING, height=0.5)
    passive, aggressive = (sum(mesh.size for mesh in surfaces(evidence, None, each)) for each in PRESETS.values())
    assert passive < 0.5 * aggressive > 1000


@pytest.mark.parametrize(
    "bolder",
    [{"illegal_steps_allowed": 3}, {"stop_share": 1.0}, {"legal_steps_required": 1}, {"least_evidence": 0.4}],
    ids=str,
)
def test_each_control_lets_ants_go_further(bolder):
    evidence, timid = evidence_of(LEANING, height=0.6), AntControls(stop_share=0.5, legal_steps_required=3)
    timid = timid._replace(stop_share=0.0) if "stop_share" in bolder else timid
    few, more = (track_ants(evidence, None, each).sums[:, 0].sum() for each in (timid, timid._replace(**bolder)))
    assert more > 1.01 * few


def test_the_orientation_filter_keeps_ants_off_one_of_two_faults():
    allowed = allowed_planes(AntControls(), lambda normals: np.abs(normals[:, 0]) > 0.8)
    [mesh] = surfaces(evidence_of(LEANING, INLINE - 22), allowed=allowed)
    assert set(samples(mesh)[0]) <= {21, 22, 23}


def test_a_gap_is_bridged_and_marked_or_else_the_parts_can_be_merged():
    evidence = evidence_of(np.where(np.abs(SAMPLE - 40) < 9, 99, LEANING))
    [whole] = surfaces(evidence)
    assert (whole.support[whole.points[:, 2] == 40] < 0.2).all()
    parts = surfaces(evidence, rules=SurfaceRules(least_pheromone=0.3, largest_gap=0))
    assert len(parts) == 2
    assert merge_faults(parts, LIVE, SHAPE[2]).size == pytest.approx(whole.size, rel=0.05)
    beside = FaultMesh(whole.points + np.array([0, 8, 0]), whole.triangles, whole.support)
    assert merge_faults([whole, beside], LIVE, SHAPE[2]) is None


@pytest.mark.parametrize("mirrored", [1, -1])
def test_a_plane_that_dips_east_at_60_degrees_strikes_north_on_any_survey(mirrored):
    steps = np.array([[15, 20, 0], [mirrored * 10, mirrored * -7.5, 0], [0, 0, 5]])
    down_dip = np.array([np.cos(np.pi / 3), 0, np.sin(np.pi / 3)]) * 200
    corners = np.array([[0, 0, 0], [5, 900, 0], down_dip + np.array([5, 900, 0]), down_dip]) @ np.linalg.inv(steps)
    found = measure_fault(FaultMesh(corners, np.array([[0, 1, 2], [0, 3, 2]]), np.ones(4)), steps)
    np.testing.assert_allclose(found, [0.318, 60, 200 * 900, 900], rtol=2e-3)


def test_systems_join_conjugate_faults_and_wrap_round_north():
    strike = np.array([2, 178, 181, 356, 88, 272, 95])
    system, peaks = find_systems(strike, np.ones(7))
    assert system.tolist() == [0, 0, 0, 0, 1, 1, 1]
    assert peaks.tolist() == [179, 92]
    assert in_sectors(strike, [(350, 10)]).tolist() == [True] * 4 + [False] * 3
    assert in_sectors(strike, [(0, 360)]).all()
