import numpy as np
import pytest

from updip.numerics.geostats.channels import ChannelGeometry, channel_model
from updip.numerics.geostats.gaussian_fields import gaussian_field

NORTH_THEN_EAST = np.array([[0.0, 50], [50, 0]])


def boundaries(facies):
    return np.array([(np.diff(facies, axis=axis) != 0).mean() for axis in range(3)])


def test_a_gaussian_field_has_its_spherical_variogram_on_each_axis():
    fields = np.array([gaussian_field((60, 50), (16, 4), np.random.default_rng(seed)) for seed in range(60)])
    assert fields.var() == pytest.approx(1, abs=0.04)
    assert (fields[:, 8:] * fields[:, :-8]).mean() == pytest.approx(0.3125, abs=0.04)
    assert (fields[:, :, 2:] * fields[:, :, :-2]).mean() == pytest.approx(0.3125, abs=0.04)
    assert (fields[:, 0] * fields[:, -1]).mean() == pytest.approx(0, abs=0.08)


@pytest.mark.parametrize(("azimuth", "along"), [(0, 0), (90, 1)])
def test_channels_have_their_fraction_direction_and_size(azimuth, along):
    geometry = ChannelGeometry(0.05, 500, 18, azimuth, azimuth_spread_degrees=0, sinuosity=1)
    sand = channel_model((150, 150, 150), NORTH_THEN_EAST, 3, geometry, np.random.default_rng(0))
    assert sand.mean() == pytest.approx(0.05, abs=0.003)
    assert boundaries(sand)[along] == 0
    # The mean chord of a half ellipse is pi / 4 of its axis.
    chords = 2 * sand.mean() / boundaries(sand)[[1 - along, 2]] * (50, 3)
    np.testing.assert_allclose(chords, np.pi / 4 * np.array([500, 18]), rtol=0.17)


def test_stacking_makes_bodies_thicker_or_wider_and_shares_divide_the_sand():
    def chords(stacking):
        geometry = ChannelGeometry(0.1, 400, 15, 0, 0, 1, stacking, shares=(0.75, 0.25))
        facies = channel_model((4, 600, 200), NORTH_THEN_EAST, 3, geometry, np.random.default_rng(0))
        np.testing.assert_allclose(np.bincount(facies.ravel()) / facies.size, [0.9, 0.075, 0.025], atol=0.003)
        return 1 / boundaries(facies > 0)[1:]

    isolated = chords("isolated")
    assert (chords("multi_storey") / isolated)[1] > 1.5
    assert (chords("multi_lateral") / isolated)[0] > 1.8
