"""Faults and horizons on the public faulted cubes and on Updip's own, their cost, and the whole of F3."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import segyio
from scipy import ndimage
from threadpoolctl import threadpool_limits

from f3_cube import f3_amplitudes, write_f3
from measuring import cpu_seconds, run_updip
from updip.numerics.seismic import estimate_orientation, layer_parallel_smooth
from updip.numerics.structure import extract_faults, measure_displacement
from updip.numerics.synthetic.faulted_cube import FaultedCube

DATA = Path(os.environ["UPDIP_DATA"]).resolve()
NOISE = {"clean": 0.3, "noisy": 0.7}
UNSEEN_SEEDS = range(1000, 1010)


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        figures = {f"{name}_{kind}": value for kind in NOISE for name, value in _scores(home, kind).items()}
        settings = {"PREFECT_HOME": str(home / "prefect")}
        minutes, peak = run_updip("interpret", write_f3(home / "f3.sgy"), "--out", home / "f3", settings=settings)
    with threadpool_limits(1):
        return figures | {"f3_minutes": minutes, "f3_peak_gb": peak} | _throws() | _costs()


def _scores(home: Path, kind: str) -> dict[str, float]:
    """From the command with its defaults, by the scoring tool that comes with the data."""
    cube, tool = DATA / "faulted_cubes" / kind, DATA.parent / "tools/score_interpretation.py"
    run_updip("interpret", cube / "cube.sgy", "--out", home / kind, settings={"PREFECT_HOME": str(home / "prefect")})
    return json.loads(subprocess.check_output([sys.executable, tool, home / kind / "results", cube / "truth.npz"]))


def _conditioned(amplitude: np.ndarray) -> np.ndarray:
    return layer_parallel_smooth(amplitude, estimate_orientation(amplitude), 1.0)


def _throws() -> dict[str, float]:
    """Over the points of all surfaces that lie on a true fault. One whose throw is unknown counts as the worst."""
    errors = []
    for cube in (FaultedCube.draw(seed, noise) for seed in UNSEEN_SEEDS for noise in NOISE.values()):
        amplitude = _conditioned(cube.amplitude)
        faults = extract_faults(amplitude)
        for mesh, found in zip(faults.meshes, measure_displacement(amplitude, faults), strict=True):
            true = cube.throw_at(mesh.points)
            errors.append(np.abs(found.throw - true)[np.isfinite(true)])
    error = np.nan_to_num(np.concatenate(errors), nan=np.inf, posinf=np.inf)
    known = error[np.isfinite(error)]
    return {
        "throw_error_samples": float(np.median(error)),
        "throw_known_share": known.size / error.size,
        "throw_over_2_samples_out_share": float((known > 2).mean()),
    }


def _costs() -> dict[str, float]:
    """The smoothing and both orientations count. SciPy's filter is that of the `attributes` benchmark."""
    cubes = {kind: segyio.tools.cube(str(DATA / "faulted_cubes" / kind / "cube.sgy")) for kind in NOISE}
    costs = {}
    for name, cube in (cubes | {"f3": f3_amplitudes()[:128, 128:256].copy()}).items():
        own, scipy = cpu_seconds(
            lambda cube=cube: extract_faults(_conditioned(cube)),
            lambda cube=cube: ndimage.gaussian_filter(cube, 2, mode="nearest", truncate=3),
        )
        costs[f"fault_cost_{name}"] = own / scipy
    return costs | {"fault_cost_in_scipy_gaussians": max(costs.values())}
