"""Small demonstration fields, from their seismic to a matched forecast with uncertain structure."""

import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from updip.flows.demonstration.field import ensure_demo
from updip.flows.study.file import load_study
from updip.flows.workflow import plan_jobs, stages_until
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.store.entries import Entry, Store

SEAL = 'least=0.03, greatest=3, transform="log"'
SETTINGS = (
    "structural_uncertainty={}",
    "inversion.members=32",
    "upscaling={block_columns=1, block_layers=1}",
    f'simulation.uncertain=[{{key="fault_multiplier.F1", {SEAL}}}, {{key="fault_multiplier.F2", {SEAL}}}]',
    'history_matching={iterations=4, localisation="distance", leave_one_out=true}',
)
PRODUCERS = "P1", "P2", "P3", "P4"


def run_field(seed: int) -> dict[str, np.ndarray]:
    """Each producer's oil and water after the history, over ([member], phase, well), and the oil in place."""
    with tempfile.TemporaryDirectory() as temporary:
        folder, entries = Path(temporary), dict[str, Entry]()
        study = load_study(ensure_demo(folder, seed, small=True), SETTINGS)
        for name, planned in plan_jobs(study, Store(folder / "store"), stages_until("history_matching", study)).items():
            (job := planned.after(entries)).run()
            entries[name] = job.result
        runs = {
            "truth": Source(folder / "truth.zarr").load(),
            "prior": entries["simulation"].sources()["prior"].load(),
            "posterior": entries["history_matching"].sources()["posterior"].load(),
        }
    in_place, true = (runs[name]["value"].sel(vector="FOIP").values[..., 0] for name in ("posterior", "truth"))
    later = {name: _later(each, runs["posterior"].attrs["history_end"]) for name, each in runs.items()}
    return later | {"in_place": in_place, "true_in_place": true}


def _later(run: xr.Dataset, history_end: str) -> np.ndarray:
    totals = [run["value"].sel(vector=[f"{each}:{well}" for well in PRODUCERS]) for each in ("WOPT", "WWPT")]
    return np.stack([(each.isel(date=-1) - each.sel(date=history_end)).values for each in totals], axis=-2)
