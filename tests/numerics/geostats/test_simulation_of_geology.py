import numpy as np
import pytest

from updip.numerics.geostats.channels import ChannelGeometry, channel_model
from updip.numerics.geostats.direct_sampling import Sampler, simulate_facies
from updip.numerics.geostats.gaussian_fields import gaussian_field

NORTH_THEN_EAST = np.array([[0.0, 50], [50, 0]])


def boundaries(facies):
    return np.array([(np.diff(facies, axis=axis) != 0).mean() for axis in range(3)])


@pytest.fixture(scope="module")
def image():
    return channel_model((140, 140, 40), NORTH_THEN_EAST, 3, ChannelGeometry(0.3, 300, 13, 0), np.random.default_rng(0))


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


def test_direct_sampling_keeps_the_statistics_of_the_image_and_every_known_cell(image):
    known = np.full((40, 40, 20), -1, np.int8)
    known[0, 0], known[39, 20] = image[5, 5, :20], image[70, 90, :20]
    sampler = Sampler.of(image)
    models = [simulate_facies(sampler, known, np.random.default_rng(seed)) for seed in range(4)]
    assert all(np.array_equal(each[known >= 0], known[known >= 0]) for each in models)
    assert np.mean(models) == pytest.approx(0.3, abs=0.05)
    np.testing.assert_allclose(np.mean([boundaries(each) for each in models], axis=0), boundaries(image), rtol=0.3)
    assert (models[0] != models[1]).mean() > 0.3
    assert np.array_equal(models[0], simulate_facies(sampler, known, np.random.default_rng(0)))


def test_direct_sampling_continues_stripes_of_three_facies_from_a_narrow_image():
    stripes = np.broadcast_to(np.arange(30)[None, :, None] % 3, (30, 30, 1))
    known = np.full((8, 9, 1), -1)
    known[0] = stripes[0, 1:10]
    result = simulate_facies(Sampler.of(stripes), known, np.random.default_rng(0))
    assert np.array_equal(result, stripes[:8, 1:10])


def test_a_known_facies_that_the_image_lacks_is_refused(image):
    with pytest.raises(ValueError, match="facies"):
        simulate_facies(Sampler.of(image), np.full((2, 2, 2), 2), np.random.default_rng(0))
