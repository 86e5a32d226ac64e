"""Basins, their merges, and the measures of bodies."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import ndimage

from updip.numerics.geobodies import body_surfaces, measure_bodies, segment
from updip.numerics.geobodies.landscape import standardised
from updip.numerics.geobodies.merging import adjacency

BALL = np.linalg.norm(np.indices((32, 32, 32)) - 15.5, axis=0) < 10
STACK = standardised(BALL + 0.5 * np.random.default_rng(0).standard_normal(BALL.shape), 1)


def test_levels_nest_exactly_and_their_regions_are_connected():
    tree = segment(STACK)
    counts = [tree.basins, 100, 20, 2, 1]
    levels = [tree.level(each) for each in counts]
    assert [np.unique(each).size for each in levels] == counts
    for (fine, coarse), count in zip(pairwise(levels), counts, strict=False):
        assert np.unique(fine.astype(int) << 32 | coarse).size == count
    for node in np.unique(levels[2]):
        np.testing.assert_array_equal(tree.region(node), levels[2] == node)
        assert ndimage.label(levels[2] == node)[1] == 1
    with pytest.raises(ValueError, match="levels of 1 to"):
        tree.level(tree.basins + 1)


def test_each_merge_is_the_cheapest_by_the_fisher_metric_with_size_and_shape():
    tree, values = segment(STACK[:, :14, :14, :14], 0.3, 0.5, 1, 1), STACK[0, :14, :14, :14].astype(float)
    assert tree.basins > 10
    for done, (merged, cost) in enumerate(zip(tree.children, tree.cost, strict=True)):
        pairs, areas = adjacency(level := tree.level(tree.basins - done))
        costs = {}
        for pair, area in zip(pairs.tolist(), areas, strict=True):
            a, b = (values[level == each] for each in pair)
            surface = min(areas[(pairs == each).any(axis=1)].sum() for each in pair)
            fisher = (a.mean() - b.mean()) ** 2 / (a.var() + b.var() + 0.05)
            costs[*pair] = fisher * np.sqrt(a.size * b.size / (a.size + b.size)) * surface / area
        assert min(costs, key=costs.get) == tuple(sorted(merged))
        assert cost == pytest.approx(min(costs.values()))


def test_a_larger_h_leaves_fewer_basins_and_small_regions_merge_first():
    assert segment(STACK, 0).basins > segment(STACK, 0.2).basins > segment(STACK, 1).basins
    tree = segment(STACK, least_samples=200)
    is_small = tree.samples[tree.children].min(axis=1) < 200
    assert (np.diff(1 * is_small) == -1).sum() == 1 == np.abs(np.diff(1 * is_small)).sum()


def test_a_body_is_picked_by_a_seed_with_or_without_a_point_outside():
    tree = segment(STACK)
    for node in (tree.most_distinct((16, 16, 16)), tree.largest_without((16, 16, 16), [(1, 1, 1)])):
        assert (tree.region(node) == BALL).mean() > 0.97
    assert tree.largest_without((16, 16, 16), [(16, 16, 16)]) == 0


def test_dead_traces_belong_to_no_region_and_may_part_the_survey():
    inside = np.ones(BALL.shape, bool)
    inside[5] = False
    tree = segment(STACK, inside=inside)
    np.testing.assert_array_equal(tree.level(2) > 0, inside)
    with pytest.raises(ValueError, match="levels of 2 to"):
        tree.level(1)


def test_an_ellipsoid_gives_its_volume_axes_and_orientation_and_a_closed_surface():
    steps = np.array([[0, 10, 0], [10, 0, 0], [0, 0, 5.0]])
    east, north, down = np.moveaxis((np.moveaxis(np.indices((60, 60, 60)), 0, -1) - 30) @ steps, -1, 0)
    (sin, sine), (cos, cosine) = np.sin(np.radians([30, 20])), np.cos(np.radians([30, 20]))
    along, across = east * sin + north * cos, east * cos - north * sin
    inside = ((along * cosine + down * sine) / 250) ** 2 + (across / 120) ** 2 + (
        (down * cosine - along * sine) / 50
    ) ** 2 < 1
    found = measure_bodies(1 * inside, steps)
    assert found["volume"] == pytest.approx(4 / 3 * np.pi * 250 * 120 * 50, rel=0.01)
    np.testing.assert_allclose(found["lengths"], [[500, 240, 100]], rtol=0.02)
    np.testing.assert_allclose([found[name][0] for name in ("azimuth", "plunge", "dip")], [30, 20, 20], atol=0.5)
    [(points, triangles)] = body_surfaces(1 * inside)
    edges = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
    assert (np.unique(edges, axis=0, return_counts=True)[1] == 2).all()
    assert abs(np.linalg.det(points[triangles].astype(float)).sum()) / 6 == pytest.approx(inside.sum(), rel=0.02)
    np.testing.assert_allclose(points.mean(axis=0), found["centre"][0], atol=0.1)
