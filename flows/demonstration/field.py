"""Writing the demonstration field as the files that a user would have, with its truth kept apart."""

import datetime
import shutil
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS, GridDataset, grid_to_dataset, rock_to_dataset
from updip.datasets.production import MEASURED_VECTORS
from updip.datasets.survey import AXES, as_volume
from updip.datasets.truth import TruthDataset
from updip.formats.production.headings import ESSENTIAL
from updip.formats.production.history import write_production
from updip.formats.segy.writing import write_segy
from updip.formats.wells.logs import Logs, write_las
from updip.numerics.errors import InputError
from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.structure.fault_traces import FaultFaces
from updip.numerics.synthetic.field import SAMPLE_MS, Field
from updip.tasks.runtime.datasets import Source, write_dataset
from updip.tasks.simulation.member_simulation import simulate_plan
from updip.tasks.simulation.planned_wells import PlannedWell
from updip.tasks.simulation.planning import plan_dataset
from updip.tasks.simulation.simulation_parameters import Simulation
from updip.tasks.simulation.well_completions import vertical_completion
from updip.tasks.simulation.well_controls import controls, report_dates

_WELLS = {
    "P1": (0.30, 0.14),
    "P2": (0.48, 0.50),
    "P3": (0.34, 0.86),
    "P4": (0.84, 0.86),
    "I1": (0.08, 0.48),
    "I2": (0.86, 0.14),
    "I3": (0.90, 0.54),
}
"""Where each well aims for, as shares of the survey's sides."""
_WRITTEN = ("inputs", "truth.zarr", "study.toml")
_KELLY_BUSHING_M = 25.0
_NOISE_SHARE = 0.3
_FAULT_MULTIPLIER = 0.3
_START = datetime.date(2020, 1, 1)


@dataclass(frozen=True)
class _Size:
    traces: int
    samples: int
    layers: int
    history_years: int
    forecast_years: int
    members: int
    iterations: int


_FULL = _Size(traces=96, samples=128, layers=24, history_years=5, forecast_years=7, members=32, iterations=4)
_SMALL = _Size(traces=48, samples=96, layers=12, history_years=2, forecast_years=2, members=6, iterations=2)


def ensure_demo(folder: Path, seed: int, small: bool) -> Path:
    """Write the field unless the folder has it, and return its study file. A user's edits are never overwritten."""
    study = folder / "study.toml"
    truth = folder / "truth.zarr"
    if study.is_file() and truth.is_dir() and (folder / "inputs").is_dir():
        if not TruthDataset(Source(truth).open()).was_drawn_with(seed, small):
            raise InputError(
                f"{folder} holds a demonstration field of another seed or size. Choose another with --out."
            )
        return study
    for name in _WRITTEN:
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} exists, and the demo would replace it. Choose another folder with --out."
            )
    staging = folder / ".demo.partial"
    shutil.rmtree(staging, ignore_errors=True)
    write_demo(staging, seed, small)
    for name in _WRITTEN:
        (staging / name).rename(folder / name)
    staging.rmdir()
    return study


def write_demo(folder: Path, seed: int, small: bool) -> None:
    """Write `inputs/`, `truth.zarr` and `study.toml` into an empty folder."""
    size = _SMALL if small else _FULL
    rng = np.random.default_rng(seed)
    field = Field.draw(size.traces, size.samples, size.layers, rng)

    inputs = folder / "inputs"
    (inputs / "wells").mkdir(parents=True)
    lines = {"inline": 100 + np.arange(size.traces), "crossline": 500 + np.arange(size.traces)}
    volume = as_volume(field.seismic(_NOISE_SHARE, rng), lines["inline"], lines["crossline"], field.z, field.lattice)
    write_segy(inputs / "survey.sgy", volume, ibm=True)
    traces = {name: _drill(field, aim) for name, aim in _WELLS.items()}
    for name, trace in traces.items():
        _write_well(inputs / "wells", name, field, trace, rng)
    parameters = _development(field, traces, size)
    summary = _produce(field, traces, parameters, size)
    write_production(inputs / "production.csv", _gauged(summary[: 12 * size.history_years + 1], rng), "%.1f")
    write_dataset(
        _truth(field, summary).assign_coords(lines).assign_attrs(seed=seed, small=small), folder / "truth.zarr"
    )
    (folder / "study.toml").write_text(_study_text(parameters, size, seed), encoding="utf-8")


def _drill(field: Field, aim: tuple[float, float]) -> tuple[int, int]:
    """Choose the trace near the aim with the most sand and no fault beside it, among those that centre a column."""
    size = field.top_ms.shape[0]
    faulted = np.argwhere(field.deformation.fault_id(field.deformation.reference_ms + np.arange(-40, 41, 8), 2))[:, :2]
    traces = np.argwhere(np.ones((size // 2, size // 2), bool)) * 2 + 1
    clear = np.linalg.norm(traces[:, None] - faulted[::5], axis=2).min(axis=1) >= 4
    sand = np.minimum(field.reservoir.facies.mean(axis=2)[tuple(traces.T)], 0.35)
    merit = sand - 3 * np.linalg.norm(traces / size - aim, axis=1) + clear
    i, j = traces[merit.argmax()]
    return int(i), int(j)


def _write_well(folder: Path, name: str, field: Field, trace: tuple[int, int], rng: np.random.Generator) -> None:
    well = field.well(*trace, rng)
    x, y = field.lattice.to_map(*trace)
    write_las(folder / f"{name}.las", name, Logs(well.depth + _KELLY_BUSHING_M, well.curves))
    track = [(x, y, depth, depth + _KELLY_BUSHING_M) for depth in (-_KELLY_BUSHING_M, well.depth[-1] + 10)]
    np.savetxt(folder / f"{name}.track", np.array(track), "%.2f", header="x y depth measured_depth (m)")
    shots = np.column_stack([well.checkshot_depth + _KELLY_BUSHING_M, well.checkshot_ms / 1000])
    np.savetxt(folder / f"{name}_checkshots.txt", shots, "%.4f", header="measured_depth (m) two_way_time (s)")
    tops = {"Top Reservoir": well.top_depth, "Base Reservoir": well.base_depth}
    lines = [f"{depth + _KELLY_BUSHING_M:.2f} {top}\n" for top, depth in tops.items()]
    (folder / f"{name}_tops.txt").write_text("".join(lines), encoding="utf-8")


def _development(field: Field, traces: dict[str, tuple[int, int]], size: _Size) -> Simulation:
    """Plan rates that pass about 0.6 pore volumes in the field's life, with injection replacing what is produced."""
    pore_volume = (field.reservoir.porosity * np.diff(field.layer_depths, axis=2)).sum() * field.lattice.spacing.prod()
    daily = 0.6 * pore_volume / (365 * 12)
    wells = []
    for name, trace in traces.items():
        x, y = field.lattice.to_map(*trace)
        if name.startswith("P"):
            control = {"role": "producer", "rate_m3_per_day": round(daily / 4.2, -1), "pressure_limit_bar": 120}
        else:
            control = {"role": "injector", "rate_m3_per_day": round(daily / 3, -1), "pressure_limit_bar": 280}
        wells.append(PlannedWell.model_validate({"name": name, "x_m": float(x), "y_m": float(y), **control}))
    datum = round(float(field.layer_depths.mean()), -1)
    return Simulation(
        start_date=_START,
        forecast_years=size.history_years + size.forecast_years,
        datum_depth_m=datum,
        initial_pressure_bar=200,
        oil_water_contact_m=round(float(np.quantile(field.layer_depths, 0.93))),
        wells=tuple(wells),
    )


def _produce(field: Field, traces: dict[str, tuple[int, int]], parameters: Simulation, size: _Size) -> xr.DataArray:
    """Simulate the true rock and structure on 50 m columns, with no upscaling."""
    columns = (slice(1, None, 2),) * 2
    faults = FaultFaces(*field.deformation.fault_faces(np.arange(size.traces)[columns[0]]))
    pillar_xy = np.stack(field.lattice.to_map(*(2 * np.indices((size.traces // 2 + 1,) * 2))), axis=-1)
    porosity = field.reservoir.porosity[columns]
    permeability = field.reservoir.permeability_md[columns]
    grid = grid_from_columns(pillar_xy, field.layer_depths[columns], faults, np.ones(porosity.shape, bool))
    multipliers = [np.where(each > 0, _FAULT_MULTIPLIER, 1.0) for each in faults.by_axis]
    dates = report_dates(parameters, None)
    cells = grid_to_dataset(grid, faults, multipliers)
    completions = [vertical_completion(GridDataset(cells), i // 2, j // 2) for i, j in traces.values()]
    plan = plan_dataset(parameters, completions, dates, controls(parameters.wells, dates, None, 200, []))
    rock = rock_to_dataset(porosity, np.multiply.outer([1, 1, 0.1], permeability))
    rock["net_to_gross"] = (CELLS, field.reservoir.facies[columns].astype(np.float32))  # The shale holds no oil.
    return simulate_plan(cells, rock, plan.data)["value"]


def _gauged(summary: xr.DataArray, rng: np.random.Generator) -> xr.Dataset:
    """Give the history as measured: rates with 3% of noise, and pressures with 1 bar."""
    history = xr.Dataset(coords={"date": summary["date"].values[1:], "well": list(_WELLS)})
    columns = summary[1:].to_pandas()
    for name in ESSENTIAL:
        keyword = MEASURED_VECTORS[name]
        true = columns.reindex(columns=[f"{keyword}:{well}" for well in _WELLS]).to_numpy()
        history[name] = (
            ("date", "well"),
            true + rng.standard_normal(true.shape) * (1 if keyword == "WBHP" else 0.03 * true),
        )
    return history


def _truth(field: Field, summary: xr.DataArray) -> xr.Dataset:
    """Build the dataset that `TruthDataset` describes."""
    maps = AXES[:2]
    depths = field.layer_depths
    pore_volume = (field.reservoir.porosity * np.diff(depths, axis=2)).sum() * field.lattice.spacing.prod()
    return xr.Dataset(
        {
            "signal": (AXES, field.seismic(0, np.random.default_rng(0))),
            "fault_id": (AXES, field.deformation.fault_id(field.z, least_throw_ms=SAMPLE_MS)),
            "top_time": (maps, field.top_ms),
            "base_time": (maps, field.top_ms + field.thickness_ms),
            "top_depth": (maps, depths[:, :, 0]),
            "facies": ((*maps, "layer"), field.reservoir.facies),
            "wavelet": ("lag", field.wavelet(np.arange(-60.0, 61))),
            "value": summary,
        },
        {"z": field.z, "lag": np.arange(-60.0, 61)},
        {"pore_volume": float(pore_volume), "nearest_scenario": "wide, north-north-east"},
    )


def _study_text(parameters: Simulation, size: _Size, seed: int) -> str:
    logged = "\n".join(
        f'[[wells]]\nname = "{name}"\nlogs = "inputs/wells/{name}.las"\ntrajectory = "inputs/wells/{name}.track"\n'
        f'checkshots = "inputs/wells/{name}_checkshots.txt"\ntops = "inputs/wells/{name}_tops.txt"\n'
        for name in _WELLS
    )
    planned = "\n".join(
        f'[[simulation.wells]]\nname = "{well.name}"\nrole = "{well.role}"\n'
        f"rate_m3_per_day = {well.rate_m3_per_day:g}\npressure_limit_bar = {well.pressure_limit_bar:g}\n"
        for well in parameters.wells
    )
    template = files("updip.flows.demonstration").joinpath("demo_study.toml.in").read_text(encoding="utf-8")
    return template.format(
        seed=seed, size=size, simulation=parameters, fault_multiplier=_FAULT_MULTIPLIER, logged=logged, planned=planned
    )
