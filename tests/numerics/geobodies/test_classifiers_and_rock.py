"""Facies from features, and rock from impedance."""

import numpy as np
import pytest

from updip.numerics.geobodies import cluster_facies, train_facies
from updip.numerics.geobodies.rock_relations import (
    Cloud,
    gardner_porosity,
    pape_permeability,
    value_range,
    within_range,
)
from updip.numerics.synthetic.textures import TEXTURES, TexturedCube


def test_a_network_learns_a_curved_boundary_from_unequal_picks():
    rng = np.random.default_rng(0)
    features = rng.standard_normal((2, 4000, 2)).astype("f") * [1, 1000]
    facies = 1 * (np.hypot(features[..., 0], features[..., 1] / 1000) > 0.7)
    found = train_facies(features[0], facies[0], rng).probabilities(features[1])
    np.testing.assert_allclose(found.sum(axis=1), 1, atol=1e-5)
    assert min((found.argmax(axis=1) == n)[facies[1] == n].mean() for n in (0, 1)) > 0.8
    with pytest.raises(ValueError, match="without a gap"):
        train_facies(features[0], 2 * facies[0], rng)


def test_clusters_are_numbered_by_size():
    rng, facies = np.random.default_rng(1), np.repeat([0, 1, 2], [500, 300, 200])
    features = (8 * np.eye(3)[facies] + rng.standard_normal((1000, 3))).astype("f")
    assert (cluster_facies(features, 3, rng).probabilities(features).argmax(axis=1) == facies).mean() > 0.99
    with pytest.raises(ValueError, match="too alike"):
        cluster_facies(0 * features, 3, rng)


def test_only_the_reflection_free_texture_is_told_by_its_loudness():
    cube = TexturedCube.draw(100, shape=(48, 48, 240), noise=0)
    loudness = {name: cube.amplitude[cube.facies == n].std() for n, name in enumerate(TEXTURES)}
    assert loudness.pop("reflection-free") < 0.2
    assert 0.5 < min(loudness.values()) <= max(loudness.values()) < 1.7


def test_the_relations_follow_from_gardner_and_pape():
    density = 1.66 * 3.0**0.261
    assert gardner_porosity(np.array(3e6 * density)) == pytest.approx((2.65 - density) / 1.65, abs=1e-3)
    assert pape_permeability(np.array(0.2)) == pytest.approx(60.2, abs=0.1)


@pytest.mark.parametrize("limits", [(0.29, 0.34, 0.36), (0.01, 0.08, 0.15), (0.1, 0.13, 0.3)])
def test_a_value_outside_its_range_is_redrawn_about_the_mode(limits):
    scores, values = np.sort(np.random.default_rng(2).standard_normal(50_000)), np.full(50_000, 0.5)
    ranges = np.tile(limits, (scores.size, 1))
    values[0], ranges[1] = limits[2], np.nan
    found = within_range(values, ranges, scores)
    assert found[:2].tolist() == [limits[2], 0.5]
    assert limits[0] <= found[2] <= found[-1] <= limits[2]
    assert (np.diff(found[2:]) >= 0).all()
    assert value_range(found)[1] == pytest.approx(limits[1], abs=0.06 * np.ptp(limits))


def test_a_cloud_keeps_two_rocks_apart_and_their_mean():
    rng = np.random.default_rng(0)
    is_sand = rng.random(4000) < 0.3
    impedance, porosity = 6 - is_sand + 0.3 * rng.standard_normal(4000), np.where(is_sand, 0.25, 0.02)
    drawn = Cloud.of(impedance, porosity).at(impedance, rng.standard_normal(4000))
    assert drawn.mean() == pytest.approx(porosity.mean(), rel=0.05)
    assert (np.abs(drawn - porosity) < 0.03).mean() > 0.85
