"""All that a simulation remembers at the end of a period, so that another can go on from there."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from updip.numerics.checks import require
from updip.numerics.simulation.black_oil.simulator import Simulator
from updip.numerics.simulation.black_oil.wells import Closure


@dataclass(frozen=True)
class Checkpoint:
    """A simulation's memory. The wells go by name, so a later schedule may have others too."""

    arrays: dict[str, np.ndarray]
    facts: dict[str, Any]
    """The rest, in a form that JSON can hold."""


def _remembered(simulator: Simulator) -> dict[str, np.ndarray]:
    """Give the arrays of the cells and the aquifers that change with time, as views that can be written to."""
    size = simulator.model.size
    arrays = {
        "unknowns": simulator.cells.unknowns,
        "third_unknown": simulator.cells.third_unknown,
        "amounts": simulator.newton.amounts,
        "influx": simulator.aquifers.cumulative_influx,
        **{f"tracer {name}": values[:size] for name, values in simulator.tracers.items()},
    }
    if simulator.remembers_saturations:
        arrays["most_oil"] = simulator.fluids.most_oil
        arrays["turning_point"] = simulator.rock.turning_point
        arrays["scanning_shift"] = simulator.rock.scanning_shift
    if not all(rock.is_reversible for rock in simulator.model.compaction):
        arrays["lowest_pressure"] = simulator.pores.lowest_pressure
    if simulator.wells.period.exchange.is_limited:
        arrays["most_ratio"] = simulator.fluids.most_ratio
    return arrays


def checkpoint_of(simulator: Simulator) -> Checkpoint:
    """Copy what a simulation remembers."""
    wells = simulator.wells
    totals = simulator.totals
    by_well = {}
    for number, name in enumerate(wells.names):
        own = slice(*wells.bores.start[number : number + 2])
        by_well[name] = {
            "closure": vars(wells.closures[number]) | {"completions": list(wells.closures[number].completions)},
            "totals": {stream: values[number] for stream, values in totals.totals.items() if values[number]},
            "cells": wells.connections.cell[own].tolist(),
            "connection_totals": totals.connection_totals[own].tolist(),
        }
    arrays = {name: values.copy() for name, values in _remembered(simulator).items()}
    return Checkpoint(arrays, {"time": simulator.time, "time_step": simulator.time_steps.wanted, "wells": by_well})


def resume(simulator: Simulator, checkpoint: Checkpoint) -> None:
    """Put a new simulation of the same model into a checkpoint's state. Its `run` then starts with the next period."""
    time = checkpoint.facts["time"]
    ended = [period for period in simulator.schedule if period.end_time == time]
    require(ended, "the schedule has no report step at the time of the restart")
    wells = simulator.wells
    for name, stored in checkpoint.facts["wells"].items():
        if name not in wells.names:
            require(not stored["totals"], f"the schedule lacks the well {name}, which flowed before the restart")
            continue
        number = wells.names.index(name)
        wells.closures[number] = Closure(**stored["closure"])
        for stream, total in stored["totals"].items():
            simulator.totals.totals[stream][number] = total
        by_cell = dict(zip(stored["cells"], stored["connection_totals"], strict=True))
        for connection in range(*wells.bores.start[number : number + 2]):
            simulator.totals.connection_totals[connection] = by_cell.get(wells.connections.cell[connection], 0)
    wells.adopt(ended[0])

    for name, values in _remembered(simulator).items():
        if name in checkpoint.arrays:
            require(values.shape == checkpoint.arrays[name].shape, "the model has other cells than the earlier run's")
            values[...] = checkpoint.arrays[name]
    simulator.time = time
    simulator.time_steps.wanted = checkpoint.facts["time_step"]
    simulator.fluids.exponents[:] = ended[0].exchange.exponents
    simulator.newton.start_again()
