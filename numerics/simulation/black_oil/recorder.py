"""A simulation's summary vectors, by Eclipse's keywords but in SI, at its start and at the end of each period."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.black_oil.bores import PRODUCER, SHUT, STOPPED
from updip.numerics.simulation.black_oil.cells import CONTENT, RATIO, Cells
from updip.numerics.simulation.black_oil.lift import RATIOS
from updip.numerics.simulation.black_oil.pvt import GAS, OIL, WATER
from updip.numerics.simulation.black_oil.schedule import FIELD, FieldPeriod, Group
from updip.numerics.simulation.black_oil.simulator import Simulator
from updip.numerics.simulation.black_oil.well_totals import PHASE_LETTERS

_FLOW = re.compile(r"([OWGLVT][PI])([RT])(.*)")

# What is summed over a region, by its place in the sums.
_WATER = 0
_LIQUID_OIL = 1
_VAPORISED_OIL = 2
_FREE_GAS = 3
_DISSOLVED_GAS = 4
_HYDROCARBON_PORES = 5
_PRESSURE_BY_HYDROCARBONS = 6
_PORES = 7
_PRESSURE_BY_PORES = 8
_SUM_COUNT = 9

_IN_REGIONS = {
    "WIP": [_WATER],
    "OIP": [_LIQUID_OIL, _VAPORISED_OIL],
    "OIPL": [_LIQUID_OIL],
    "OIPG": [_VAPORISED_OIL],
    "GIP": [_FREE_GAS, _DISSOLVED_GAS],
    "GIPG": [_FREE_GAS],
    "GIPL": [_DISSOLVED_GAS],
    "RPV": [_PORES],
}
"""The sums that add up to each of a region's keywords."""
_IN_CELLS = {"PR": 0, "PRES": 0, "WSAT": 1, "SWAT": 1, "OSAT": 2, "SOIL": 2, "GSAT": 3, "SGAS": 3, "RS": 4, "RV": 5}
_STANDARD_FLOWS = [f"{stream}{kind}" for stream in ("OP", "WP", "LP", "WI") for kind in "RT"]
_GAS_FLOWS = ["GPR", "GPT", "GIR", "GIT", "GOR"]


@dataclass(frozen=True)
class _Report:
    """One moment. Each array of `wells` has a value for each well."""

    time: float
    period: FieldPeriod
    rates: Mapping[str, np.ndarray]
    totals: Mapping[str, np.ndarray]
    efficiency: np.ndarray
    wells: Mapping[str, np.ndarray]
    regions: Mapping[str, np.ndarray]
    cells: np.ndarray
    connections: Mapping[str, np.ndarray]
    aquifers: Mapping[str, np.ndarray]


class Recorder:
    """Notes a simulation's reports, and turns them into vectors. A keyword is given without its first letter.

    Parameters
    ----------
    simulator
        The simulation. Its present state is the first report.
    regions
        Each cell's region, from 0, in each set of regions whose fluids are summed.
    cells
        The cells whose states are noted.
    with_potentials
        Whether the wells are also solved for their potentials.
    """

    def __init__(
        self,
        simulator: Simulator,
        regions: Mapping[str, np.ndarray] | None = None,
        cells: Sequence[int] = (),
        with_potentials: bool = False,
    ) -> None:
        self._simulator = simulator
        self._regions = {FIELD: np.zeros(simulator.model.size, int), **(regions or {})}
        self._cells = list(cells)
        self._with_potentials = with_potentials
        self._reports: list[_Report] = []
        self._known_members: dict[str, np.ndarray] = {}
        self._lowest_pressure = np.inf
        self._highest_pressure = 0.0
        self.balance_error = 0.0
        """The largest share of a component that the cells have missed at any report."""
        self.record()

    def record(self) -> None:
        """Note the simulation's present state."""
        simulator = self._simulator
        totals = simulator.totals
        cells = simulator.cells
        regions = {}
        for name, region in self._regions.items():
            regions[name] = np.zeros((int(region.max()) + 1, _SUM_COUNT))
            _sum_by_region(cells, region, regions[name])
        in_place = np.array([regions[FIELD][0, _IN_REGIONS[keyword]].sum() for keyword in ("WIP", "OIP", "GIP")])
        self.balance_error = max(self.balance_error, simulator.balance_error(in_place))
        self._lowest_pressure = min(self._lowest_pressure, float(cells.unknowns[:, 0].min()))
        self._highest_pressure = max(self._highest_pressure, float(cells.unknowns[:, 0].max()))
        chosen = Cells(
            cells.unknowns[self._cells],
            cells.third_unknown[self._cells],
            cells.phases[:, self._cells],
            cells.pore_volume,
        )
        report = _Report(
            simulator.time,
            simulator.wells.period,
            totals.rates,
            dict(totals.totals),
            totals.efficiency,
            self._well_states(),
            regions,
            np.vstack([chosen.unknowns[:, 0], chosen.saturations(), chosen.values(RATIO)[OIL:]]),
            {"R": totals.connection_rates, "T": totals.connection_totals},
            {"AQR": simulator.aquifers.rate.copy(), "AQT": simulator.aquifers.cumulative_influx.copy()},
        )
        self._reports.append(report)
        self._known_members.clear()

    def _well_states(self) -> dict[str, np.ndarray]:
        wells = self._simulator.wells
        mode = wells.bores.mode
        is_producer = wells.bores.injects == PRODUCER
        is_flowing = (mode != SHUT) & (mode != STOPPED)
        states = {
            "BHP": np.where(mode == SHUT, np.nan, wells.bores.pressure),
            "THP": wells.tubing_pressures(),
            "STAT": np.select([mode == SHUT, mode == STOPPED, is_producer], [3, 4, 1], 2),
            "MWPR": is_flowing & is_producer,
            "MWIN": is_flowing & ~is_producer,
        }
        for name in ("bhp", "thp"):
            states[f"{name.upper()}H"] = np.array([well.observed.get(name, 0) if well else 0 for well in wells.planned])
        if self._with_potentials:
            potentials = wells.potentials()
            for component, letter in enumerate(PHASE_LETTERS):
                states[f"{letter}PP"] = np.maximum(potentials[:, component], 0)
        return states

    @property
    def times(self) -> np.ndarray:
        """The time of each report."""
        return np.array([report.time for report in self._reports])

    @property
    def pressure_range(self) -> tuple[float, float]:
        """The lowest and the highest pressure of any cell at any report."""
        return self._lowest_pressure, self._highest_pressure

    def of_wells(self, keyword: str) -> np.ndarray | None:
        """Give a vector over (time, well), or None if there is no such keyword. Rates are those while a well flows."""
        if keyword in self._reports[0].wells:
            return np.array([report.wells[keyword] for report in self._reports], float)
        return self._flows(keyword, None)

    def of_group(self, keyword: str, group: str) -> np.ndarray | None:
        """Give a vector of a group or of the field over time, or None. Rates allow for the downtime within it."""
        if group == FIELD:
            if keyword in self._reports[0].aquifers:
                return np.array([report.aquifers[keyword].sum() for report in self._reports])
            if (in_field := self.of_regions(keyword, FIELD, with_flows=False)) is not None:
                return np.asarray(in_field[:, 0])
        members = self._members(group)
        if keyword in ("MWPR", "MWIN") or (keyword.endswith("PP") and keyword in self._reports[0].wells):
            return np.asarray((members * [report.wells[keyword] for report in self._reports]).sum(axis=1))
        return self._flows(keyword, group)

    def _members(self, group: str) -> np.ndarray:
        """Mask a group's wells over (time, well). A well that is shut stays in the group that it was last in."""
        names = self._simulator.wells.names
        if group == FIELD:
            return np.ones((len(self._reports), len(names)), bool)
        if group in self._known_members:
            return self._known_members[group]
        own_group = dict.fromkeys(names, FIELD)
        rows = []
        for report in self._reports:
            own_group |= {well.name: well.group for well in report.period.wells}
            holds = {name: group in report.period.lineage(name) for name in set(own_group.values())}
            rows.append([holds[own_group[name]] for name in names])
        return self._known_members.setdefault(group, np.array(rows, bool))

    def _flows(self, keyword: str, group: str | None) -> np.ndarray | None:
        """Give a rate, a total, a ratio or a tracer's concentration, for each well or for a group."""
        if keyword[:3] in RATIOS and keyword[3:] in ("", "H"):
            parts = [f"{name[0].upper()}PR{keyword[3:]}" for name in RATIOS[keyword[:3]]]
            return _quotient(self._flows(parts[0], group), self._flows(parts[1], group))
        if keyword[:3] in ("TPC", "TIC"):
            return _quotient(self._flows(f"{keyword[:2]}R{keyword[3:]}", group), self._flows(f"W{keyword[1]}R", group))
        if not (found := _FLOW.fullmatch(keyword)):
            return None
        stream, kind, suffix = found.groups()
        streams = [f"O{stream[1]}{suffix}", f"W{stream[1]}{suffix}"] if stream[0] == "L" else [stream + suffix]
        if not all(each in self._reports[0].rates for each in streams):
            return None
        sources = [report.rates if kind == "R" else report.totals for report in self._reports]
        values = np.sum([[source[each] for source in sources] for each in streams], axis=0)
        if group is None:
            return np.asarray(values)
        members = self._members(group)
        if kind == "T":
            return np.asarray((np.diff(values, axis=0, prepend=0) * members).sum(axis=1).cumsum())
        efficiency = np.array([report.efficiency / _uptime(report.period, group) for report in self._reports])
        return np.asarray((values * efficiency * members).sum(axis=1))

    def of_regions(self, keyword: str, name: str, with_flows: bool = True) -> np.ndarray | None:
        """Give a vector over (time, region) for one set of regions, or None."""
        sums = np.array([report.regions[name] for report in self._reports])
        region_count = sums.shape[1]
        if keyword in _IN_REGIONS:
            return np.asarray(sums[..., _IN_REGIONS[keyword]].sum(axis=2))
        if keyword == "PR":
            return _mean_pressure(sums)
        if keyword == "OE":
            oil = sums[..., _IN_REGIONS["OIP"]].sum(axis=2)
            initial = np.bincount(self._regions[name], self._simulator.initial_oil, region_count)
            return _quotient(initial - oil, np.broadcast_to(initial, oil.shape))
        if not with_flows:
            return None
        if keyword[:1] not in PHASE_LETTERS or (flows := self.of_connections(keyword)) is None:
            return None
        wells = self._simulator.wells
        if keyword.endswith("R"):
            flows = flows * np.array([report.efficiency[wells.owner] for report in self._reports])
        region = self._regions[name][wells.connections.cell]
        return np.array([np.bincount(region, row, region_count) for row in flows])

    def of_connections(self, keyword: str) -> np.ndarray | None:
        """Give a vector over (time, connection), or None. A total is net of what has flowed the other way."""
        if keyword in RATIOS:
            parts = [self.of_connections(f"{name[0].upper()}PR") for name in RATIOS[keyword]]
            return _quotient(parts[0], parts[1])
        if not re.fullmatch("[OWGL][PI][RT]", keyword):
            return None
        flows = np.array([report.connections[keyword[2]] for report in self._reports])
        chosen = [WATER, OIL] if keyword[0] == "L" else [PHASE_LETTERS.index(keyword[0])]
        return np.asarray(np.maximum(flows[:, :, chosen].sum(axis=2) * (1 if keyword[1] == "P" else -1), 0))

    def of_cells(self, keyword: str) -> np.ndarray | None:
        """Give a vector over (time, cell) for the cells that were chosen, or None."""
        if keyword not in _IN_CELLS:
            return None
        return np.array([report.cells[_IN_CELLS[keyword]] for report in self._reports])

    def of_aquifers(self, keyword: str) -> np.ndarray | None:
        """Give a vector over (time, aquifer), or None."""
        if keyword not in self._reports[0].aquifers:
            return None
        return np.array([report.aquifers[keyword] for report in self._reports])

    def vectors(self) -> dict[str, np.ndarray]:
        """Give the vectors that every run reports, by names such as FOPT and WBHP:P1."""
        model = self._simulator.model
        flows = [*_STANDARD_FLOWS, "WCT", *(_GAS_FLOWS if "gas" in model.phases else [])]
        in_place = [f"{name[0].upper()}IP" for name in model.phases]
        found = {f"F{keyword}": self.of_group(keyword, FIELD) for keyword in (*flows, "PR", *in_place)}
        if model.aquifers:
            found["FAQT"] = self.of_group("AQT", FIELD)
        has_tubing = any(well.tubing for period in self._simulator.schedule for well in period.wells)
        by_well = {keyword: self.of_wells(keyword) for keyword in (*flows, "BHP", *(["THP"] if has_tubing else []))}
        for number, well in enumerate(self._simulator.wells.names):
            found |= {
                f"W{keyword}:{well}": values[:, number] for keyword, values in by_well.items() if values is not None
            }
        return {name: values for name, values in found.items() if values is not None}


def _mean_pressure(sums: np.ndarray) -> np.ndarray:
    """Give each region's pressure, weighted by the hydrocarbons' pore volume, or by all pores where it has none."""
    pores = sums[..., _PORES]
    hydrocarbon_pores = sums[..., _HYDROCARBON_PORES]
    by_all_pores = sums[..., _PRESSURE_BY_PORES] / np.maximum(pores, 1e-30)
    by_hydrocarbons = sums[..., _PRESSURE_BY_HYDROCARBONS] / np.maximum(hydrocarbon_pores, 1e-30)
    return np.where(hydrocarbon_pores > 1e-6 * pores, by_hydrocarbons, by_all_pores)


def _uptime(period: FieldPeriod, group: str) -> float:
    """Give the share of the time in which a group and all above it are on stream."""
    return float(np.prod([period.groups.get(name, Group()).efficiency for name in period.lineage(group)]))


def _quotient(numerator: np.ndarray | None, denominator: np.ndarray | None) -> np.ndarray | None:
    if numerator is None or denominator is None:
        return None
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 0)


@inner_kernel
def _sum_by_region(cells: Cells, region: np.ndarray, sums: np.ndarray) -> None:
    """Add up the fluids, the pore volumes and the weighted pressures, over (region, quantity)."""
    phases = cells.phases
    for cell in range(region.size):
        own = sums[region[cell]]
        pores = cells.pore_volume[cell]
        pressure = cells.unknowns[cell, 0]
        water_saturation = cells.unknowns[cell, 1]
        own[_WATER] += phases[WATER, cell, CONTENT, 0]
        own[_PORES] += pores
        own[_PRESSURE_BY_PORES] += pores * pressure
        if water_saturation != 1:
            oil = phases[OIL, cell, CONTENT, 0]
            gas = phases[GAS, cell, CONTENT, 0]
            hydrocarbon_pores = pores * (1 - water_saturation)
            own[_LIQUID_OIL] += oil
            own[_VAPORISED_OIL] += gas * phases[GAS, cell, RATIO, 0]
            own[_FREE_GAS] += gas
            own[_DISSOLVED_GAS] += oil * phases[OIL, cell, RATIO, 0]
            own[_HYDROCARBON_PORES] += hydrocarbon_pores
            own[_PRESSURE_BY_HYDROCARBONS] += hydrocarbon_pores * pressure
