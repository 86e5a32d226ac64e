"""The PROPS section as the black-oil engine takes it: three fluids, their curves, and the rock's compaction."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from updip.formats.decks.props_section import PropsSection, refusing
from updip.formats.decks.runspec import Runspec
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.black_oil.model import BlackOilModel, Compaction, Hysteresis
from updip.numerics.simulation.black_oil.pvt import ABSENT, LiveOil, Pvt, WetGas
from updip.numerics.simulation.black_oil.saturation_functions import (
    END_POINTS,
    IMMOBILE_BELOW,
    SATURATION_END_POINTS,
    RockCurves,
    SaturationFunctions,
)
from updip.numerics.simulation.black_oil.tables import Table
from updip.numerics.simulation.fluids import PHASES, AnyPhase, Phase
from updip.numerics.simulation.units import CENTIPOISE

Regions = Callable[[str, int], np.ndarray]
"""It takes the name of a region array and the number of its tables, and gives each active cell's index from 0."""
_LIVE = {"oil": ("PVTO", "DISGAS"), "gas": ("PVTG", "VAPOIL")}


class Network(NamedTuple):
    """A model's cells and their connections."""

    pore_volume: np.ndarray
    depth: np.ndarray
    first: np.ndarray
    second: np.ndarray
    transmissibility: np.ndarray
    ijk: np.ndarray | None


class BlackOilProps:
    """Builds a model from a PROPS section that has been read."""

    def __init__(self, path: Path, runspec: Runspec, props: PropsSection, notes: Notes) -> None:
        self._path = path
        self._runspec = runspec
        self._props = props
        self._notes = notes

    def model(self, network: Network, regions: Regions, arrays: Mapping[str, np.ndarray]) -> BlackOilModel:
        """Give a network its fluids and its rock. `arrays` has the section's own, such as SWL, for the active cells."""
        runspec = self._runspec
        functions = [self._saturation_functions(number) for number in range(runspec.saturation_tables)]
        curves = self._curves(functions, regions("SATNUM", len(functions)), arrays, "")
        compaction = self._compaction()
        return BlackOilModel(
            *network[:5],
            phases=tuple(name for name in PHASES if name in runspec.phases),
            fluids=[self._fluids(number) for number in range(runspec.pvt_tables)],
            fluid_region=regions("PVTNUM", runspec.pvt_tables),
            curves=curves,
            compaction=compaction,
            compaction_region=regions(self._props.rock_regions, len(compaction)),
            has_dissolved_gas="DISGAS" in runspec.options,
            has_vaporised_oil="VAPOIL" in runspec.options,
            three_phase_oil=self._props.three_phase_oil if len(runspec.phases) == 3 else "default",
            hysteresis=self._hysteresis(curves, regions, arrays) if "HYSTER" in runspec.options else None,
            ijk=network.ijk,
        )

    def _fluids(self, region: int) -> Pvt:
        water = self._props.phase("water", region) if "water" in self._runspec.phases else ABSENT["water"]
        oil = self._hydrocarbon("oil", region)
        gas = self._hydrocarbon("gas", region)
        assert isinstance(water, Phase)
        assert not isinstance(oil, WetGas)
        assert not isinstance(gas, LiveOil)
        return Pvt(water, oil, gas)

    def _hydrocarbon(self, name: str, region: int) -> AnyPhase | LiveOil | WetGas:
        table, option = _LIVE[name]
        if option in self._runspec.options and not (
            table in self._props.branches and {"oil", "gas"} <= self._runspec.phases
        ):
            raise InputError(f"{self._path}: has {option}, which needs OIL and GAS, and {table} in PROPS.")
        if name not in self._runspec.phases:
            return ABSENT[name]
        if table not in self._props.branches:
            return self._props.phase(name, region)
        keyword, tables = self._props.branches[table]
        if self._props.sources_of(name):
            raise keyword.refuse(f"and {self._props.sources_of(name)[0]} both describe the {name}. Remove one")
        if option not in self._runspec.options:
            self._notes.warn(
                f"{keyword.place}: {table} is given without {option} in RUNSPEC. As in OPM Flow, the {name} then holds "
                f"nothing in solution, and has the table's properties at {'Rs' if name == 'oil' else 'Rv'} = 0."
            )
        units = self._runspec.units
        gas_per_oil = units.gas / units.liquid
        heads = np.array([row[0] for row in tables[region]])
        branches = [row[1:].reshape(-1, 3) for row in tables[region]]
        density = self._props.density(name, region)
        with refusing(keyword, region):
            if name == "oil":
                return LiveOil(
                    density, heads * gas_per_oil, [each * [units.pressure, 1, CENTIPOISE] for each in branches]
                )
            scale = [1 / gas_per_oil, 1 / gas_per_oil, CENTIPOISE]
            return WetGas(density, heads * units.pressure, [each * scale for each in branches])

    def _saturation_functions(self, region: int) -> SaturationFunctions:
        """Gather the curves of one table. A phase that is absent gets curves on which it cannot move."""
        props = self._props
        phases = self._runspec.phases
        unit = self._runspec.units.pressure
        none = Table.level(0)
        no_saturation = Table(np.array([0.0, 1.0]), np.zeros(2))

        def curve(name: str, own_phase: str, connate: float = 0.0) -> Table:
            found = props.curve(name, region)
            if found.phase == own_phase:
                return Table(found.saturation, found.values)
            return Table((1 - connate - found.saturation[::-1]).round(12), found.values[::-1])

        def permeability(name: str, own_phase: str, connate: float = 0.0) -> Table:
            saturation, values = curve(name, own_phase, connate)
            return Table(saturation, np.where(np.abs(values) <= IMMOBILE_BELOW, 0, values))

        water = permeability("krw", "water") if "water" in phases else none
        gas = permeability("krg", "gas") if "gas" in phases else none
        oil_in_water = oil_in_gas = none
        oil_water = gas_oil = no_saturation
        if "oil" not in phases:  # The whole capillary pressure between the gas and the water goes with the gas.
            oil_water = Table(water.arguments, np.zeros(water.arguments.size))
            parts = [curve(name, "gas") for name in ("pcow", "pcog") if props.has_curve(name)]
            knots = np.unique(np.concatenate([gas.arguments, *(part.arguments for part in parts)]))
            gas_oil = Table(knots, unit * np.sum([np.interp(knots, *part) for part in parts], axis=0))
        else:
            if "water" in phases:
                oil_in_water = oil_in_gas = permeability("krow", "oil")
                oil_water = Table(water.arguments, unit * curve("pcow", "water").values)
            if "gas" in phases:
                oil_in_gas = permeability("krog", "oil", water.arguments[0])
                gas_oil = Table(gas.arguments, unit * curve("pcog", "gas").values)
            if "water" not in phases:
                oil_in_water = oil_in_gas
        functions = SaturationFunctions(water, oil_in_water, gas, oil_in_gas, oil_water, gas_oil)
        with refusing(props.curve("krw" if "water" in phases else "krg", region).keyword, region):
            functions.check()
        return functions

    def _curves(
        self, functions: list[SaturationFunctions], region: np.ndarray, arrays: Mapping[str, np.ndarray], prefix: str
    ) -> RockCurves:
        end_points = {}
        for name in END_POINTS:
            if (given := arrays.get(prefix + name)) is None:
                continue
            if (given < 0).any() or (name in SATURATION_END_POINTS and (given > 1 + 1e-6).any()):
                raise InputError(f"{self._path}: {prefix}{name} is out of range in some active cells. Correct it.")
            end_points[name] = given * (self._runspec.units.pressure if name.startswith("PC") else 1)
        if end_points and "ENDSCALE" not in self._runspec.options:
            self._notes.assume(f"{self._path.name}: has no ENDSCALE, and its end points are used, as in OPM Flow.")
        curves = RockCurves(functions, region, end_points, self._props.has_three_points)
        if end_points:
            self._warn_of_immobile_phases(curves.scaled_end_points())
        return curves

    def _warn_of_immobile_phases(self, points: Mapping[str, np.ndarray]) -> None:
        ranges = {
            "water": points["SWU"] - points["SWCR"],
            "oil": 1 - points["SWL"] - points["SGL"] - points["SOWCR"],
            "gas": points["SGU"] - points["SGCR"],
        }
        for phase, span in ranges.items():
            if phase in self._runspec.phases and (count := int((span <= 0).sum())):
                self._notes.warn(
                    f"{self._path.name}: in {count:,} cells the end points put the critical saturation of the {phase} "
                    "at or above its highest. It cannot flow out of those cells."
                )

    def _hysteresis(self, drainage: RockCurves, regions: Regions, arrays: Mapping[str, np.ndarray]) -> Hysteresis:
        record = self._props.single("EHYSTR")
        model = record.whole(2, 0, -1, 9)
        if model not in (0, 1, 2, 3) or record.choice(5, ["BOTH", "KR", "PC"], "BOTH") == "PC":
            raise record.keyword.unsupported("asks for another model of hysteresis than 0 to 3, which is not supported")
        functions = list(drainage.functions)
        imbibition = self._curves(functions, regions("IMBNUM", len(functions)), arrays, "I")
        if record.choice(5, ["BOTH", "KR"], "BOTH") == "BOTH":
            for one, other in np.unique(np.column_stack([drainage.region, imbibition.region]), axis=0):
                if not all(map(_are_alike, functions[one][-2:], functions[other][-2:])):
                    raise InputError(
                        f"{self._path}: asks for hysteresis of the capillary pressure, which is not supported. "
                        "Set item 5 of EHYSTR to KR, to keep the drainage curves."
                    )
        return Hysteresis(imbibition, model in (1, 3), record.number(4, 0.1, least=0) if model >= 2 else None)

    def _compaction(self) -> list[Compaction]:
        unit = self._runspec.units.pressure
        if "ROCKCOMP" not in self._runspec.options:
            if "ROCKTAB" in self._props.tables:
                raise self._props.tables["ROCKTAB"][0].refuse("needs ROCKCOMP in RUNSPEC")
            return [Compaction.elastic(*each) for each in self._props.rock_compressibilities()]
        if "ROCKTAB" not in self._props.tables:
            raise InputError(f"{self._path}: has ROCKCOMP, which needs ROCKTAB in PROPS.")
        keyword, tables = self._props.tables["ROCKTAB"]
        if not all((table[:, 1] > 0).all() and (table[:, 2] >= 0).all() for table in tables):
            raise keyword.refuse("needs multipliers of the pore volume above 0, and none below 0")
        is_reversible = "IRREVERS COMPACTION" not in self._runspec.options
        return [
            Compaction(Table(p * unit, pores), Table(p * unit, faces), is_reversible)
            for p, pores, faces in map(np.transpose, tables)
        ]


def _are_alike(one: Table, other: Table) -> bool:
    knots = np.r_[one.arguments, other.arguments]
    return bool(np.allclose(np.interp(knots, *one), np.interp(knots, *other)))
