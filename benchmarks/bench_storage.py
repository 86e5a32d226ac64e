"""Ten leakage models, each simulated by both engines, and twenty rankings against surveys of OPM Flow's plumes."""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from small_aquifer import aquifer, run, shoot, time_lapse

TWINS, SEED = 20, 12
MODELS = [
    *({"name": f"I {md}", "shales": "semi-permeable", "permeability_md": md} for md in (0.02, 0.04, 0.08, 0.16, 0.32)),
    *({"name": f"II {md}", "shales": "holed", "permeability_md": md, "holes_per_km2": 30} for md in (1, 2, 4, 8, 16)),
]


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as temporary, ProcessPoolExecutor(2, get_context("spawn")) as pool:
        folder, rng = Path(temporary), np.random.default_rng(SEED)
        tables = aquifer(folder, [each | {"members": 1} for each in MODELS], 20, 4, 4) | {"seed": SEED}
        both = [pool.submit(run, tables, folder, f"storage_flow.engine={each}") for each in ("updip", "opm-flow")]
        own, truth = (each.result()[0] for each in both)
        firsts, errors = [], []
        for n in range(TWINS):
            surveys, delay = shoot(truth, n % len(MODELS), np.exp(rng.uniform(np.log(0.01), np.log(0.4))), rng)
            found = run(tables | time_lapse(folder, surveys), folder)[0]
            firsts.append(found["ranking"].open()["rank"].values[n % len(MODELS)] == 1)
            errors.append(found["pull_down"].open()["pull_down"].values - delay)
        ours, theirs = (
            (mass := each["plumes"].open()["mass"].values[:, -1]) / mass.sum(axis=1, keepdims=True)
            for each in (own, truth)
        )
    is_spread = (theirs > 0.1).sum(axis=1) >= 3
    return {
        "ranking_accuracy": float(np.mean(firsts)),
        "pull_down_error_ms": float(np.sqrt(np.mean(np.square(errors)))),
        "plume_error_vs_flow": float(np.abs(ours - theirs)[is_spread].max()),
        "plume_decks": int(is_spread.sum()),
    }
