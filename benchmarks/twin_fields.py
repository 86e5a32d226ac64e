"""Twin experiments on small channelled fields. The truth is no member, and is simulated on the geological grid."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from in_memory import held, run_stage

from updip.datasets.ensemble import PriorDataset
from updip.datasets.grid import CELLS, grid_to_dataset
from updip.datasets.plan import PlanDataset
from updip.datasets.rock_physics import UNDIVIDED
from updip.numerics.geostats.channels import ChannelGeometry, channel_model
from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.matching.level_sets import connectivity
from updip.numerics.structure.fault_traces import FaultFaces
from updip.tasks.geomodel import upscaling
from updip.tasks.geomodel.gridding_parameters import FaciesRock, Gridding, TypeRock
from updip.tasks.geomodel.member_rock import draw_rock
from updip.tasks.geomodel.rock_distributions import LOGS
from updip.tasks.geomodel.rock_statistics import rock_statistics
from updip.tasks.matching import history_matching
from updip.tasks.matching.matching_parameters import HistoryMatching
from updip.tasks.matching.observations import observe
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation import simulation
from updip.tasks.simulation.member_simulation import simulate_plan
from updip.tasks.simulation.planned_wells import PlannedWell
from updip.tasks.simulation.simulation_parameters import Simulation

SHAPE, CELL_M, LAYER_M, HISTORY_MONTHS, YEARS = (24, 24, 4), 30.0, 3.0, 18, 3
CHANNELS = ChannelGeometry(0.45, 130, 7, 60, azimuth_spread_degrees=25)
COLUMNS = {"I1": (6, 12), "I2": (17, 11), "P1": (2, 3), "P2": (3, 20), "P3": (21, 2), "P4": (20, 21)}
PRODUCERS = [name for name in COLUMNS if name[0] == "P"]
ROCK = Gridding(
    sand=FaciesRock(porosity=0.24, porosity_std=0.03, permeability_md=400, log10_permeability_std=0.3),
    shale=FaciesRock(porosity=0.05, porosity_std=0.01, permeability_md=2, log10_permeability_std=0.3),
    facies=(TypeRock(name="shale", net_to_gross=1),),  # At 2 mD it is poor pay, and takes part in the flood.
    lateral_range_m=300,
)
PLAN = Simulation(
    forecast_years=YEARS,
    initial_pressure_bar=200,
    wells=tuple(
        PlannedWell(name=name, x_m=CELL_M * (i + 0.5), y_m=CELL_M * (j + 0.5), **controls)
        for name, (i, j) in COLUMNS.items()
        for controls in [
            {"role": "producer", "pressure_limit_bar": 180}
            if name in PRODUCERS
            else {"role": "injector", "rate_m3_per_day": 200, "pressure_limit_bar": 400}
        ]
    ),
)


@dataclass(frozen=True)
class Twin:
    seed: int
    inputs: dict[str, Source]
    """Of the stage `history_matching`."""
    truth: xr.Dataset
    """Its `value` and its `facies`."""
    readings: pd.DataFrame


def make_twin(seed: int, members: int) -> Twin:
    inputs, rng = _geology(), np.random.default_rng([seed, 0])
    seeds = np.random.SeedSequence([seed, 1]).spawn(members + 1)
    true_rock, *rocks = (draw_rock(inputs["grid"], inputs["rock_statistics"], _facies(rng), each) for each in seeds)
    inputs["rock"] = held(xr.concat(rocks, "member").assign_coords(member=np.arange(members)))
    run_stage(upscaling.STAGE, upscaling.Upscaling(block_layers=2), inputs, seed)
    run_stage(simulation.STAGE, PLAN, inputs, seed)
    truth = simulate_plan(inputs["grid"].load(), true_rock, inputs["fine_plan"].load())
    readings = _readings(truth, inputs["plan"].load(), np.random.default_rng([seed, 2]))
    return Twin(seed, inputs, truth.assign(facies=true_rock["facies"]), readings)


def match_twin(twin: Twin, **settings: Any) -> dict[str, np.ndarray]:
    """Each producer's oil and water after the history, over ([member], phase, well), and figures of the match."""
    inputs = dict(twin.inputs)
    with tempfile.TemporaryDirectory() as folder:
        twin.readings.to_csv(path := Path(folder) / "readings.csv", index=False)
        parameters = HistoryMatching.model_validate({"observations": {"path": path, "units": "metric"}} | settings)
        run_stage(history_matching.STAGE, parameters, inputs, twin.seed)
    prior, posterior = inputs["prior"].load(), inputs["posterior"].load()
    # Only a simulation grid is common to all methods. A cell of it is sand if it is nearer to that than to shale.
    blocks = [inputs[name].load()["permeability_i"].values for name in ("simulation_rock", "matched_rock")]
    return {
        "truth": _later(twin.truth),
        "prior": _later(prior),
        "posterior": _later(posterior),
        "misfit": posterior["median_misfit"].values[[0, -1]],
        "connectivity": np.array([np.mean([connectivity(own > 100) for own in each]) for each in blocks]),
    }


def run_twin(seed: int, members: int, **settings: Any) -> dict[str, np.ndarray]:
    return match_twin(make_twin(seed, members), **settings)


def _later(run: xr.Dataset) -> np.ndarray:
    totals = [run["value"].sel(vector=[f"{each}:{well}" for well in PRODUCERS]).values for each in ("WOPT", "WWPT")]
    return np.stack([each[..., -1, :] - each[..., HISTORY_MONTHS, :] for each in totals], axis=-2)


def _geology() -> dict[str, Source]:
    none = np.zeros(SHAPE[:2], int)
    pillars = CELL_M * np.stack(np.indices((SHAPE[0] + 1, SHAPE[1] + 1)), axis=-1)
    depths = np.broadcast_to(2000 + LAYER_M * np.arange(SHAPE[2] + 1), (*SHAPE[:2], SHAPE[2] + 1))
    cells = grid_from_columns(pillars, depths, FaultFaces(none, none), np.ones(SHAPE, bool), 0.1)
    grid = grid_to_dataset(cells, FaultFaces(none, none), [none + 1.0] * 2).assign_attrs(fault_names=[])
    grid = grid.assign(box_cell=(CELLS, np.arange(none.size * SHAPE[2]).reshape(SHAPE)))
    grid = grid.assign(layer_zone=("k", np.zeros(SHAPE[2], int))).assign_coords(zone=["reservoir"])
    grid = grid.assign_attrs(type_names=["shale", "sand", UNDIVIDED])
    unlogged = xr.Dataset({f"well_{name}": (CELLS, np.full(SHAPE, -1)) for name in ("facies", "type", *LOGS)})
    unlogged = unlogged.assign(layer_zone=grid["layer_zone"]).assign_coords(grid.coords)
    moments = {
        f"{kind}{log}_{each}": ("type", [np.nan] * 2)
        for kind in ("", "type_")
        for log in LOGS
        for each in ("mean", "std")
    }
    types = {"type_is_sand": ("type", [False, True]), "type_is_substitution": ("type", [False, False])}
    logs = xr.Dataset(moments | types, {"type": ["shale", "sand"]})
    statistics = rock_statistics(ROCK, held(grid), held(unlogged), held(logs))
    empty = held(xr.Dataset(coords={"well": []}))
    return {"grid": held(grid), "rock_statistics": held(statistics), "wells": empty, "zone": empty}


def _facies(rng: np.random.Generator) -> Source:
    """Every well meets sand."""
    while True:
        facies = channel_model(SHAPE, CELL_M * np.eye(2), LAYER_M, CHANNELS, rng)
        if all(facies[column].any() for column in COLUMNS.values()):
            return held(xr.Dataset({"rock_type": (CELLS, facies)}))


def _readings(truth: xr.Dataset, plan: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    """Monthly rates of the producers and pressures of the injectors, with the errors that a study assumes."""
    vectors = [f"{each}:{name}" for name in COLUMNS for each in (("WOPR", "WWPR") if name in PRODUCERS else ["WBHP"])]
    table = truth["value"].sel(vector=vectors)[1 : HISTORY_MONTHS + 1].to_series().rename("value").reset_index()
    exact = observe(
        table.assign(place=""), PriorDataset(truth.expand_dims("member")), PlanDataset(plan), HistoryMatching()
    )
    noisy = exact.observed + exact.measurements().draw_errors(1, rng)[:, 0]
    return pd.DataFrame({"date": exact.data["when"], "vector": exact.data["name"], "value": noisy.clip(0)})
