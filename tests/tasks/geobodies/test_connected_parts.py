import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

from updip.tasks.geobodies.connected_parts import connected_parts


@pytest.mark.parametrize("chunks", [(20, 20, 20), (7, 9, 6)])
def test_parts_are_those_of_the_whole_mask_in_order_of_size(chunks):
    mask = np.random.default_rng(0).random((20, 20, 20)) < 0.27
    label, parts = ndimage.label(mask)[0], connected_parts(da.from_array(mask, chunks), 5)
    sizes = np.bincount(label.ravel())[1:]
    order = np.argsort(-sizes, kind="stable")[: (sizes >= 5).sum()] + 1
    assert np.array_equal(np.r_[0, order][parts.number.compute()], label * np.isin(label, order))
    np.testing.assert_allclose(parts.centre, ndimage.center_of_mass(mask, label, order))


def test_an_empty_mask_has_no_parts():
    parts = connected_parts(da.zeros((4, 4, 4), chunks=2, dtype=bool), 1)
    assert parts.samples.size == parts.number.compute().max() == 0
