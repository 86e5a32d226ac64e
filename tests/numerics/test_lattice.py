import numpy as np

from updip.numerics.lattice import Lattice


def test_a_mirrored_lattice_is_recovered_from_positions_with_gaps():
    true = Lattice(np.array([5e5, 6e6]), np.array([[10.0, 20.0], [24.0, -12.0]]))
    x, y = true.to_map(*np.indices((5, 6)))
    x[2, 3] = np.nan
    fitted = Lattice.fit(x, y)
    np.testing.assert_allclose(fitted.steps, true.steps, atol=1e-6)
    np.testing.assert_allclose(fitted.to_index(5e5 + 15 + 48, 6e6 + 30 - 24), (1.5, 2), atol=1e-6)
