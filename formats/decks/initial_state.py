"""Which two phases of a deck flow, and their model and state at the start."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from updip.formats.decks.props_section import PropsSection
from updip.formats.decks.records import Record
from updip.formats.decks.rock import Rock
from updip.formats.decks.runspec import Runspec
from updip.formats.decks.solution_section import SolutionSection
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.equilibration import Equilibrium, equilibrate, hydrostatic
from updip.numerics.simulation.fluids import PHASES
from updip.numerics.simulation.model import Aquifer, Model, State

_WATER_OIL, _OIL_GAS, _WATER_GAS = ("water", "oil"), ("oil", "gas"), ("water", "gas")


@dataclass(frozen=True)
class Start:
    """All that decides a deck's model and its initial state."""

    path: Path
    runspec: Runspec
    rock: Rock
    props: PropsSection
    arrays: Mapping[str, np.ndarray]
    solution: SolutionSection
    notes: Notes

    def check(self) -> None:
        """Refuse a deck that no engine could start."""
        if len(self.runspec.phases) < 2:
            raise InputError(f"{self.path}: RUNSPEC must declare two of OIL, WATER and GAS.")
        if bool(self.solution.equilibria) == ("PRESSURE" in self.arrays):
            raise InputError(f"{self.path}: SOLUTION needs either EQUIL, or PRESSURE with the saturations.")

    def beyond_two_phases(self, injected: set[str]) -> str:
        """Say what the two-phase engine lacks to start the deck, or nothing."""
        self.check()
        if any(record.number(9, 0) > 0 for record in self.solution.equilibria):
            return "asks for tilted slices in EQUIL"
        if len(self.runspec.phases) == 3 and not self._idle_phase(injected):
            return "has oil, water and gas that can all flow"
        return ""

    def build(self, injected: set[str]) -> tuple[Model, State]:
        """Build the two-phase model. Of three declared phases, the one that can never flow is dropped."""
        idle = self._idle_phase(injected) if len(self.runspec.phases) == 3 else ""
        first, second = (name for name in PHASES if name in self.runspec.phases and name != idle)
        if idle == "water":
            self.notes.assume(f"{self.path.name}: declares water, which stays connate, so it is dropped from the flow.")
            return self._of_pair(_OIL_GAS, self.props.connate_water())
        if idle:
            self.notes.assume(
                f"{self.path.name}: declares {idle}, which is absent and is not injected, so it is dropped."
            )
        return self._of_pair((first, second))

    def _idle_phase(self, injected: set[str]) -> str:
        fed = injected | {"water"} if self._tanks() else injected
        return next((name for name in ("gas", "oil", "water") if name not in fed and not self._has(name)), "")

    def _tanks(self) -> list[Aquifer]:
        return [each for each in self.solution.aquifers(self.rock, self.props) if isinstance(each, Aquifer)]

    def _has(self, phase: str) -> bool:
        """At the start; for water, any beyond the connate."""
        connate = self.props.connate_water()[self.region("SATNUM", self.runspec.saturation_tables)]
        if not self.solution.equilibria:
            water = self.given("SWAT")
            gas = self.given("SGAS")
            return bool((np.abs({"gas": gas, "oil": 1 - water - gas, "water": water - connate}[phase]) > 1e-6).any())
        if phase == "oil":
            return any(each.number(3, 0) > each.number(5, 0) for each in self.solution.equilibria)
        saturation = self._of_pair(_OIL_GAS if phase == "gas" else _WATER_OIL)[1].saturation
        return bool((np.abs(saturation - (1 if phase == "gas" else connate)) > 1e-9).any())

    def _of_pair(self, pair: tuple[str, str], connate: np.ndarray | None = None) -> tuple[Model, State]:
        rock, active, number = self.rock, self.rock.grid.active, self.rock.number.ravel()
        rock_region = self.region("SATNUM", self.runspec.saturation_tables)
        model = Model(
            rock.pore_volume[active],
            rock.depth[active],
            number[rock.first],
            number[rock.second],
            rock.transmissibility,
            self.props.fluids(pair, connate is not None),
            self.props.curves(pair, connate),
            self.region("PVTNUM", self.runspec.pvt_tables),
            rock_region,
            0.0 if connate is None else connate[rock_region],
            self._tanks() if pair[0] == "water" else (),
            rock.axis,
            np.argwhere(active).astype(np.int32),
        )
        if self.solution.equilibria:
            region = self.region("EQLNUM", self.runspec.equilibria)
            fluid_region = np.asarray(model.fluid_region)
            rests = [
                self._equilibrium(record, pair, int(fluid_region[region == n][:1].sum()))
                for n, record in enumerate(self.solution.equilibria)
            ]
            state = equilibrate(model, rests, rock.sizes[2][active], region)
        else:
            saturation = (
                self.given("SWAT") if pair[0] == "water" else 1 - self.given("SGAS") / (1 - model.connate_water)
            )
            state = State(self.given("PRESSURE") * self.runspec.units.pressure, saturation.clip(0, 1))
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

    def region(self, name: str, count: int) -> np.ndarray:
        """Give each active cell's index from 0 by a region array. IMBNUM is SATNUM by default, and the others are 1."""
        default = "SATNUM" if name == "IMBNUM" else name
        numbers = np.nan_to_num(self.arrays.get(name, self.arrays.get(default, np.ones(self.rock.grid.shape))), nan=1)
        for cell in self.rock.aquifer_cells:
            numbers[cell.ijk] = cell.regions.get(name, max(numbers[cell.ijk], 1))
        values = numbers[self.rock.grid.active]
        if not np.isin(values, np.arange(1, count + 1)).all():
            raise InputError(f"{self.path}: {name} must be a whole number from 1 to {count}, as RUNSPEC has that many.")
        return np.asarray(values.astype(int) - 1)

    def given(self, name: str) -> np.ndarray:
        """Give an array of the SOLUTION section for the active cells."""
        values = self.arrays[name][self.rock.grid.active] if name in self.arrays else np.array([np.nan])
        if not ((values >= 0) & (values <= (1 if name in ("SWAT", "SGAS") else np.inf))).all():
            raise InputError(f"{self.path}: {name} is missing or out of range in some active cells. Correct it.")
        return values
