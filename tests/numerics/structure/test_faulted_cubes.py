import numpy as np
import pytest
from scipy import ndimage

from updip.numerics.seismic import estimate_orientation, layer_parallel_smooth
from updip.numerics.structure import extract_faults, extract_horizons, measure_displacement
from updip.numerics.structure.horizon_gaps import fill_gaps
from updip.numerics.synthetic.faulted_cube import FaultedCube


def conditioned(cube):
    return layer_parallel_smooth(cube.amplitude, estimate_orientation(cube.amplitude), 1.0)


@pytest.fixture(scope="module", params=[(40, 0.7), (41, 0.3)], ids=["planes in noise", "bent faults"])
def interpreted(request):
    cube = FaultedCube.draw(*request.param, shape=(72, 72, 96), count=3)
    amplitude = conditioned(cube)
    return cube, amplitude, extract_faults(amplitude)


def test_each_fault_is_one_surface_in_its_place(interpreted):
    cube, _, faults = interpreted
    found, true = faults.fault_id > 0, cube.fault_mask()
    assert len(faults.meshes) == 3
    assert ndimage.binary_dilation(true, iterations=2)[found].mean() > 0.97
    assert ndimage.binary_dilation(found, iterations=2)[true].mean() > 0.9


def test_the_throw_is_measured_with_its_sign_and_is_seldom_a_reflector_out(interpreted):
    cube, amplitude, faults = interpreted
    pairs = zip(faults.meshes, measure_displacement(amplitude, faults), strict=True)
    error = np.abs(np.concatenate([found.throw - cube.throw_at(mesh.points) for mesh, found in pairs]))
    assert (error < 0.5).mean() > 0.5
    assert (error > 3).mean() < 0.03


def test_horizons_keep_their_reflector_across_the_faults_and_their_order(interpreted):
    cube, amplitude, faults = interpreted
    position = extract_horizons(amplitude, estimate_orientation(amplitude), faults).position
    for marker in cube.markers:
        assert (np.abs(position - marker) <= 0.5).sum(axis=(1, 2)).max() > 0.97 * np.isfinite(marker).sum()
    assert not (position[1:] <= np.fmax.accumulate(position)[:-1]).any()
    horizon, i, j = np.nonzero(np.isfinite(position))
    age = ndimage.map_coordinates(cube.age, [i, j, position[horizon, i, j]], order=1)
    assert (np.abs(age - ndimage.median(age, horizon, horizon)) < 2).mean() > 0.93


def test_where_the_two_sides_share_no_reflector_the_throw_is_unknown():
    one, other = (FaultedCube.draw(seed, 0.2, (48, 48, 128), 0) for seed in (2, 4))
    amplitude = np.concatenate([conditioned(one)[:24], conditioned(other)[24:]])
    amplitude /= np.sqrt(ndimage.gaussian_filter(amplitude**2, (0, 0, 6)))
    [found] = measure_displacement(amplitude, extract_faults(amplitude))
    assert np.isnan(found.throw).mean() > 0.5


@pytest.mark.parametrize("noise", [0, 1.5])
def test_folds_and_noise_are_no_faults(noise):
    assert not extract_faults(conditioned(FaultedCube.draw(42, noise, (64, 64, 64), 0))).meshes


def test_a_narrow_gap_is_filled_along_the_dip_but_not_a_wide_one_nor_a_heave_nor_through_another_horizon():
    i, j = np.indices((40, 40))
    true = np.array([top + 0.25 * i + 4 * (j > 30) for top in (10, 19)])
    picks, faulted = true.copy(), np.zeros((40, 40, 40), bool)
    picks[0, 4:9, 4:9] = picks[0, 15:35, 5:25] = picks[0, :, 28:34] = picks[0, 4:7, 15:18] = np.nan
    picks[1, 5, 16], faulted[:, 30:32] = 11, True
    slopes = np.full(faulted.shape, 0.25), np.zeros(faulted.shape)
    filled = fill_gaps(picks, slopes, faulted, np.ones((40, 40), bool), 8)[0]
    absent = ((i >= 15) & (i < 35) & (j >= 5) & (j < 25)) | (j == 30) | (j == 31) | ((i == 5) & (j == 16))
    np.testing.assert_array_equal(filled, np.where(absent, np.nan, true[0]))
