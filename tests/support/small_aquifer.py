"""A small domed aquifer, and noisy surveys of a plume in it. The benchmark `storage` uses this too."""

import numpy as np

from updip.datasets.survey import as_volume
from updip.flows.study.file import build_study
from updip.flows.workflow import STAGES, plan_jobs
from updip.formats.segy.writing import write_segy
from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.lattice import Lattice
from updip.tasks.runtime.store.entries import Store
from updip.tasks.storage.storage_parameters import StorageFluids
from updip.tasks.storage.storage_seismic import Earth, StorageSeismic

WEST, SOUTH, SIDE_M, DATES = 430_000, 6_470_000, 1000, ("2021-01-01", "2022-01-01")
TIME_MS, ABOVE_MS, BELOW_MS = np.arange(560, 1400, 4.0), (590, 800), (1050, 1320)


def aquifer(folder, models, columns=10, layers=3, cells=3):
    """The tables of a study, whose tops are written into the folder."""
    x, y = np.indices((21, 21)).reshape(2, -1) * SIDE_M / 20
    for n in range(layers):
        depth = 850 + 25 * n + 25 * (np.hypot(x - 460 - 30 * n, 0.8 * (y - 540)) / 500) ** 2
        np.savetxt(
            folder / f"top{n}.csv", np.c_[WEST + x, SOUTH + y, depth], "%.2f", ",", header="x,y,depth", comments=""
        )
    tops = [{"name": f"L{n}", "top": f"top{n}.csv"} for n in range(layers)]
    well = {"x_m": WEST + 510, "y_m": SOUTH + 510, "rate_tonnes_per_day": 250}
    return {
        "storage_grid": {"layers": tops, "column_m": SIDE_M / columns, "cells_per_layer": cells},
        "storage_flow": {"start_date": "2020-01-01", "end_date": DATES[1], "report_dates": DATES}
        | {"injectors": [well], "models": models},
    }


def run(tables, folder, *overrides):
    """Every stage in this process. Gives the datasets' sources, and the stages' manifests."""
    study, entries = build_study(tables, overrides, "the study", folder), {}
    for name, planned in plan_jobs(study, Store(folder / "store"), STAGES).items():
        (job := planned.after(entries)).run()
        entries[name] = job.result
    sources = {name: source for entry in entries.values() for name, source in entry.sources().items()}
    return sources, {name: entry.manifest() for name, entry in entries.items()}


def shoot(sources, member, modulus, rng, noise_share=0.2):
    """A base survey and the monitors, with four traces in a column; and the true pull-down at each trace."""
    earth, wavelet = Earth(sources["storage_grid"], StorageSeismic(), StorageFluids()), Wavelet.ricker(30)
    saturation, grid = sources["plumes"].member(member).open()["saturation"].values, earth.grid.open()
    saturation = np.concatenate([0 * saturation[:1], saturation])
    delays, spikes = earth.pull_down(saturation, np.array([modulus]))[0], np.r_[520:820:3, 1030:1440:3]
    strength, dip = 0.03 * rng.standard_normal(spikes.size), grid["edges"].values[..., :1] - 860
    lattice = Lattice(np.array([WEST, SOUTH]) + grid.column_m / 4, np.eye(2) * grid.column_m / 2)
    surveys = []
    for own, delay in zip(saturation, delays, strict=True):
        times = spikes + 0.3 * dip + delay[..., None] * (spikes > 900)
        around = wavelet(TIME_MS[:, None] - times[..., None, :]) @ strength
        traces = (earth.traces(own, modulus, TIME_MS) + around).repeat(2, 0).repeat(2, 1)
        noise = rng.standard_normal(traces.shape) @ wavelet(TIME_MS - TIME_MS[:, None])
        traces += noise_share * around.std() * noise / noise.std()
        lines = 1 + np.arange(len(traces))
        surveys.append(as_volume(traces.astype(np.float32), lines, 100 + lines, TIME_MS, lattice))
    return surveys, delays[1:].repeat(2, 1).repeat(2, 2)


def time_lapse(folder, surveys):
    """The table for surveys, which are written into the folder."""
    for name, survey in zip(("base", *DATES), surveys, strict=True):
        write_segy(folder / f"{name}.sgy", survey)
    monitors = [{"date": each, "seismic": {"path": f"{each}.sgy"}} for each in DATES]
    return {"time_lapse": {"base": {"path": "base.sgy"}, "window_ms": BELOW_MS, "monitors": monitors}}
