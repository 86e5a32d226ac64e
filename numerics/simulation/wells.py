"""The wells of a schedule, packed for the kernels and kept up with its periods."""

from collections.abc import Sequence

import numpy as np

from updip.numerics.checks import ArgumentError
from updip.numerics.simulation.model import RATES, Model, Period, Well
from updip.numerics.simulation.properties import Cells, Tables, phase_at
from updip.numerics.simulation.well_flow import ON_PRESSURE, PRODUCER, SHUT, STOPPED, Bores, share_out, weigh_columns

_LIMITS = len(RATES) + 1
_RESERVOIR, _VOIDAGE = RATES.index("reservoir"), len(RATES)


class Wells:
    def __init__(self, model: Model, schedule: Sequence[Period]) -> None:
        self._model, self._current = model, dict[str, Well]()
        self._slots = _perforations(model, schedule)
        self.names = list(self._slots)
        counts, count = [len(each) for each in self._slots.values()], len(self.names)
        self.owner = np.repeat(np.arange(count), counts)
        self.efficiency, self._voidage = np.ones(count), np.zeros((count, 2))
        self.volume_factors = np.ones(2)
        """At the field's mean pressure."""
        size, weight = self.owner.size, np.zeros((count, _LIMITS, 2))
        for phase, name in enumerate(model.phases):
            weight[:, RATES.index(name), phase] = 1
            weight[:, RATES.index("liquid"), phase] = name != "gas"
        self.bores = Bores(
            start=np.cumsum([0, *counts]),
            cell=np.array([cell for each in self._slots.values() for cell in each], int),
            below=np.zeros(size),
            factor=np.zeros(size),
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
        bores, before = self.bores, self._current
        self._current = {well.name: well for well in period.wells if well.index.any()}
        changes = []
        for number, name in enumerate(self.names):
            well, own = self._current.get(name), slice(*bores.start[number : number + 2])
            if well or name in before:
                changes.append(_difference(before.get(name), well))
            if well is None or changes[-1] == 1:
                bores.mode[number], bores.pressure[number] = SHUT if well is None else STOPPED, 0
                bores.factor[own], bores.volume[own], bores.surface[own] = 0, 0, 0
            if well is not None and changes[-1] > 0:
                self._control(number, well)
        return float(np.mean(changes or 0))

    def _control(self, number: int, well: Well) -> None:
        bores, own, phases = self.bores, slice(*self.bores.start[number : number + 2]), self._model.phases
        slots = [self._slots[well.name][cell] for cell in well.cells.tolist()]
        bores.factor[own] = np.bincount(slots, well.index, own.stop - own.start) * well.efficiency
        bores.below[own] = self._model.depth[bores.cell[own]] - well.reference_depth
        bores.injects[number] = PRODUCER if well.injects is None else phases.index(well.injects)
        bores.crossflow[number], bores.limit[number] = well.crossflow, well.pressure_limit
        rates = {name: rate for name, rate in well.rates.items() if name in (*phases, "liquid", "reservoir")}
        bores.target[number] = [*(rates.get(name, np.inf) * well.efficiency for name in RATES), np.inf]
        self._voidage[number] = [well.voidage_of.get(name, 0) * well.efficiency for name in phases]
        self.efficiency[number] = well.efficiency
        if well.voidage_of:
            bores.target[number, _VOIDAGE] = self._voidage[number] @ self.volume_factors

    def prepare(self, tables: Tables, cells: Cells, pressure: np.ndarray, mean_pressure: float) -> None:
        """Fix what a step takes from its start: the heads, and the volume factors at the field's mean pressure."""
        bores = self.bores
        weigh_columns(bores, tables, cells, pressure, np.zeros(bores.cell.size))
        self.volume_factors = factors = np.array([1 / phase_at(tables, phase, mean_pressure)[0] for phase in range(2)])
        bores.weight[:, _RESERVOIR:] = factors
        np.copyto(bores.target[:, _VOIDAGE], self._voidage @ factors, where=self._voidage.any(axis=1))

    def net(self) -> np.ndarray:
        """The surface rates out of the rock, over (well, phase)."""
        bores = self.bores
        net = np.column_stack([np.bincount(self.owner, each, len(self.names)) for each in bores.surface.T])
        # What only passes through the bore cancels but for rounding.
        is_passing = (bores.injects[:, None] == [1, 0]) | (bores.mode[:, None] == STOPPED)
        return np.where(is_passing, 0.0, net)

    def reshare(self, cells: Cells) -> np.ndarray:
        """Split the same volumes at the cells' new mobilities, and return `scale_to_limits`."""
        for well in np.flatnonzero(self.bores.mode != SHUT).tolist():
            share_out(self.bores, well, cells)
        return self.scale_to_limits()

    def scale_to_limits(self) -> np.ndarray:
        """What would bring each well to the rate that limits it, or 1."""
        bores = self.bores
        rates = np.abs((bores.weight * self.net()[:, None]).sum(axis=2))
        load = np.divide(rates, bores.target, out=np.zeros_like(rates), where=bores.target > 0).max(axis=1)
        is_limited = (bores.mode >= 0) | ((bores.mode == ON_PRESSURE) & (load > 1))
        return np.where(is_limited, 1 / np.maximum(load, 1e-9), 1.0)


def same_wells(a: Period, b: Period) -> bool:
    return [each.name for each in a.wells] == [each.name for each in b.wells] and not any(
        map(_difference, a.wells, b.wells)
    )


def _difference(old: Well | None, new: Well | None) -> float:
    """0 for the same well, 1 for one that is opened, shut or recompleted, and else the change in its limits."""
    if old is new:
        return 0.0
    if old is None or new is None:
        return 1.0
    if (old.injects, old.crossflow, old.reference_depth) != (new.injects, new.crossflow, new.reference_depth) or not (
        np.array_equal(old.cells, new.cells) and np.array_equal(old.index, new.index)
    ):
        return 1.0
    pairs = [(old.efficiency, new.efficiency), (old.pressure_limit, new.pressure_limit)]
    for before, after in ((old.rates, new.rates), (old.voidage_of, new.voidage_of)):
        pairs += [(before.get(name, np.inf), after.get(name, np.inf)) for name in before.keys() | after.keys()]
    changes = [0 if a == b else 1 - min(a, b) / max(a, b) for a, b in pairs]
    changes[1] *= 10  # A drawdown is a small part of its pressure.
    return min(max(changes), 0.999)


def _perforations(model: Model, schedule: Sequence[Period]) -> dict[str, dict[int, int]]:
    """By well and by cell, the place along the bore. The latest listing of a cell decides it."""
    paths: dict[str, list[int]] = {}
    for period in schedule:
        if len({well.name for well in period.wells}) < len(period.wells):
            raise ArgumentError("a period lists a well twice")
    for well in {id(well): well for period in schedule for well in period.wells}.values():
        if well.injects not in (None, *model.phases) or ((well.cells < 0) | (well.cells >= model.size)).any():
            raise ArgumentError(f"{well.name} injects a fluid, or has a cell, that the model lacks")
        cells = dict.fromkeys(well.cells.tolist())
        paths[well.name] = [*cells, *(cell for cell in paths.get(well.name, ()) if cell not in cells)]
    return {name: {cell: n for n, cell in enumerate(cells)} for name, cells in paths.items()}
