"""Facies and salt in synthetic cubes whose seeds were not used for tuning, and marching against eikonalfm."""

import sys
import tempfile
from pathlib import Path

import eikonalfm
import numpy as np
from scipy import ndimage

from measuring import cpu_seconds
from updip.numerics.geobodies import travel_times

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from textured_surveys import centre_of, picked_classes, run, survey

from updip.numerics.synthetic.textures import TEXTURES, TexturedCube

SEEDS, SECTIONS = range(6), (24, 72)


def facies(seed: int, folder: Path) -> float:
    """Over every sample but those of the two sections, boundaries included."""
    cube = TexturedCube.draw(seed, TEXTURES[:5], (96, 128, 200))
    tables = survey(cube, folder) | {"seismic_facies": {"classes": picked_classes(cube, TEXTURES[:5], SECTIONS)}}
    found = run(tables, folder, "seismic_facies")["seismic_facies"]["facies"].values
    return float(np.delete(found - 1 == cube.facies, SECTIONS, 0).mean())


def overlaps(seed: int, folder: Path) -> list[float]:
    """From one seed at the salt's centre."""
    cube, methods = TexturedCube.salt(seed), ("hierarchy", "marching")
    bodies = [{"name": each, "method": each, "seeds": [centre_of(cube)]} for each in methods]
    found, true = run(survey(cube, folder) | {"geobodies": bodies}, folder, "geobodies")["geobodies"], cube.facies > 0
    return [
        float((true & (found[each].values > 0)).sum() / (true | (found[each].values > 0)).sum()) for each in methods
    ]


def marching() -> dict[str, float]:
    field = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((128, 128, 256)), 4)
    speed, seed = np.exp(0.5 * field / field.std()), (64, 64, 128)
    ours, theirs = (
        lambda: travel_times(speed, np.array([seed])),
        lambda: eikonalfm.fast_marching(speed, seed, (1, 1, 1), 1),
    )
    seconds = cpu_seconds(ours, theirs, rounds=5)
    return {
        "marching_speedup_vs_eikonalfm": seconds[1] / seconds[0],
        "marching_seconds": seconds[0],
        "marching_difference": float(np.max(np.abs(ours() - (times := theirs())) / np.maximum(times, 1))),
    }


def measure() -> dict[str, float]:
    accuracy, overlap = [], []
    for seed in SEEDS:
        for function, results in ((facies, accuracy), (overlaps, overlap)):
            with tempfile.TemporaryDirectory() as folder:
                results.append(function(seed, Path(folder)))
    hierarchy, marched = np.mean(overlap, axis=0).tolist()
    return {
        "facies_accuracy": float(np.mean(accuracy)),
        "facies_accuracy_worst": min(accuracy),
        "body_overlap": min(hierarchy, marched),
        "body_overlap_hierarchy": hierarchy,
        "body_overlap_marching": marched,
        "body_overlap_worst": float(np.min(overlap)),
    } | marching()
