"""The Egg model matched to OPM Flow's run of its base case, and the honesty of the range in twin experiments."""

import os
import runpy
import shutil
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import xarray as xr
from twin_fields import run_twin

from measuring import run_updip
from updip.datasets.ensemble import later_oil
from updip.numerics.matching.percentiles import p90_p50_p10

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "egg"
NOISE_SEED, TWINS, COMPARED, MEMBERS = 2, 40, 12, 40


def measure() -> dict[str, float]:
    figures, twins = egg(), run_twins(range(TWINS), MEMBERS)
    figures |= twin_figures(twins)
    cells = run_twins(range(COMPARED), MEMBERS, space="cells", localisation="distance")
    for space, own in (("facies", twins[:COMPARED]), ("cells", cells)):
        figures |= {f"{space}_{name}": value for name, value in twin_figures(own).items() if name.endswith("kept")}
    cautious = twin_figures(run_twins(range(COMPARED), MEMBERS, localisation="distance", leave_one_out=True))
    return figures | {f"leave_one_out_{name}": value for name, value in cautious.items()}


def egg() -> dict[str, float]:
    example, source = runpy.run_path(str(EXAMPLE / "prepare.py")), Path(os.environ["UPDIP_DATA"]) / "egg"
    with tempfile.TemporaryDirectory() as temporary:
        example["prepare"](source, (folder := Path(temporary)) / "inputs", NOISE_SEED)
        minutes, _ = run_updip("run", shutil.copy(EXAMPLE / "study.toml", folder), settings={})
        prior, posterior = (
            xr.open_zarr(folder / f"results/{name}.zarr", consolidated=False).load() for name in ("prior", "posterior")
        )
    oil = example["true_run"](source)["FOPT"]
    true = oil.iloc[-1] - oil[example["HISTORY_DAYS"]]
    errors = [
        float(abs(later_oil(each, posterior.attrs["history_end"]).median() / true - 1)) for each in (posterior, prior)
    ]
    before, after = posterior["median_misfit"].values[[0, -1]].tolist()
    return {
        "egg_misfit_reduction": 1 - after / before,
        "egg_misfit": after,
        "egg_forecast_error": errors[0],
        "egg_prior_forecast_error": errors[1],
        "egg_minutes": minutes,
    }


def run_twins(seeds: Sequence[int], members: int, **settings: object) -> list[dict[str, np.ndarray]]:
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"))
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        return list(pool.map(partial(run_twin, members=members, **settings), seeds))


def twin_figures(twins: list[dict[str, np.ndarray]]) -> dict[str, float]:
    truth, prior, posterior = (np.array([each[name] for each in twins]) for name in ("truth", "prior", "posterior"))
    before, (low, middle, high) = (p90_p50_p10(each.swapaxes(0, 1)) for each in (prior, posterior))
    coverage, connectivity = np.mean((low <= truth) & (truth <= high)), [each["connectivity"] for each in twins]
    return {
        "coverage": float(coverage),
        "coverage_gap": float(abs(coverage - 0.8)),
        "prior_coverage": float(np.mean((before[0] <= truth) & (truth <= before[2]))),
        "range_kept": float(np.mean((high - low) / (before[2] - before[0]))),
        "error_kept": float(np.abs(middle - truth).sum() / np.abs(before[1] - truth).sum()),
        "connectivity_kept": float(np.divide(*np.mean(connectivity, axis=0)[::-1])),
    }
