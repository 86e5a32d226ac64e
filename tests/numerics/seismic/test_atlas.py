"""What the atlas claims for every attribute: its invariances, its halo, and silence where nothing is broken."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage

from updip.numerics.seismic import AttributeSettings, Sampling, compute_attributes, structure_tensor
from updip.numerics.seismic.atlas import ATLAS, attributes_halo

SAMPLING = Sampling(4, 5, np.eye(2) / 25)
IN_PROPORTION = [name for name, entry in ATLAS.items() if entry.units.startswith("amplitude")]
DISCONTINUITIES = {
    "variance": 0.01,
    "semblance": 0.01,
    "chaos": 0.02,
    "tuned_chaos": 0.05,
    "fault_edge": 0.02,
    "thinned": 0.01,
    "projected_gradient": 0.05,
    "layer_orthogonal": 0.05,
    "terminations": 0.05,
    "hessian_corners": 0.05,
    "harris_corners": 0,
    "harris_regions": 0,
    "chaotic_regions": 0,
    "points_of_interest": 0,
}


def rough(shape, seed=0):
    """Bent layers under enough noise to make every attribute vary."""
    rng, (i, j, z) = np.random.default_rng(seed), np.indices(shape)
    noise = ndimage.gaussian_filter(rng.standard_normal(shape), 1)
    return np.sin(0.7 * z + 2 * np.sin(0.2 * i) + 3 * np.sin(0.15 * j)) * np.sin(0.05 * (j + z)) ** 2 + 2 * noise


@cache
def everything(scale):
    return compute_attributes(scale * rough((20, 44, 60)), ATLAS, sampling=SAMPLING)


@pytest.mark.parametrize("scale", [2.0**-70, 2.0**60])
@pytest.mark.parametrize("name", ATLAS)
def test_an_attribute_ignores_the_amplitudes_scale_or_follows_it(name, scale):
    for variable in ATLAS[name].variables(name, AttributeSettings()):
        expected, found = everything(1)[variable], everything(scale)[variable] / scale ** (name in IN_PROPORTION)
        assert np.ptp(expected) > 0 or name.endswith("regions")
        np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


def textured(degrees, azimuth):
    """Layers with a fault and a fan, seen after a rotation about the cube's centre."""
    tilt, turn = np.radians([degrees, azimuth])
    i, j, z = np.indices((61, 61, 61)) - 30
    u, v = i * np.cos(turn) + j * np.sin(turn), j * np.cos(turn) - i * np.sin(turn)
    u, z = u * np.cos(tilt) + z * np.sin(tilt), z * np.cos(tilt) - u * np.sin(tilt)
    return np.sin(0.6 * (z / (1 - u / 90) + 1.5 * np.tanh(v / 1.5)))


@cache
def in_a_ball(degrees, azimuth):
    found = compute_attributes(textured(degrees, azimuth), ORIENTATION_INVARIANT)
    ball = np.square(np.indices((61, 61, 61)) - 30).sum(axis=0) < 12**2
    return {name: values[ball].mean() for name, values in found.items()}


ORIENTATION_INVARIANT = (
    *("chaos", "flatness", "divergence", "dip_fourier", "gabor", "fault_edge", "projected_gradient", "tuned_chaos"),
    *("layer_orthogonal", "tensor"),
)


@pytest.mark.parametrize(("degrees", "azimuth"), [(25, 0), (45, 60)])
@pytest.mark.parametrize("name", ORIENTATION_INVARIANT)
def test_an_attribute_is_the_same_after_the_texture_is_rotated(name, degrees, azimuth):
    variables, blank = ATLAS[name].variables(name, AttributeSettings()), ATLAS[name].blank
    level, tilted = (
        np.array([each[key] - blank for key in variables]) for each in (in_a_ball(0, 0), in_a_ball(degrees, azimuth))
    )
    assert np.abs(level).max() > 0.01
    np.testing.assert_allclose(tilted, level, atol=0.1 * np.abs(level).max())


@pytest.mark.parametrize("name", ATLAS)
def test_the_declared_halo_is_enough(name):
    settings = AttributeSettings(
        1.0, 1.0, 5, True, 0.6, 1.0, 5, 1, (1,), 0.5, 2, 2, corner_sigma=1.0, least_region_samples=30
    )
    halo = np.minimum(attributes_halo([name], settings), 50)
    amplitude = rough(2 * halo + 13)
    live = np.random.default_rng(1).random(amplitude.shape[:2]) > 0.01
    whole = compute_attributes(amplitude, [name], settings, SAMPLING, live)
    block = (slice(3, -2), slice(3, -2), slice(None) if ATLAS[name].reads == "traces" else slice(3, -2))
    core = tuple(slice(reach, -reach or None) for reach in halo)
    for variable, values in compute_attributes(amplitude[block], [name], settings, SAMPLING, live[block[:2]]).items():
        np.testing.assert_array_equal(values[core], whole[variable][block][core])


@pytest.mark.parametrize("is_line", [False, True])
def test_dead_traces_and_edges_spread_no_nan_and_show_as_no_fault(is_line):
    i, j, z = np.indices((1 if is_line else 40, 60, 70))
    layers = np.sin(0.6 * (z - 0.5 * i - 0.4 * j))
    layers[:14, 20:30], layers[-1, 45], layers[(i > 25) & (j < i - 20)] = np.nan, np.inf, 0
    found = compute_attributes(layers[0] if is_line else layers, ATLAS, sampling=SAMPLING)
    assert [name for name, values in found.items() if not np.isfinite(values).all()] == []
    assert found["chaos"].shape == layers.shape[is_line:]
    loudest = {name: np.abs(found[name] - ATLAS[name].blank)[..., 8:-8].max() for name in DISCONTINUITIES}
    assert {name: each for name, each in loudest.items() if each > DISCONTINUITIES[name]} == {}


def test_attributes_asked_for_together_share_one_gradient_and_one_tensor(monkeypatch):
    calls, gradient, products = [], structure_tensor.Gradient.of, structure_tensor.Gradient.products
    monkeypatch.setattr(structure_tensor.Gradient, "of", lambda *each: calls.append("gradient") or gradient(*each))
    monkeypatch.setattr(structure_tensor.Gradient, "products", lambda *each: calls.append(each[1]) or products(*each))
    compute_attributes(
        rough((12, 12, 20)), [name for name in ATLAS if ATLAS[name].reads == "volume"], sampling=SAMPLING
    )
    assert (calls.count("gradient"), calls.count((3, 3, 4))) == (1, 1)


def test_a_misspelt_name_and_a_missing_map_are_refused():
    with pytest.raises(ValueError, match="Did you mean envelope"):
        compute_attributes(np.ones((9, 20)), ["envelop"])
    with pytest.raises(ValueError, match="map coordinates"):
        compute_attributes(np.ones((9, 20)), ["dip"])
