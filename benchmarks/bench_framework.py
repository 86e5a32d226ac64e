"""The structural framework: on both Drogon fields, on exact horizons of awkward shapes, and on cubes without faults."""

import os
import runpy
import shutil
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from framework_fields import OVERBURDEN_M_PER_MS, SHAPES, Field, blemished_field

from updip.datasets.grid import GridDataset
from updip.datasets.placement import nearest_traces
from updip.datasets.survey import SurveyDataset
from updip.datasets.zone import ZoneDataset
from updip.flows.study.file import load_study
from updip.flows.workflow import plan_jobs, stages_until
from updip.tasks.geomodel.grid_building import build_grid
from updip.tasks.geomodel.gridding_parameters import GridShape
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.store.entries import Entry, Store

DATA = Path(os.environ["UPDIP_DATA"]).resolve()
EXAMPLE = Path(__file__).resolve().parents[1] / "examples/drogon_field/study.toml"
COLUMN_HEIGHT_M = 25  # The contact lies this far below the crest.
UNFAULTED_SEEDS = range(100, 110)


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as temporary:
        home = Path(temporary)
        figures = {}
        for name in "ab":
            figures |= {f"{figure}_{name}": value for figure, value in drogon(home / name, name).items()}
        for name in SHAPES:
            figures |= {f"{figure}_{name}": value for figure, value in exact_horizons(home / name, name).items()}
        false_faults = sum(false_faults_in(home / str(seed), seed) for seed in UNFAULTED_SEEDS)

    def over_cases(figure: str) -> list[float]:
        return [value for name, value in figures.items() if name.startswith(f"{figure}_")]

    worst = {figure: max(over_cases(figure)) for figure in ("top_error_m", "pick_misfit_ms", "rock_volume_error")}
    worst |= {figure: min(over_cases(figure)) for figure in ("top_picked_share", "worst_tie")}
    return worst | {"false_faults": false_faults} | figures


def run_to_zone(study_file: Path) -> dict[str, Source]:
    """Run a study with its defaults in this process. The grid's shape depends on no later stage."""
    study = load_study(study_file)
    entries: dict[str, Entry] = {}
    for name, planned in plan_jobs(study, Store(study_file.parent / "store"), stages_until("zone", study)).items():
        job = planned.after(entries)
        job.run()
        entries[name] = job.result
    return {name: source for entry in entries.values() for name, source in entry.sources().items()}


def drogon(folder: Path, name: str) -> dict[str, float]:
    field = DATA / "drogon_fields" / name
    folder.mkdir()
    (folder / "inputs").symlink_to(field / "inputs")
    (folder / "fluids").symlink_to(field.parent / "fluids")
    results = run_to_zone(Path(shutil.copy(EXAMPLE, folder)))
    grid = build_grid(GridShape(), results)
    truth = np.load(field / "truth/maps.npz")
    # The tool also scores the rock, which this benchmark does not build and whose score it does not use.
    no_rock = xr.Dataset({"porosity": grid["active"].astype(float).expand_dims("member")})
    scores = runpy.run_path(str(DATA.parent / "tools/score_field.py"))["score_model"](grid, no_rock, truth)

    oil = truth["holds_oil"]
    zone = results["zone"].load()
    i, j, _ = nearest_traces(zone, truth["x"][oil], truth["y"][oil])
    ties = results["ties"].load()
    return {
        "top_error_m": float(scores["top_error_m"]),
        "top_picked_share": float(zone["top_misfit"].notnull().values[i, j].mean()),
        "worst_tie": float(ties["correlation"].drop_sel(well="A4").min(skipna=False)),  # A4 is horizontal.
    }


def exact_horizons(folder: Path, name: str) -> dict[str, float]:
    field = Field.shaped(name)
    results = run_to_zone(field.write(folder, imported=True))
    zone = ZoneDataset(results["zone"].load())
    i, j, _ = nearest_traces(
        SurveyDataset(results["seismic"].open()).data, zone.data["x"].values, zone.data["y"].values
    )
    misfit = np.abs([zone.top_time - field.top[i, j], zone.base_time - field.base[i, j]]).max()
    contact_m = OVERBURDEN_M_PER_MS * field.top[field.base > field.top].min() + COLUMN_HEIGHT_M
    volume = rock_above(GridDataset(build_grid(GridShape(), results)), contact_m)
    return {"pick_misfit_ms": float(misfit), "rock_volume_error": abs(volume / field.rock_above(contact_m) - 1)}


def rock_above(grid: GridDataset, contact_m: float) -> float:
    """Sum the active cells' volumes, each by the share of it that lies above a depth, at 8 x 8 places in it."""
    places = (np.arange(8) + 0.5) / 8
    weights = np.column_stack([1 - places, places])
    top, base = np.einsum("nabe,pa,qb->enpq", grid.data["corners"].values[grid.active], weights, weights)
    share = (contact_m - top).clip(0, base - top).sum(axis=(1, 2)) / (base - top).sum(axis=(1, 2))
    return float(share @ grid.data["bulk_volume"].values[grid.active])


def false_faults_in(folder: Path, seed: int) -> int:
    field, cube = blemished_field(seed)
    zone = ZoneDataset(run_to_zone(field.write(folder, cube))["zone"].load())
    return int(np.count_nonzero(np.union1d(*zone.faults.by_axis)))
