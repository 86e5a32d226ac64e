"""The whole workflow: time, memory and forecast error of the demo, and the time of the F3 example."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import xarray as xr

from measuring import run_updip
from updip.report.truth_scores import later_oil_error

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
        return {
            "demo_minutes": demo_minutes,
            "demo_forecast_error": abs(later_oil_error(posterior, truth, posterior.attrs["history_end"])),
            "demo_peak_gb": demo_peak_gb,
            "f3_minutes": _run_cold("run", f3 / "study.toml")[0],
        }


def _run_cold(*arguments: str | Path) -> tuple[float, float]:
    """With an empty Numba cache and a new Prefect database."""
    with tempfile.TemporaryDirectory() as home:
        return run_updip(*arguments, settings={"NUMBA_CACHE_DIR": f"{home}/numba", "PREFECT_HOME": f"{home}/prefect"})
