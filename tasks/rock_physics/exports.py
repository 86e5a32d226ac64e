"""How the wells' ties are exported."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.placement import descending
from updip.datasets.typed import Datasets, units_of
from updip.datasets.wells import WellsDataset
from updip.formats.exports import Export, Exports
from updip.formats.tables.writing import write_csv


def export_ties(name: str, data: Datasets) -> Exports:
    """Export the tied times as a table that can be read as checkshots, and the wavelet."""
    yield "time_depth", Export(data[name], {".csv": partial(_write_time_depth, WellsDataset(data["wells"]))})
    yield "wavelet", Export(data[name], {".csv": _write_wavelet})


def _write_time_depth(wells: WellsDataset, path: Path, ties: xr.Dataset) -> None:
    level = "twt_ms" if units_of(ties["z"]) == "ms" else "seismic_depth_m"
    tables = []
    for n, name in enumerate(wells.names):
        time = ties["time"].values[n]
        kept = np.isfinite(time) & descending(wells.depth[n])
        columns = {"md_m": wells.measured_depth[n, kept], "tvdss_m": wells.depth[n, kept], level: time[kept]}
        tables.append(pd.DataFrame({"well": name, **columns}))
    write_csv(path, pd.concat(tables))


def _write_wavelet(path: Path, ties: xr.Dataset) -> None:
    lag = ties["lag"]
    write_csv(path, pd.DataFrame({f"lag_{units_of(lag)}": lag.values, "amplitude": ties["wavelet"].values}))
