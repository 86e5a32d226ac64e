from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest

from updip.numerics.grids import block_edges, group_layers, permeability_tensor, power_mean, upscale_permeability
from updip.numerics.grids.global_upscaling import Network, calibrate_links
from updip.numerics.grids.pseudo_curves import fit_fingering, with_fingering
from updip.numerics.simulation import Corey, Fluids, Model, Period, Phase, State, Well, simulate


def upscaled(permeability, thickness=1.0, method=upscale_permeability, width=(30.0, 20.0)):
    sizes = np.broadcast_to(np.array([*width, 1])[:, None, None, None], (3, *permeability.shape)).copy()
    sizes[2] = thickness
    edges = block_edges(permeability.shape, permeability.shape)
    return method(np.stack([permeability] * 3), sizes, edges).squeeze()


def test_layers_upscale_to_their_arithmetic_mean_along_and_harmonic_mean_across():
    layers, thickness = np.array([500, 2, 80.0]), np.array([1, 3, 2.0])
    expected = [np.average(layers, weights=thickness)] * 2 + [1 / np.average(1 / layers, weights=thickness)]
    np.testing.assert_allclose(upscaled(np.broadcast_to(layers, (2, 4, 3)), thickness), expected)
    tensor = upscaled(np.broadcast_to(layers, (2, 4, 3)), thickness, permeability_tensor)
    np.testing.assert_allclose(tensor, np.diag(expected), atol=1e-7)


def test_random_rock_upscales_to_within_the_wiener_bounds_and_a_barrier_seals():
    rock = np.exp(np.random.default_rng(0).normal(3, 1.5, (4, 3, 5)))
    assert (upscaled(rock) > 1 / np.mean(1 / rock)).all()
    assert (upscaled(rock) < rock.mean()).all()
    tensor = upscaled(rock, method=permeability_tensor)
    np.testing.assert_allclose(tensor, tensor.T, atol=1e-8)
    assert 1 / np.mean(1 / rock) < np.linalg.eigvalsh(tensor).min() < np.linalg.eigvalsh(tensor).max() < rock.mean()
    rock[2] = 0
    assert upscaled(rock)[0] < 1e-4 < 1 < upscaled(rock)[1]


@pytest.mark.parametrize("method", [upscale_permeability, permeability_tensor])
def test_a_checkerboard_converges_to_the_geometric_mean(method):
    found = [
        upscaled(np.kron([[1, 4], [4, 1]], np.ones((n, n)))[:, :, None], 1, method, (1, 1)).flat[0] for n in (2, 6, 18)
    ]
    assert found[0] < found[1] < found[2] < 2
    assert found[2] == pytest.approx(2, rel=0.015)


def test_slanting_beds_give_a_tensor_along_them():
    i, j = np.indices((32, 32))
    tensor = upscaled(np.where((i - j) % 32 < 16, 9.0, 1)[:, :, None], 1, permeability_tensor, (1, 1))
    values, vectors = np.linalg.eigh(tensor[:2, :2])
    np.testing.assert_allclose(values, [1.8, 5], rtol=0.05)
    assert vectors[0, 1] == pytest.approx(vectors[1, 1])


def test_uneven_blocks_are_each_solved_as_if_alone():
    rock = np.exp(np.random.default_rng(0).normal(3, 1.5, (3, 11, 25, 7)))
    edges = block_edges(rock.shape[1:], (3, 2, 3))
    found = upscale_permeability(rock, np.ones(rock.shape), edges)
    for block in np.ndindex(found.shape[1:]):
        own = rock[:, *(slice(*each[n : n + 2]) for each, n in zip(edges, block, strict=True))]
        alone = upscale_permeability(own, np.ones(own.shape), [[0, n] for n in own.shape[1:]])
        np.testing.assert_allclose(found[:, *block], alone.ravel())


@pytest.mark.parametrize(("power", "mean"), [(1, 12.25), (0, 8), (-1, 4 / (1 + 3 / 16)), (0.5, 3.25**2)])
def test_power_means_are_weighted(power, mean):
    edges = block_edges((1, 1, 2), (1, 1, 2))
    assert power_mean(np.array([[[1.0, 16]]]), np.array([[[1.0, 3]]]), edges, power).item() == pytest.approx(mean)


def test_layer_groups_have_the_least_variance_of_all_that_keep_the_zones():
    values = np.random.default_rng(0).standard_normal((5, 9)).cumsum(axis=1)
    choices = [[0, *each, 9] for each in combinations(range(1, 9), 3) if 7 in each]
    best = min(choices, key=lambda edges: sum((b - a) * values[:, a:b].var(axis=1).sum() for a, b in pairwise(edges)))
    assert group_layers(values, np.ones(values.shape), 4, [7]).tolist() == best


def flood(conductance):
    """Layers that run from an injector to a producer, with no flow between them."""
    cells = np.arange(conductance.size).reshape(conductance.shape)
    fluids = Fluids(
        *(Phase(name, 1000, viscosity, 1, 1e-10, 2e7) for name, viscosity in (("water", 5e-4), ("oil", 1e-3)))
    )
    first, links = cells[:-1].ravel(), 2 / (1 / conductance[:-1] + 1 / conductance[1:]).ravel()
    pores = np.full(cells.size, 1e5 / cells.size)
    model = Model(pores, 0 * pores, first, cells[1:].ravel(), links, [fluids], [Corey().table()], axis=0 * first)
    wells = [
        Well("I", cells[0], conductance[0], 0, 1e9, {"water": 5e-4}, "water"),
        Well("P", cells[-1], conductance[-1], 0, 2e7),
    ]
    return (
        model,
        State(np.full(cells.size, 2e7), np.full(cells.size, 0.2)),
        [Period(2e7 * n, wells) for n in range(1, 11)],
    )


def test_global_upscaling_repeats_the_pressures_and_fingering_the_oil():
    rock = 1e-12 * np.exp(np.random.default_rng(0).normal(0, 0.5, (40, 4))) * [8, 3, 1, 0.4]
    fine, (model, start, schedule), block = flood(rock), flood(np.full((10, 1), 1e-12)), np.arange(160) // 16
    networks = Network.of(fine[0], fine[2], 2e7), Network.of(model, schedule, 2e7)
    faces, factors = calibrate_links(*networks, block)
    model = replace(model, transmissibility=model.transmissibility * faces[0, :-1])
    wells = [replace(well, index=well.index * each) for well, each in zip(schedule[0].wells, factors, strict=True)]
    schedule = [replace(each, wells=wells) for each in schedule]
    assert networks[1].pressure[-2] > 2 * networks[0].pressure[-2]
    assert Network.of(model, schedule, 2e7).pressure[-2] == pytest.approx(networks[0].pressure[-2], rel=0.02)
    fingered = with_fingering(
        model, fit_fingering(*fine[:2], model, (networks[0], networks[1].scaled(faces, factors)), block, 2e8)
    )
    true, plain, found = (
        simulate(*each).vectors()["FOPT"][-1] for each in (fine, (model, start, schedule), (fingered, start, schedule))
    )
    assert abs(found / true - 1) < 0.08 < 0.15 < plain / true - 1
