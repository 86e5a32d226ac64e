"""The wells of a schedule, packed for the kernels and kept up with its periods."""

from collections.abc import Sequence

import numpy as np

from updip.numerics.checks import ArgumentError
from updip.numerics.simulation.model import RATES, Model, Period, Well
from updip.numerics.simulation.properties import Cells, Tables, phase_at
from updip.numerics.simulation.well_flow import (
    ON_PRESSURE,
    PRODUCER,
    SHUT,
    STOPPED,
    Bores,
    split_into_phases,
    update_heads,
)

# A well's rate limits are those of `RATES`, and then the voidage.
_RESERVOIR = RATES.index("reservoir")
_VOIDAGE = len(RATES)
_LIMITS = len(RATES) + 1


class Wells:
    """Every well of a schedule, under the controls of the present period."""

    def __init__(self, model: Model, schedule: Sequence[Period]) -> None:
        self._model = model
        self._current: dict[str, Well] = {}
        self._slots = _perforations(model, schedule)
        self.names = list(self._slots)
        count = len(self.names)
        counts = [len(slots) for slots in self._slots.values()]
        self.owner = np.repeat(np.arange(count), counts)
        """The well of each perforation."""
        self.efficiency = np.ones(count)
        self._voidage = np.zeros((count, 2))
        self.volume_factors = np.ones(2)
        """Each phase's formation volume factor at the field's mean pressure."""
        size = self.owner.size
        weight = np.zeros((count, _LIMITS, 2))
        for phase, name in enumerate(model.phases):
            weight[:, RATES.index(name), phase] = 1
            weight[:, RATES.index("liquid"), phase] = name != "gas"
        self.bores = Bores(
            start=np.cumsum([0, *counts]),
            cell=np.array([cell for each in self._slots.values() for cell in each], int),
            depth_below_reference=np.zeros(size),
            well_index=np.zeros(size),
            head=np.zeros(size),
            injects=np.full(count, PRODUCER),
            crossflow=np.ones(count, bool),
            limit=np.zeros(count),
            weight=weight,
            target=np.full((count, _LIMITS), np.inf),
            mode=np.full(count, SHUT),
            pressure=np.zeros(count),
            volume=np.zeros(size),
            surface=np.zeros((size, 2)),
        )

    def adopt(self, period: Period) -> float:
        """Take on a period's wells, and return how much they differ from the last, from 0 to 1."""
        bores = self.bores
        previous = self._current
        self._current = {well.name: well for well in period.wells if well.index.any()}
        changes = []
        for number, name in enumerate(self.names):
            well = self._current.get(name)
            change = _difference(previous.get(name), well)
            if well or name in previous:
                changes.append(change)
            if well is None or change == 1:
                own = self._perforations_of(number)
                bores.mode[number] = SHUT if well is None else STOPPED
                bores.pressure[number] = 0
                bores.well_index[own] = 0
                bores.volume[own] = 0
                bores.surface[own] = 0
            if well is not None and change > 0:
                self._control(number, well)
        return float(np.mean(changes)) if changes else 0.0

    def _perforations_of(self, number: int) -> slice:
        return slice(self.bores.start[number], self.bores.start[number + 1])

    def _control(self, number: int, well: Well) -> None:
        """Write a well's completions and limits into the packed arrays."""
        bores = self.bores
        phases = self._model.phases
        own = self._perforations_of(number)
        slots = [self._slots[well.name][cell] for cell in well.cells.tolist()]
        bores.well_index[own] = np.bincount(slots, well.index, own.stop - own.start) * well.efficiency
        bores.depth_below_reference[own] = self._model.depth[bores.cell[own]] - well.reference_depth
        bores.injects[number] = PRODUCER if well.injects is None else phases.index(well.injects)
        bores.crossflow[number] = well.crossflow
        bores.limit[number] = well.pressure_limit

        # A limit on a phase that the model lacks must not stop the well.
        rates = {name: rate for name, rate in well.rates.items() if name in (*phases, "liquid", "reservoir")}
        bores.target[number, :_VOIDAGE] = [rates.get(name, np.inf) * well.efficiency for name in RATES]
        bores.target[number, _VOIDAGE] = np.inf
        self._voidage[number] = [well.voidage_of.get(name, 0) * well.efficiency for name in phases]
        self.efficiency[number] = well.efficiency
        if well.voidage_of:
            bores.target[number, _VOIDAGE] = self._voidage[number] @ self.volume_factors

    def prepare(self, tables: Tables, cells: Cells, pressure: np.ndarray, mean_pressure: float) -> None:
        """Fix what a step takes from its start: the heads, and the volume factors at the field's mean pressure."""
        bores = self.bores
        update_heads(bores, tables, cells, pressure, np.zeros(bores.cell.size))
        self.volume_factors = np.array([1 / phase_at(tables, phase, mean_pressure)[0] for phase in range(2)])
        bores.weight[:, _RESERVOIR:] = self.volume_factors
        np.copyto(bores.target[:, _VOIDAGE], self._voidage @ self.volume_factors, where=self._voidage.any(axis=1))

    def net(self) -> np.ndarray:
        """Return the surface rates out of the rock, over (well, phase)."""
        bores = self.bores
        net = np.column_stack([np.bincount(self.owner, each, len(self.names)) for each in bores.surface.T])
        # What only passes through the bore cancels but for rounding.
        injects_other_phase = bores.injects[:, None] == [1, 0]
        is_passing = injects_other_phase | (bores.mode[:, None] == STOPPED)
        return np.where(is_passing, 0.0, net)

    def reshare(self, cells: Cells) -> np.ndarray:
        """Split the same volumes at the cells' new mobilities, and return `scale_to_limits`."""
        for well in np.flatnonzero(self.bores.mode != SHUT).tolist():
            split_into_phases(self.bores, well, cells)
        return self.scale_to_limits()

    def scale_to_limits(self) -> np.ndarray:
        """Return the factor that would bring each well to the rate that limits it, or 1 if none does."""
        bores = self.bores
        rates = np.abs((bores.weight * self.net()[:, None]).sum(axis=2))
        load = np.divide(rates, bores.target, out=np.zeros_like(rates), where=bores.target > 0).max(axis=1)
        is_limited = (bores.mode >= 0) | ((bores.mode == ON_PRESSURE) & (load > 1))
        return np.where(is_limited, 1 / np.maximum(load, 1e-9), 1.0)


def same_wells(a: Period, b: Period) -> bool:
    """Tell whether two periods list the same wells, in the same order and with the same controls."""
    if [well.name for well in a.wells] != [well.name for well in b.wells]:
        return False
    return not any(map(_difference, a.wells, b.wells))


def _difference(old: Well | None, new: Well | None) -> float:
    """Return 0 for the same well, 1 for one that is opened, shut or recompleted, and else the change in its limits."""
    if old is new:
        return 0.0
    if old is None or new is None:
        return 1.0
    same_kind = (old.injects, old.crossflow, old.reference_depth) == (new.injects, new.crossflow, new.reference_depth)
    same_completions = np.array_equal(old.cells, new.cells) and np.array_equal(old.index, new.index)
    if not (same_kind and same_completions):
        return 1.0
    changes = [
        _relative_change(old.efficiency, new.efficiency),
        _relative_change(old.pressure_limit, new.pressure_limit) * 10,  # A drawdown is a small part of its pressure.
    ]
    for before, after in ((old.rates, new.rates), (old.voidage_of, new.voidage_of)):
        for name in before.keys() | after.keys():
            changes.append(_relative_change(before.get(name, np.inf), after.get(name, np.inf)))
    return min(max(changes), 0.999)  # Only a change of 1 restarts the well.


def _relative_change(a: float, b: float) -> float:
    return 0 if a == b else 1 - min(a, b) / max(a, b)


def _perforations(model: Model, schedule: Sequence[Period]) -> dict[str, dict[int, int]]:
    """Return, by well and by cell, each perforation's place along the bore. The latest listing decides the order."""
    paths: dict[str, list[int]] = {}
    for period in schedule:
        if len({well.name for well in period.wells}) < len(period.wells):
            raise ArgumentError("a period lists a well twice")
    # Periods often share their Well objects, which need to be looked at only once.
    distinct = {id(well): well for period in schedule for well in period.wells}
    for well in distinct.values():
        if well.injects not in (None, *model.phases) or ((well.cells < 0) | (well.cells >= model.size)).any():
            raise ArgumentError(f"{well.name} injects a fluid, or has a cell, that the model lacks")
        cells = dict.fromkeys(well.cells.tolist())
        closed_since = [cell for cell in paths.get(well.name, ()) if cell not in cells]
        paths[well.name] = [*cells, *closed_since]
    return {name: {cell: n for n, cell in enumerate(cells)} for name, cells in paths.items()}
