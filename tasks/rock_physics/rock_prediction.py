"""Stage `rock_prediction`: rock types, porosity and permeability from the inverted impedance, within the reservoir."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from updip.datasets.impedance import ImpedanceDataset
from updip.datasets.rock_physics import RockPhysicsDataset
from updip.numerics.inversion.rock_types import predict_rock
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.halos import Block, blocks_of, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

# The prediction depends on the impedance alone, so it is tabulated once, for all that rock can have, in kg/m2/s.
_LOG_IMPEDANCES = np.linspace(np.log(1e6), np.log(3e7), 4000)


@dataclass(frozen=True)
class _Table:
    """One predicted volume."""

    values: np.ndarray
    """At each of `_LOG_IMPEDANCES`."""
    attributes: dict[str, str]


def run(_: Parameters, context: Context) -> Outcome:
    source = context.inputs["impedance"]
    impedance = ImpedanceDataset(source.open())
    rock = RockPhysicsDataset(context.inputs["rock_physics"].load())
    tables, warnings = _tabulate(rock, impedance.error)

    volume = impedance.data["impedance"]
    chunks = chunks_of(source, "impedance")
    predicted = map_blocks(partial(_predict, source, tables), blocks_of(volume.shape, chunks))
    volumes = {name: predicted.volume(name, chunks, table.attributes) for name, table in tables.items()}
    stored, sums = context.scratch_with({"rock_prediction": xr.Dataset(volumes, volume.coords)}, predicted.sums())
    if not sums["samples"]:
        warnings.append("The reservoir lies outside impedance.window_ms, so no rock is predicted.")
        return Outcome(stored, {}, warnings)
    figures = {f"Mean {name.replace('_', ' ')}": sums[f"sum of {name}"] / sums["samples"] for name in tables}
    return Outcome(stored, figures, warnings)


def _tabulate(rock: RockPhysicsDataset, impedance_error: float) -> tuple[dict[str, _Table], list[str]]:
    """Tabulate each volume that the logs allow, by its variable's name, and warn of the others."""
    predicted = predict_rock(rock.rock_types, _LOG_IMPEDANCES, impedance_error)
    sand_probability = predicted.probability[rock.data["type_is_sand"].values].sum(axis=0)
    tables = {"sand_probability": _Table(sand_probability, {"units": "1"})}
    names = rock.data["type"].values.tolist()
    if len(names) > 2:  # Of two types, the probability of sand says all.
        for n, name in enumerate(names):
            variable = f"probability_{n + 1}_{re.sub('[^A-Za-z0-9]+', '_', name)}"
            tables[variable] = _Table(predicted.probability[n], {"units": "1", "rock_type": name})

    warnings = []
    for name, values, unit in (("porosity", predicted.porosity, "1"), ("permeability", predicted.permeability, "mD")):
        if np.isfinite(values).all():
            tables[name] = _Table(values, {"units": unit})
        else:
            warnings.append(f"No {name} is predicted, as a rock type has no log of it.")
    return tables, warnings


def _predict(source: Source, tables: Mapping[str, _Table], block: Block) -> Iterator[tuple[str, np.ndarray | float]]:
    """Look up one block of each volume. The rock types are the reservoir's, and would mislead above and below it."""
    z = source.open()["z"].values[block.whole[2]]
    impedance = block.read(source, "impedance")
    top = block.read(source, "reservoir_top_time")[:, :, None]
    base = block.read(source, "reservoir_base_time")[:, :, None]
    inside = (z >= top) & (z <= base) & (impedance > 0)
    log_impedance = np.log(impedance[inside])
    yield "samples", log_impedance.size
    for name, table in tables.items():
        values = np.full(impedance.shape, np.nan, np.float32)
        values[inside] = np.interp(log_impedance, _LOG_IMPEDANCES, table.values)
        yield name, values
        yield f"sum of {name}", float(values[inside].sum(dtype=float))


STAGE = Stage("rock_prediction", run, needs=("rock_physics", "impedance"), gives=("rock_prediction",))
