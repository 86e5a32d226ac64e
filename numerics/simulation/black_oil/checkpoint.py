"""All that a simulation remembers at the end of a period, so that another can go on from there."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from updip.numerics.checks import require
from updip.numerics.simulation.black_oil.simulator import Simulator
from updip.numerics.simulation.black_oil.wells import Closure
from updip.numerics.simulation.black_oil.workovers import Action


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
        arrays["scanning"] = simulator.rock.scanning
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
            "closure": asdict(wells.closures[number]),
            "totals": {stream: values[number] for stream, values in totals.totals.items() if values[number]},
            "guide_rate": float(np.nan_to_num(simulator.groups.formula_rates[number])),
            "cells": wells.connections.cell[own].tolist(),
            "connection_rates": totals.connection_rates[own].tolist(),
            "connection_totals": totals.connection_totals[own].tolist(),
        }
    closings = [asdict(action) | {"well": wells.names[action.well]} for action in simulator.pending]
    arrays = {name: values.copy() for name, values in _remembered(simulator).items()}
    return Checkpoint(
        arrays,
        {
            "time": simulator.time,
            "time_step": simulator.time_steps.wanted,
            "last_jump": simulator.time_steps.last_jump,
            "closings": closings,
            "guide_time": max(simulator.groups.formula_time, -1e30),
            "wells": by_well,
        },
    )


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
        simulator.groups.formula_rates[number] = stored["guide_rate"]
        first, last = wells.bores.start[number : number + 2]
        for connection, cell in enumerate(wells.connections.cell[first:last].tolist(), start=first):
            if cell in stored["cells"]:
                place = stored["cells"].index(cell)
                simulator.totals.connection_rates[connection] = stored["connection_rates"][place]
                simulator.totals.connection_totals[connection] = stored["connection_totals"][place]
    wells.adopt(ended[0])

    for name, values in _remembered(simulator).items():
        if name in checkpoint.arrays:
            require(values.shape == checkpoint.arrays[name].shape, "the model has other cells than the earlier run's")
            values[...] = checkpoint.arrays[name]
    simulator.time = time
    simulator.time_steps.wanted = checkpoint.facts["time_step"]
    simulator.time_steps.last_jump = checkpoint.facts["last_jump"]
    simulator.groups.formula_time = checkpoint.facts["guide_time"]
    for action in checkpoint.facts["closings"]:
        number = wells.names.index(action["well"])
        simulator.pending.append(Action(number, action["reason"], action["cause"], tuple(action["completions"])))
    simulator.fluids.exponents[:] = ended[0].exchange.exponents
    simulator.newton.start_again()
