"""Which two phases of a deck flow, and their model and state at the start."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from updip.formats.decks.grid_section import Rock
from updip.formats.decks.props_section import PropsSection
from updip.formats.decks.records import Record
from updip.formats.decks.runspec import Runspec
from updip.formats.eclipse.deck_text import UnsupportedError
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.equilibration import Equilibrium, equilibrate, hydrostatic
from updip.numerics.simulation.fluids import PHASES
from updip.numerics.simulation.model import Aquifer, Model, State

REGIONS, STATES = ("SATNUM", "PVTNUM", "EQLNUM"), ("PRESSURE", "SWAT", "SGAS")
_WATER_OIL, _OIL_GAS, _WATER_GAS = ("water", "oil"), ("oil", "gas"), ("water", "gas")


@dataclass(frozen=True)
class Start:
    """All that decides it."""

    path: Path
    runspec: Runspec
    rock: Rock
    props: PropsSection
    arrays: Mapping[str, np.ndarray]
    equilibria: Sequence[Record]
    aquifers: Sequence[Aquifer]
    notes: Notes

    def build(self, injected: set[str]) -> tuple[Model, State]:
        """Of three declared phases one is dropped, but only if it can never flow."""
        declared = tuple(name for name in PHASES if name in self.runspec.phases)
        if len(declared) < 2:
            raise InputError(f"{self.path}: RUNSPEC must declare two of OIL, WATER and GAS.")
        if bool(self.equilibria) == ("PRESSURE" in self.arrays):
            raise InputError(f"{self.path}: SOLUTION needs either EQUIL, or PRESSURE with the saturations.")
        if len(declared) == 2:
            return self._of_pair((declared[0], declared[1]))
        if "gas" not in injected and not self._has("gas"):
            self.notes.assume(f"{self.path.name}: declares gas, which is absent and is not injected, so it is dropped.")
            return self._of_pair(_WATER_OIL)
        if "oil" not in injected and not self._has("oil"):
            self.notes.assume(f"{self.path.name}: declares oil, which is absent and is not injected, so it is dropped.")
            return self._of_pair(_WATER_GAS)
        if "water" not in injected and not self.aquifers and not self._has("water"):
            self.notes.assume(f"{self.path.name}: declares water, which stays connate, so it is dropped from the flow.")
            return self._of_pair(_OIL_GAS, self.props.connate_water())
        raise UnsupportedError(f"{self.path}: oil, water and gas can all flow in it, and Updip's engine moves two.")

    def _has(self, phase: str) -> bool:
        """At the start; for water, any beyond the connate."""
        connate = self.props.connate_water()[self._region("SATNUM", self.runspec.saturation_tables)]
        if not self.equilibria:
            water, gas = self._given("SWAT"), self._given("SGAS")
            return bool((np.abs({"gas": gas, "oil": 1 - water - gas, "water": water - connate}[phase]) > 1e-6).any())
        if phase == "oil":
            return any(each.number(3, 0) > each.number(5, 0) for each in self.equilibria)
        saturation = self._of_pair(_OIL_GAS if phase == "gas" else _WATER_OIL)[1].saturation
        return bool((np.abs(saturation - (1 if phase == "gas" else connate)) > 1e-9).any())

    def _of_pair(self, pair: tuple[str, str], connate: np.ndarray | None = None) -> tuple[Model, State]:
        rock, active, number = self.rock, self.rock.grid.active, self.rock.number.ravel()
        rock_region = self._region("SATNUM", self.runspec.saturation_tables)
        model = Model(
            rock.pore_volume[active],
            rock.depth[active],
            number[rock.first],
            number[rock.second],
            rock.transmissibility,
            self.props.fluids(pair, connate is not None),
            self.props.curves(pair, connate),
            self._region("PVTNUM", self.runspec.pvt_tables),
            rock_region,
            0.0 if connate is None else connate[rock_region],
            self.aquifers if pair[0] == "water" else (),
            rock.axis,
            np.argwhere(active).astype(np.int32),
        )
        if self.equilibria:
            region = self._region("EQLNUM", self.runspec.equilibria)
            fluid_region = np.asarray(model.fluid_region)
            rests = [
                self._equilibrium(record, pair, int(fluid_region[region == n][:1].sum()))
                for n, record in enumerate(self.equilibria)
            ]
            state = equilibrate(model, rests, rock.sizes[2][active], region)
        else:
            saturation = (
                self._given("SWAT") if pair[0] == "water" else 1 - self._given("SGAS") / (1 - model.connate_water)
            )
            state = State(self._given("PRESSURE") * self.runspec.units.pressure, saturation.clip(0, 1))
        if not (state.pressure > 0).all():
            raise InputError(
                f"{self.path}: the pressure at the start is not above 0 in {model.place(int(state.pressure.argmin()))}."
            )
        return model, state

    def _equilibrium(self, record: Record, pair: tuple[str, str], fluid_region: int) -> Equilibrium:
        units, accuracy = self.runspec.units, record.whole(9, -5, -20, 0)
        water, gas = ((record.number(n, 0) * units.length, record.number(n + 1, 0) * units.pressure) for n in (3, 5))
        contact = gas if pair == _OIL_GAS else water
        rest = Equilibrium(record.number(1, 0) * units.length, record.positive(2) * units.pressure, *contact)
        if len(self.runspec.phases) == 3:
            # A datum in the zone of the phase that is left out moves to that phase's contact.
            phase, (depth, capillary), sign = ("water", water, 1) if pair == _OIL_GAS else ("gas", gas, -1)
            if pair == _WATER_GAS:
                rest = replace(rest, contact_capillary_pressure=water[1] + gas[1])
            elif sign * (rest.datum_depth - depth) > 0:
                column = hydrostatic(
                    self.props.phase(phase, fluid_region), rest.datum_depth, rest.datum_pressure, np.array([depth])
                )
                rest = replace(rest, datum_depth=depth, datum_pressure=float(column[0]) + sign * capillary)
        return replace(rest, slices=max(-2 * accuracy, 1))

    def _region(self, name: str, count: int) -> np.ndarray:
        values = (
            self.arrays[name][self.rock.grid.active] if name in self.arrays else np.ones(self.rock.grid.active.sum())
        )
        if not np.isin(values := np.nan_to_num(values, nan=1), np.arange(1, count + 1)).all():
            raise InputError(f"{self.path}: {name} must be a whole number from 1 to {count}, as RUNSPEC has that many.")
        return values.astype(int) - 1

    def _given(self, name: str) -> np.ndarray:
        values = self.arrays[name][self.rock.grid.active] if name in self.arrays else np.array([np.nan])
        if not ((values >= 0) & (values <= (np.inf if name == "PRESSURE" else 1))).all():
            raise InputError(f"{self.path}: {name} is missing or out of range in some active cells. Correct it.")
        return values
