"""A deck of CO2 in brine for OPM Flow, and the states that it writes. Brine is its oil, which dissolves gas."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.formats.decks.deck_lines import record, tables
from updip.formats.decks.writing import Case, opening_lines, schedule_lines
from updip.formats.eclipse.binary import read_arrays
from updip.formats.eclipse.grdecl import write_array, write_cells
from updip.numerics.simulation.fluids import AnyPhase, properties_at
from updip.numerics.simulation.units import BAR, CENTIPOISE

_DISSOLVED_DENSITY, _TANK = 1250.0, 1e4
"""What a cubic metre of dissolved CO2 weighs; and the factor on the pores of the cells that stand for the aquifer."""


@dataclass(frozen=True)
class StorageDeck:
    """Of a case of water and gas whose cells are all active."""

    case: Case
    pressure: np.ndarray
    """At the start."""
    solubility: float
    """In kg for each m3 of brine."""

    @property
    def pore_factor(self) -> np.ndarray:
        factor = np.ones(self.case.model.size)
        factor[self.case.model.aquifers[0].cells] = _TANK
        return factor

    def write(self, path: Path) -> None:
        shape = self.case.grid.grid.shape
        with path.open("w", encoding="utf-8") as file:
            file.writelines([*opening_lines(self.case, "OIL\nGAS\n" + "DISGAS\n" * bool(self.solubility)), "\nGRID\n"])
            write_cells(file, self.case.grid)
            write_array(file, "MULTPV", self.pore_factor.reshape(shape).ravel("F"), "g")
            file.writelines(["\nPROPS\n", *self._props(), "\nSOLUTION\n"])
            write_array(file, "PRESSURE", self.pressure.reshape(shape).ravel("F") / BAR, ".10g")
            for name in ("SGAS", *["RS"] * bool(self.solubility)):
                write_array(file, name, np.zeros(self.pressure.size), "g")
            file.write("\nSUMMARY\nFGIT\nWGIR\n/\n")
            heading, *periods = schedule_lines(self.case)
            file.writelines([heading, record("RPTRST", "BASIC=2"), *periods])

    def _props(self) -> Iterator[str]:
        (fluids,), (curves,) = self.case.model.fluids, self.case.model.curves
        brine, co2 = fluids.wetting, fluids.non_wetting
        levels = np.linspace(self.pressure.min() / 2, 3 * self.pressure.max(), 30)
        yield record("DENSITY", brine.surface_density, 1000, co2.surface_density) + record("ROCK", 1, 0)
        yield tables(
            "SGOF", [np.c_[1 - curves.saturation, curves.non_wetting, curves.wetting, 0 * curves.wetting][::-1]]
        )
        yield tables("PVDG", [_rows(co2, levels)])
        if not self.solubility:
            yield tables("PVDO", [_rows(brine, levels)])
            return
        yield "\nPVTO\n"
        for mass, pressure in ((0, BAR), (self.solubility, levels[0]), (1.001 * self.solubility, levels[-1])):
            rows = _rows(brine, np.array([pressure, 2 * levels[-1]])) * [1, _swelling(mass), 1]
            yield f" {mass / co2.surface_density:.10g}" + tables("", [rows])
        yield "/\n"

    def states(self, path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Over (period, cell): the pressure, the CO2's saturation, and its dissolved mass in a m3 of pores."""
        found, model = defaultdict(list), self.case.model
        for name, values in read_arrays(path.with_suffix(".UNRST")):
            if name in ("PRESSURE", "SGAS", "RS"):
                found[name].append(values.astype(float).reshape(self.case.grid.grid.shape, order="F").ravel())
        pressure, saturation, ratio = (
            np.array(found[name] or np.zeros((1, 1)))[-len(self.case.schedule) :] for name in ("PRESSURE", "SGAS", "RS")
        )
        mass, saturation = ratio * model.fluids[0].non_wetting.surface_density, saturation.clip(0, 1)
        brine = (1 - saturation) * properties_at(model.fluids[0].wetting, BAR * pressure.ravel())[0].reshape(
            pressure.shape
        )
        return BAR * pressure, saturation, mass * brine / _swelling(mass)


def _swelling(mass: float | np.ndarray) -> np.ndarray:
    return 1 + np.asarray(mass) / _DISSOLVED_DENSITY


def _rows(phase: AnyPhase, pressure: np.ndarray) -> np.ndarray:
    shrinkage, flow = properties_at(phase, pressure)
    return np.c_[pressure / BAR, 1 / shrinkage, shrinkage / flow / CENTIPOISE]
