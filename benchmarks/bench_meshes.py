"""ADER on the examples of Käser and Iske (2005), and how closely meshes follow true faults and horizons."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from measuring import cpu_seconds
from updip.datasets.mesh import MeshDataset
from updip.numerics.grids import meshes
from updip.numerics.synthetic.faulted_cube import FaultedCube

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from textured_surveys import pick, run, survey

from ader_examples import DISTORTIONS, five_spot, five_spot_error, smooth_error
from faulted_sections import alignment, faulted_section, mesh_of

BOOK, IMAGES, CUBES, INLINES = 5.6576e-3, range(10), range(300, 303), (24, 48, 72)
LEVELS = {"advection": (3, 4), "burgers": (3, 4, 5)}


def measure() -> dict[str, float]:
    return convergence() | saving() | on_images() | on_seismic() | growth()


def convergence() -> dict[str, float]:
    figures, finest, as_far_as_the_book = {}, [], []
    for problem, kind, order in ((p, k, o) for p in LEVELS for k in DISTORTIONS for o in (2, 3, 4)):
        errors = np.array([smooth_error(problem, kind, level, order) for level in LEVELS[problem]])
        orders = np.log2(errors[:-1] / errors[1:])
        figures[f"{problem}_{kind}_{order}"] = float(orders[-1])
        finest.append(order - orders[-1])
        as_far_as_the_book.append(order - orders[0])
    return {
        "ader_order_shortfall": float(max(0, *finest)),
        "ader_order_shortfall_at_128": float(max(0, *as_far_as_the_book)),
        "ader2_error_vs_book": smooth_error("advection", "regular", 3, 2) / BOOK,
    } | figures


def saving() -> dict[str, float]:
    uniform = [five_spot(halvings, 2, adaptive=False)[1] for halvings in (8, 6, 4)]
    _, adaptive = five_spot(8, 2, adaptive=True)
    errors, error = [five_spot_error(each) for each in uniform], five_spot_error(adaptive)
    cells = np.exp(np.interp(np.log(error), np.log(errors), np.log([len(each.mesh) for each in uniform])))
    return {
        "five_spot_cell_saving": float(cells / adaptive.most_cells),
        "five_spot_error": error,
        "five_spot_cells": adaptive.most_cells,
        "five_spot_overshoot": float(max(adaptive.values.max() - 1, -adaptive.values.min())),
    }


def on_images() -> dict[str, float]:
    kinds = {"": {}, "_unaligned": {"aligned": False}, "_voronoi": {"voronoi": True}}
    cases = [(meshes.enhance_edges(image), lines) for image, lines in map(faulted_section, IMAGES)]
    return {
        f"mesh_alignment{name}": float(np.mean([alignment(mesh_of(mask, **kind), lines) for mask, lines in cases]))
        for name, kind in kinds.items()
    }


def on_seismic() -> dict[str, float]:
    """Through Updip's own faults, and its horizons at a seed on each of the two markers."""
    near = []
    for seed in CUBES:
        cube = FaultedCube.draw(seed, 0.3)
        i, j = np.argwhere(np.isfinite(cube.markers).all(axis=0))[cube.markers[0].size // 4]
        names = [{"name": name, "seed": pick(i, j, each[i, j])} for name, each in zip("ab", cube.markers, strict=True)]
        with tempfile.TemporaryDirectory() as temporary:
            tables = survey(cube, folder := Path(temporary)) | {"named_horizons": names}
            for inline in INLINES:
                table = {"inline": pick(inline, 0, 0)[0], "horizons": ["a", "b"]}
                cells = MeshDataset(run(tables | {"mesh": table}, folder, "mesh")["mesh"]).cells
                places = [np.column_stack([np.arange(len(each)), each]) for each in cube.markers[:, inline]]
                places = np.vstack([*places, np.argwhere(cube.fault_mask()[inline])])
                near += list(cells.distance_to_faces(places[np.isfinite(places[:, 1])]) <= 1)
    return {"mesh_alignment_seismic": float(np.mean(near))}


def growth() -> dict[str, float]:
    mask = meshes.enhance_edges(faulted_section(0)[0])
    small, large = (np.tile(mask, (count, count)) for count in (2, 8))
    short, long = cpu_seconds(lambda: mesh_of(small), lambda: mesh_of(large), rounds=1)
    return {"mesh_time_growth_at_16x": long / short}
