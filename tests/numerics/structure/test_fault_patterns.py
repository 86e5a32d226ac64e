"""The hexagonal image, and chains of fault patterns on it."""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from updip.numerics.structure import PatternPrior, covering_hexagons, sample_patterns, weigh_evidence
from updip.numerics.structure.hexagons import bands, crosses
from updip.numerics.structure.pattern_evidence import LEVELS, Evidence
from updip.numerics.structure.pattern_prior import POTENTIALS, classify
from updip.numerics.synthetic.faulted_horizon import FaultedHorizon


def test_the_image_has_the_papers_counts_and_its_cliques_surround_their_pixels():
    image = bands(9)
    assert (len(image.centres), len(image.edge_pixels) + 6 * 17) == (217, 702)  # The paper counts the border too.
    middle = int(np.linalg.norm(image.centres, axis=1).argmin())
    places = image.segments.mean(axis=1)[image.cliques[middle]] @ [1, 1j]
    np.testing.assert_allclose(places[:6], np.exp(1j * np.pi / 3 * np.arange(6)) / 2, atol=1e-9)
    np.testing.assert_allclose(places[6:], np.exp(1j * np.pi / 3 * (np.arange(6) + 0.5)) * 0.75**0.5, atol=1e-9)
    assert all(edge in image.cliques[p] for edge, own in enumerate(image.edge_cliques) for p in own[own >= 0])


def test_a_clique_keeps_its_class_when_it_is_turned():
    turned = [(s & 31) << 1 | s >> 5 & 1 | (s >> 6 & 31) << 7 | (s >> 11) << 6 for s in range(4096)]
    names = [classify(state)[0] for state in range(4096)]
    assert [names[each] for each in turned] == names
    assert set(names) == set(POTENTIALS)


def test_only_ways_into_a_ring_of_edges_cross_it():
    image = bands(3)
    ring = image.cliques[np.linalg.norm(image.centres, axis=1).argmin(), :6]
    assert set(np.flatnonzero(crosses(image.centres[image.edge_pixels], image.segments[ring]))) == set(ring)
    assert not crosses(np.array([[[-2.0, 0.1], [2, 0.1]]]), image.segments[ring]).any()


def traces(image, faulted):
    """Each as its edges in order, their directions, and whether each end is a tip."""
    edges = np.flatnonzero(faulted)
    degree = np.bincount(image.edge_vertices[edges].ravel(), minlength=len(image.vertices))
    inner = (image.vertex_edges >= 0).all(axis=1)
    links = np.array([[e for e in image.vertex_edges[v] if faulted[e]] for v in np.flatnonzero(degree == 2)], int)
    graph = coo_array((np.ones(len(links)), tuple(links.reshape(-1, 2).T)), (faulted.size,) * 2)
    label = connected_components(graph, directed=False)[1]
    for own in (edges[label[edges] == n].tolist() for n in set(label[edges])):
        ends = [v for v in image.edge_vertices[own].ravel() if degree[v] != 2]
        path, steps = [ends[0] if ends else image.edge_vertices[own[0], 0]], []
        while own:
            own.remove(edge := next(e for e in own if path[-1] in image.edge_vertices[e]))
            steps.append((edge, 1 if image.edge_vertices[edge, 0] == path[-1] else -1))
            path.append(image.edge_vertices[edge].sum() - path[-1])
        yield *np.transpose(steps), [degree[v] == 1 and inner[v] for v in (path[0], path[-1])]


def test_the_chain_reproduces_the_enumerated_distribution_on_seven_pixels():
    image, rng = bands(2), np.random.default_rng(0)
    evidence = Evidence(np.zeros(12, int), rng.normal(0, 0.7, (12, 2, 3)), np.array([[0, 6]]), rng.normal(0, 1, (1, 5)))
    scales = {"throw_per_edge": 0.4, "throw_spread": 0.5, "throw_scatter": 0.6, "roughness": 0.7}
    potentials = {name: each / 3 for name, each in POTENTIALS.items()}
    prior = PatternPrior(potentials, 0.1, 1.0, 0.3, **{name: each / LEVELS for name, each in scales.items()})
    heights = np.insert(list(product((-1, 0, 1), repeat=6)), 3, 0, axis=1)
    steps = np.diff(heights[:, image.edge_pixels])[..., 0]
    heights, steps = (each[(np.abs(steps) <= 1).all(axis=1)] for each in (heights, steps))
    patterns, table, exact = np.array(list(product((0, 1), repeat=12))), prior.clique_table(), []
    for faulted in patterns:
        log = evidence.seismic[np.arange(12), faulted, steps + 1].sum(axis=1) - 0.1 * faulted.sum()
        log += evidence.wells[0, 2 + heights[:, 6] - heights[:, 0]] - (steps[:, faulted == 0] ** 2).sum(axis=1) / 0.98
        log -= table[np.r_[faulted, 0][image.cliques] @ 2 ** np.arange(12)].sum() + np.log(0.7) * (12 - faulted.sum())
        for edges, signs, tips in traces(image, faulted):
            x = (np.arange(edges.size) + 0.5) / edges.size
            profile = np.where(np.where(x < 0.5, *tips), 4 * x * (1 - x), 1)
            spread = 0.36 * np.eye(x.size) + 0.25 * np.outer(profile, profile)
            misses = [steps[:, edges] * signs - way * 0.4 * x.size * profile for way in (-1, 1)]
            both = [-(each @ np.linalg.inv(spread) * each).sum(axis=1) / 2 for each in misses]
            log += np.logaddexp(*both) - np.log(2) - np.linalg.slogdet(spread)[1] / 2
        exact.append(np.exp(log))
    exact = np.array(exact) / np.sum(exact)
    found = sample_patterns(image, evidence, prior, rng, 60_000, 30_000)
    counts = np.bincount(found.faulted @ 2 ** np.arange(12)[::-1], minlength=4096) / 30_000
    np.testing.assert_allclose(counts @ patterns, exact.sum(axis=1) @ patterns, atol=0.015)
    best = np.argsort(exact.sum(axis=1))[-10:]
    np.testing.assert_allclose(counts[best], exact.sum(axis=1)[best], rtol=0.25)
    np.testing.assert_allclose(
        LEVELS * (found.height - found.height[:, 3:4]).mean(0), exact.sum(0) @ heights, atol=0.03
    )


def test_a_preferred_strike_turns_the_priors_traces():
    image = covering_hexagons((30, 30), 2)
    count = len(image.edge_pixels)
    nothing = Evidence(np.zeros(count, int), np.zeros((count, 2, 9)), np.zeros((0, 2), int), np.zeros((0, 1)))
    along, shares = np.diff(image.segments, axis=1)[:, 0] @ [1, 1j], []
    for strike in (0, np.pi / 2):
        prior = PatternPrior(
            edge_cost=1.5, strike=strike, strike_preference=1, throw_per_edge=0, throw_spread=0, throw_scatter=0.2
        )
        faulted = sample_patterns(image, nothing, prior, np.random.default_rng(0), 200).faulted.mean(axis=0)
        shares.append(np.average(np.cos(np.angle(along)) ** 2, weights=faulted))
    assert shares[0] > shares[1] + 0.15


def test_the_faults_of_a_survey_like_the_papers_are_found_and_its_wells_agree():
    case = FaultedHorizon.draw(102)
    evidence = weigh_evidence(case.image, case.amplitude, 8, case.wells, case.reflectivity)
    found = sample_patterns(case.image, evidence, PatternPrior(), np.random.default_rng(0)).faulted.mean(axis=0) > 0.5
    assert (found != case.faulted)[case.observed].sum() <= 0.25 * case.faulted[case.observed].sum()
    log = stats.norm.rvs(size=40, random_state=0)
    pair = weigh_evidence(case.image, case.amplitude, 8, case.wells[:2], np.array([log[10:30], log[7:27]])).wells[0]
    assert pair.argmax() - pair.size // 2 == 3 * LEVELS
    with pytest.raises(ValueError, match="not all zero"):
        weigh_evidence(case.image, 0 * case.amplitude, 8, case.wells, case.reflectivity)
