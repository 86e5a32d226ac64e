"""The whole workflow: time, memory and forecast error of the demo, and the time of the F3 example."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from measuring import run_updip
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.report.truth_scores import later_and_true_oil, later_oil_error

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "f3"


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as temporary:
        demo, f3 = Path(temporary) / "demo", Path(temporary) / "f3"
        subprocess.run([sys.executable, EXAMPLE / "prepare.py", f3 / "inputs"], check=True)
        shutil.copy(EXAMPLE / "study.toml", f3)
        demo_minutes, demo_peak_gb = _run_cold("demo", "--out", demo)
        truth, posterior = (
            xr.open_zarr(demo / name, consolidated=False) for name in ("truth.zarr", "results/posterior.zarr")
        )
        ranges = {
            f"demo_{name}_{case}": float(value) / 1e6
            for name, (members, true) in _volumes(posterior, truth).items()
            for case, value in zip(("p90", "p50", "p10", "truth"), (*p90_p50_p10(members), true), strict=True)
        }
        return ranges | {
            "demo_minutes": demo_minutes,
            "demo_forecast_error": abs(later_oil_error(posterior, truth, posterior.attrs["history_end"])),
            "demo_peak_gb": demo_peak_gb,
            "f3_minutes": _run_cold("run", f3 / "study.toml")[0],
        }


def _volumes(posterior: xr.Dataset, truth: xr.Dataset) -> dict[str, tuple[np.ndarray, float]]:
    in_place, true = (each["value"].sel(vector="FOIP").isel(date=0).values for each in (posterior, truth))
    return {
        "later_oil": later_and_true_oil(posterior, truth, posterior.attrs["history_end"]),
        "in_place": (in_place, float(true)),
    }


def _run_cold(*arguments: str | Path) -> tuple[float, float]:
    """With an empty Numba cache and a new Prefect database."""
    with tempfile.TemporaryDirectory() as home:
        return run_updip(*arguments, settings={"NUMBA_CACHE_DIR": f"{home}/numba", "PREFECT_HOME": f"{home}/prefect"})
