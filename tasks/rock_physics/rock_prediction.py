"""Stage `rock_prediction`: rock types, porosity and permeability from the inverted impedance, within the reservoir."""

import re
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import xarray as xr

from updip.numerics.inversion.rock_types import predict_rock
from updip.tasks.rock_physics.rock_physics import rock_types_of
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.halos import Block, blocks_of, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_LEVELS = np.linspace(np.log(1e6), np.log(3e7), 4000)


def run(_: Parameters, context: Context) -> Outcome:
    source, rock = context.inputs["impedance"], context.inputs["rock_physics"].load()
    impedance, warnings = source.open(), []
    found = predict_rock(rock_types_of(rock), _LEVELS, float(impedance["error"]))
    tables = {"sand_probability": found.probability[rock["type_is_sand"].values].sum(axis=0)}
    variables: dict[str, dict[str, str]] = {"sand_probability": {"units": "1"}}
    for n, name in enumerate(rock["type"].values.tolist() if rock.sizes["type"] > 2 else ()):
        variable = f"probability_{n + 1}_{re.sub('[^A-Za-z0-9]+', '_', name)}"
        tables[variable], variables[variable] = found.probability[n], {"units": "1", "rock_type": name}
    for name, values, unit in (("porosity", found.porosity, "1"), ("permeability", found.permeability, "mD")):
        if np.isfinite(values).all():
            tables[name], variables[name] = values, {"units": unit}
        else:
            warnings.append(f"No {name} is predicted, as a rock type has no log of it.")
    chunks = chunks_of(source, "impedance")
    predicted = map_blocks(partial(_predict, source, tables), blocks_of(impedance["impedance"].shape, chunks))
    volumes = {name: predicted.volume(name, chunks, attrs) for name, attrs in variables.items()}
    prediction = xr.Dataset(volumes, impedance["impedance"].coords)
    stored, sums = context.scratch_with({"rock_prediction": prediction}, predicted.sums())
    if not sums["samples"]:
        warnings.append("The reservoir lies outside impedance.window_ms, so no rock is predicted.")
    figures = {f"Mean {name.replace('_', ' ')}": sums[f"sum of {name}"] / max(sums["samples"], 1) for name in tables}
    return Outcome(stored, figures if sums["samples"] else {}, warnings)


def _predict(
    source: Source, tables: Mapping[str, np.ndarray], block: Block
) -> Iterator[tuple[str, np.ndarray | float]]:
    """The rock types are those of the reservoir, and would mislead above and below it."""
    z, impedance = source.open()["z"].values[block.whole[2]], block.read(source, "impedance")
    top, base = (block.read(source, f"reservoir_{end}_time")[:, :, None] for end in ("top", "base"))
    inside = (z >= top) & (z <= base) & (impedance > 0)
    level = np.log(impedance[inside])
    yield "samples", level.size
    for name, table in tables.items():
        values = np.full(impedance.shape, np.nan, np.float32)
        values[inside] = np.interp(level, _LEVELS, table)
        yield name, values
        yield f"sum of {name}", float(values[inside].sum(dtype=float))


STAGE = Stage("rock_prediction", run, needs=("rock_physics", "impedance"), gives=("rock_prediction",))
