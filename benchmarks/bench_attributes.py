"""The attribute kernels against SciPy and the `structure-tensor` package, and the stages on F3 and on ten of it."""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage
from structure_tensor import eig_special_3d, structure_tensor_3d
from threadpoolctl import threadpool_limits

from f3_cube import f3_amplitudes, write_f3
from measuring import cpu_seconds, run_updip
from updip.numerics.seismic import (
    estimate_orientation,
    estimate_tensor,
    gaussian_smooth,
    layer_parallel_smooth,
    local_variance,
)


def measure() -> dict[str, float]:
    with threadpool_limits(1):
        kernels = _kernels(f3_amplitudes()[128:256, 256:384].copy())
    return kernels | {"dip_error_degrees": _dip_error()} | _stages()


def _kernels(cube: np.ndarray) -> dict[str, float]:
    """Each peer's filters are cut at three sigmas, as Updip's are, which is shorter than their default."""
    orientation, inner = estimate_orientation(cube), (slice(14, -14),) * 3
    pairs = {
        "gaussian": (
            lambda: ndimage.gaussian_filter(cube, 2, mode="nearest", truncate=3),
            lambda: gaussian_smooth(cube, 2),
        ),
        "orientation": (
            lambda: eig_special_3d(structure_tensor_3d(cube, 0.8, 3, truncate=3)),
            lambda: estimate_tensor(cube, (3, 3, 3)).normal,
        ),
        "variance": (lambda: _plain_variance(cube), lambda: local_variance(cube, 9)),
    }
    for name in ("gaussian", "variance"):
        if not np.allclose(*(each()[inner] for each in pairs[name]), atol=1e-3):
            sys.exit(f"The two programs disagree on the {name}.")
    ratios = {name: np.divide(*cpu_seconds(*pair)) for name, pair in pairs.items()}
    scipy, guided, steered = cpu_seconds(
        pairs["gaussian"][0],
        lambda: layer_parallel_smooth(cube, orientation, 4),
        lambda: local_variance(cube, 9, orientation),
    )
    return {
        "gaussian_speedup_vs_scipy": ratios["gaussian"],
        "orientation_speedup_vs_structure_tensor": ratios["orientation"],
        "variance_speedup_vs_scipy": ratios["variance"],
        "dip_guided_cost_in_scipy_gaussians": guided / scipy,
        "steered_variance_cost_in_scipy_gaussians": steered / scipy,
        "scipy_gaussian_seconds": scipy,
    }


def _plain_variance(cube: np.ndarray) -> np.ndarray:
    coherent = ndimage.uniform_filter1d(ndimage.uniform_filter(cube, (3, 3, 1)) ** 2, 9)
    return 1 - coherent / np.maximum(ndimage.uniform_filter(cube**2, (3, 3, 9)), 1e-30)


def _dip_error() -> float:
    """Sinusoids of any azimuth and of 8 to 16 samples, under white noise of 0.3 of their RMS."""
    rng, errors = np.random.default_rng(2026), []
    for dip in np.radians(np.arange(0, 61, 5)):
        azimuth, period = rng.uniform(0, 2 * np.pi), rng.uniform(8, 16)
        normal = np.array([np.sin(dip) * np.cos(azimuth), np.sin(dip) * np.sin(azimuth), np.cos(dip)])
        wave = np.sin(2 * np.pi * np.tensordot(normal, np.indices((64, 64, 64)), 1) / period)
        found = estimate_tensor(wave + rng.normal(0, 0.3 * wave.std(), wave.shape)).normal
        errors.append(np.arcsin(np.linalg.norm(np.cross(found, normal, axisa=0), axis=-1)))
    return float(np.degrees(np.median(errors)))


def _stages() -> dict[str, float]:
    """The first run only fills the caches of Numba and Prefect."""
    with tempfile.TemporaryDirectory() as home:
        _, (seconds, peak), (large_seconds, large_peak) = (_run(Path(home), each) for each in ((1, 1), (1, 1), (5, 2)))
    return {
        "f3_peak_gb": peak,
        "f3_seconds": seconds,
        "time_growth_at_10x": large_seconds / seconds,
        "memory_growth_at_10x": large_peak / peak,
    }


def _run(home: Path, copies: tuple[int, int]) -> tuple[float, float]:
    """The seconds of the two stages, and the peak GB of the whole command."""
    folder = home / "study"
    folder.mkdir()
    write_f3(folder / "f3.sgy", copies)
    (folder / "study.toml").write_text('[seismic]\npath = "f3.sgy"\n')
    _, peak = run_updip("run", folder / "study.toml", "--until", "attributes", settings={"PREFECT_HOME": str(home)})
    stages = json.loads((folder / "results/run.json").read_text())["stages"]
    shutil.rmtree(folder)
    return sum(each["seconds"] for each in stages if each["name"] in ("precondition", "attributes")), peak
