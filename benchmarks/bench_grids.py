"""Reek against OPM Flow, upscaling of SPE10, and a conditional Gaussian field against GSTools."""

import os
import tempfile
import time
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import gstools
import numpy as np
from reek_deck import compare_with_flow
from scipy import sparse
from scipy.sparse.linalg import spsolve
from threadpoolctl import threadpool_limits

from measuring import cpu_seconds
from spe10_deck import write_spe10
from updip.formats.decks.reading import Deck, read_deck
from updip.formats.notes import Notes
from updip.numerics.geostats import GaussianModel, Variogram
from updip.numerics.grids import block_edges, upscale_permeability
from updip.numerics.grids.coarsening import block_numbers, coarsen
from updip.numerics.grids.geometry import cell_sizes, corner_points, find_connections
from updip.numerics.grids.global_upscaling import Network, calibrate_links
from updip.numerics.grids.pseudo_curves import fit_fingering, with_fingering
from updip.numerics.simulation import Model, Period, State, peaceman_index, simulate
from updip.numerics.structure.fault_traces import FaultFaces

DATA = Path(os.environ["UPDIP_DATA"]).resolve()
BLOCK, UNSEEN_SEED, WELL_RADIUS_M = (6, 5, 2), 1000, 0.3048


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        figures = compare_with_flow(DATA, Path(folder), UNSEEN_SEED) | _upscaling_speed() | _field_speed()
        for name, layers in (("tarbert", slice(0, 10)), ("upper_ness", slice(75, 85))):
            errors = _oil_errors(read_deck(write_spe10(DATA, Path(folder) / name, layers), Notes()))
            figures |= {f"spe10_{name}_{kind}": each for kind, each in errors.items()}
    return figures | {
        "spe10_upscaled_oil_error": max(figures["spe10_tarbert_global"], figures["spe10_upper_ness_global"])
    }


def _oil_errors(deck: Deck) -> dict[str, float]:
    """The largest difference in cumulative oil at any report, over the fine run's final value."""
    fine, schedule, start = deck.model, deck.schedule, float(deck.initial.pressure.mean())
    local, wells, block = _coarse_model(deck)
    networks = Network.of(fine, schedule, start), Network.of(local, wells, start)
    faces, factors = calibrate_links(*networks, block)
    links = faces[local.axis, local.first]
    perforations = np.split(factors, np.cumsum([each.cells.size for each in wells[0].wells]))
    fitted = [replace(well, index=well.index * each) for well, each in zip(wells[0].wells, perforations, strict=False)]
    model = replace(local, transmissibility=local.transmissibility * links)
    fitted = [replace(each, wells=fitted) for each in wells]
    fingering = fit_fingering(
        fine, deck.initial, model, (networks[0], networks[1].scaled(faces, factors)), block, schedule[-1].end_time
    )
    means = (np.bincount(block, each * fine.pore_volume) / local.pore_volume for each in vars(deck.initial).values())
    initial, true = State(*means), simulate(fine, deck.initial, schedule).vectors()["FOPT"]
    cases = {
        "sealed": (local, wells),
        "without_fingering": (model, fitted),
        "global": (with_fingering(model, fingering), fitted),
    }
    return {
        name: float(np.abs(simulate(each, initial, periods).vectors()["FOPT"] - true).max() / true[-1])
        for name, (each, periods) in cases.items()
    }


def _coarse_model(deck: Deck) -> tuple[Model, list[Period], np.ndarray]:
    rock, edges = deck.rock, block_edges(deck.rock.grid.shape, BLOCK)
    coarse = coarsen(rock.grid, FaultFaces(*np.zeros((2, *rock.grid.shape[:2]), int)), edges)
    grid, points, number = coarse.grid, corner_points(coarse.grid), coarse.grid.active.cumsum() - 1
    block, links = number[block_numbers(coarse.owner, edges[2])[rock.grid.active]], find_connections(grid, points)
    permeability = upscale_permeability(rock.permeability * rock.grid.active, rock.sizes, edges)
    model = Model(
        np.bincount(block, deck.model.pore_volume),
        grid.corners.mean(axis=(3, 4, 5))[grid.active],
        number[links.first],
        number[links.second],
        links.transmissibility(permeability),
        deck.model.fluids,
        deck.model.curves,
        axis=links.axis,
    )
    wells, own = [], (permeability[:, grid.active], cell_sizes(points)[:, grid.active])
    for well in deck.schedule[0].wells:
        cells = np.unique(block[well.cells])
        wells.append(replace(well, cells=cells, index=peaceman_index(*(each[:, cells] for each in own), WELL_RADIUS_M)))
    return model, [replace(each, wells=wells) for each in deck.schedule], block


def _upscaling_speed() -> dict[str, float]:
    arrays, size = np.load(DATA / "spe10_model2/spe10_model2.npz"), np.array([20.0, 10, 2])
    permeability = np.array([arrays[name].T for name in ("permx_md", "permx_md", "permz_md")], float, order="C")
    sizes, edges = size[:, None, None, None] + 0 * permeability, block_edges(permeability.shape[1:], BLOCK)
    [own], started = cpu_seconds(lambda: upscale_permeability(permeability, sizes, edges)), time.process_time()
    peer = [
        _by_scipy(permeability[:, *(slice(*each) for each in ends)], size) for ends in product(*map(pairwise, edges))
    ]
    seconds, ours = time.process_time() - started, upscale_permeability(permeability, sizes, edges).reshape(3, -1)
    np.testing.assert_allclose(ours, np.transpose(peer), rtol=0.01, atol=1e-4)
    return {"upscaling_seconds": own, "upscaling_speedup_vs_scipy": seconds / own}


def _by_scipy(permeability: np.ndarray, size: np.ndarray) -> list[float]:
    half = 2 * permeability * (size.prod() / size**2)[:, None, None, None]
    number = np.arange(permeability[0].size).reshape(permeability.shape[1:])
    first, second = (
        np.concatenate([number.swapaxes(0, n)[part].ravel() for n in range(3)]) for part in (slice(-1), slice(1, None))
    )
    link = np.concatenate(
        [1 / (1 / each[:-1] + 1 / each[1:]).ravel() for each in (half[n].swapaxes(0, n) for n in range(3))]
    )
    rows, columns = np.r_[first, second, number.ravel()], np.r_[second, first, number.ravel()]
    inner, found = np.bincount(np.r_[first, second], np.r_[link, link]), []
    for axis in range(3):
        inlet, outlet = np.zeros((2, *number.shape))
        inlet.swapaxes(0, axis)[0], outlet.swapaxes(0, axis)[-1] = half[axis].swapaxes(0, axis)[[0, -1]]
        matrix = sparse.csc_array((np.concatenate([-link, -link, inner + (inlet + outlet).ravel()]), (rows, columns)))
        extent = size * number.shape
        found.append(spsolve(matrix, inlet.ravel()) @ outlet.ravel() * extent[axis] ** 2 / extent.prod())
    return found


def _field_speed() -> dict[str, float]:
    """Both sides set up their model and solve their kriging within the time."""
    rng, shape, ranges = np.random.default_rng(UNSEEN_SEED), (100, 100, 20), (30.0, 20.0, 5.0)
    cells = np.column_stack(np.unravel_index(rng.choice(200_000, 200, replace=False), shape))
    values = rng.standard_normal(200)

    def own() -> np.ndarray:
        model = GaussianModel.of(shape, Variogram(ranges))
        return model.condition(model.draw(rng), cells, values)

    def peer() -> np.ndarray:
        kriging = gstools.krige.Simple(gstools.Spherical(dim=3, len_scale=list(ranges)), cells.T, values)
        return gstools.CondSRF(kriging).structured([np.arange(each) for each in shape], seed=1)

    gstools.config.NUM_THREADS = 1
    ours, theirs = cpu_seconds(own, peer, rounds=1)
    return {"gaussian_field_seconds": ours, "gaussian_field_speedup_vs_gstools": theirs / ours}
