import numpy as np
import pytest
from scipy import ndimage, signal
from scipy.spatial.distance import jensenshannon

from updip.formats.gslib import read_gslib
from updip.formats.notes import Notes
from updip.numerics.geostats import (
    ChannelGeometry,
    Sampler,
    channel_model,
    gaussian_field,
    simulate_facies,
    simulate_values,
)


def steps(values):
    return np.array([np.abs(np.diff(values, axis=axis)).mean() for axis in range(3) if values.shape[axis] > 1])


def patterns(models):
    windows = np.lib.stride_tricks.sliding_window_view(np.asarray(models)[..., 0], (5, 5), axis=(1, 2))
    return np.bincount(windows[..., ::2, ::2].reshape(-1, 9) @ 2 ** np.arange(9), minlength=512)


def joined(sand, lag):
    """The chance that two sand cells this far apart along the channels belong to one body."""
    bodies = ndimage.label(sand)[0]
    both = (bodies[lag:] > 0) & (bodies[:-lag] > 0)
    return (bodies[lag:] == bodies[:-lag])[both].mean()


def test_models_of_strebelles_image_have_its_statistics_and_are_no_copies(public_data):
    image = read_gslib(public_data / "training_images/ti_strebelle.sgems", Notes())[1].astype(np.int8)
    blank, rng = np.full((100, 100, 1), -1), np.random.default_rng(0)
    models = [simulate_facies(Sampler.of(image, blank.shape), blank, rng) for _ in range(20)]
    assert np.mean(models) == pytest.approx(image.mean(), abs=0.03)
    assert jensenshannon(patterns(models), patterns([image]), base=2) < 0.12
    assert jensenshannon(patterns(models), patterns([image.swapaxes(0, 1)]), base=2) > 0.2
    assert np.mean([joined(each, 25) for each in models]) > 0.8 * joined(image, 25)
    for model in models:
        agreement = signal.fftconvolve(2.0 * image - 1, 2.0 * model[::-1, ::-1] - 1, "valid") / model.size
        assert (1 + agreement.max()) / 2 < 0.85


def test_three_dimensional_models_keep_the_statistics_and_every_known_cell():
    geometry = ChannelGeometry(0.3, 300, 13, 0)
    image = channel_model((140, 140, 40), 50 * np.eye(2)[::-1], 3, geometry, np.random.default_rng(0))
    known = np.full((40, 40, 20), -1, np.int8)
    known[0, 0], known[39, 20] = image[5, 5, :20], image[70, 90, :20]
    sampler = Sampler.of(image, known.shape)
    models = [simulate_facies(sampler, known, np.random.default_rng(seed)) for seed in range(8)]
    assert all(np.array_equal(each[known >= 0], known[known >= 0]) for each in models)
    assert np.mean([each[1, 0] == known[0, 0] for each in models]) > 0.85
    assert np.mean(models) == pytest.approx(0.3, abs=0.03)
    np.testing.assert_allclose(np.mean([steps(each) for each in models], axis=0), steps(image), rtol=0.3)
    assert (models[0] != models[1]).mean() > 0.3
    assert np.array_equal(models[0], simulate_facies(sampler, known, np.random.default_rng(0)))


def test_stripes_of_three_facies_continue_from_a_narrow_image():
    stripes = np.broadcast_to(np.arange(30)[None, :, None] % 3, (30, 30, 1))
    known = np.full((8, 9, 1), -1)
    known[0] = stripes[0, 1:10]
    result = simulate_facies(Sampler.of(stripes, known.shape), known, np.random.default_rng(0))
    assert np.array_equal(result, stripes[:8, 1:10])


def test_a_known_facies_that_the_image_lacks_is_refused():
    with pytest.raises(ValueError, match="facies"):
        simulate_facies(
            Sampler.of(np.eye(9, dtype=int)[None], (1, 2, 2)), np.full((1, 2, 2), 2), np.random.default_rng(0)
        )


@pytest.mark.parametrize(("size", "shape"), [((200, 200, 1), (60, 60, 1)), ((70, 70, 30), (24, 24, 10))])
def test_continuous_models_keep_the_histogram_the_anisotropy_and_every_known_cell(size, shape):
    rng = np.random.default_rng(0)
    image = 100 + 20 * ndimage.gaussian_filter(gaussian_field(size, (16, 5, 3), rng), 0.7)
    known = np.full(shape, np.nan)
    known[0, 0], known[-1, 9] = image.max(axis=(0, 1))[: shape[2]], image[30, 30, : shape[2]]
    models = np.array([simulate_values(image, known, rng) for _ in range(6)])
    assert (models[:, ~np.isnan(known)] == known[~np.isnan(known)]).all()
    assert models[:, 1, 0].mean() > image.mean() + image.std()
    np.testing.assert_allclose(np.percentile(models, [10, 50, 90]), np.percentile(image, [10, 50, 90]), atol=6)
    np.testing.assert_allclose(np.mean([steps(each) for each in models], axis=0), steps(image), rtol=0.35)
    assert np.corrcoef(models[0].ravel(), models[1].ravel())[0, 1] < 0.4
