"""The whole workflow: time, memory and forecast error of the demo, and the time of the F3 example."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import xarray as xr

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
    """Wall minutes and peak GB of a command with two workers, an empty Numba cache and a new Prefect database.

    Memory is the sum of the resident sets, so libraries that the processes share count once for each.
    """
    with tempfile.TemporaryDirectory() as home:
        environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
        environment |= {"NUMBA_CACHE_DIR": f"{home}/numba", "PREFECT_HOME": f"{home}/prefect"}
        started, peak = time.perf_counter(), 0
        command = psutil.Popen([Path(sys.executable).with_name("updip"), *arguments, "--workers", "2"], env=environment)
        while command.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in (command, *command.children(recursive=True))))
            time.sleep(0.2)
        if command.returncode:
            sys.exit(f"updip {arguments[0]} exited with status {command.returncode}")
        return (time.perf_counter() - started) / 60, peak / 1e9
