"""Sharing the groups' targets among their wells.

Each well is first solved under its own limits, which gives what it can do. From the lowest groups upwards, a group
that would exceed a limit then cuts its wells in proportion to their guide rates. What a well cannot deliver of its
share goes to the others.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from updip.numerics.simulation.black_oil.bores import GROUP, LIMITS, RESERVOIR
from updip.numerics.simulation.black_oil.lift import ratio_of
from updip.numerics.simulation.black_oil.schedule import FieldWell, Group, GuideFormula, GuideRate, Injection
from updip.numerics.simulation.black_oil.wells import Wells
from updip.numerics.simulation.fluids import PHASES

FORMULA_RATIOS = {"oil": ("WOR", "GOR"), "liquid": ("WCT", "GLR"), "gas": ("WGR", "OGR")}


@dataclass(frozen=True)
class _Limit:
    """One limit that is being shared out."""

    group: str
    injects: str | None
    measure: int
    """The number of the wells' limit whose weights measure it."""


class GroupControl:
    """The groups of a simulation, with their wells' guide rates."""

    def __init__(self, wells: Wells) -> None:
        self._wells = wells
        self._potentials = np.zeros((len(wells.names), 3))
        self.formula_rates = np.full(len(wells.names), np.nan)
        """Each producer's guide rate by the period's formula."""
        self.formula_time = -np.inf
        self._rates = np.zeros_like(self._potentials)
        self._members: dict[str, list[tuple[int, FieldWell]]] = {}

    @property
    def has_limits(self) -> bool:
        """Whether any group of the present period limits its wells."""
        return any(group.production or group.injection for group in self._wells.period.groups.values())

    def prepare(self, time: float) -> None:
        """Fix the guide rates for a time step, from the wells' potentials at its start."""
        self._wells.release_from_groups()
        if not self.has_limits:
            return
        self._potentials = np.abs(self._wells.potentials())
        formula = self._wells.period.guide_formula
        if formula is None:
            return
        new = _by_formula(formula, self._potentials)
        is_known = self.formula_rates > 0
        if time >= self.formula_time + formula.interval:
            old = self.formula_rates
            damped = old + formula.damping * ((new if formula.may_rise else np.minimum(new, old)) - old)
            self.formula_rates = np.where(is_known, damped, new)
            self.formula_time = time
        else:
            self.formula_rates = np.where(is_known, self.formula_rates, new)

    def share_targets(self) -> None:
        """Give the wells their shares of the groups' limits, for the present state of the cells."""
        wells = self._wells
        period = wells.period
        wells.release_from_groups()
        wells.solve()
        self._rates = np.abs(wells.rates())
        self._members = {}
        for number, well in wells.flowing():
            for name in period.lineage(well.group):
                self._members.setdefault(name, []).append((number, well))
        lowest_first = sorted(
            self._members.keys() & period.groups.keys(), key=lambda name: (-len(period.lineage(name)), name)
        )
        for name in lowest_first:
            for measure, rate in period.groups[name].production.items():
                self._impose(_Limit(name, None, LIMITS.index(measure)), name, rate)
        # Injection may follow production, so it comes second. Gas is cut before the water that tops up its voidage.
        for phase in reversed(PHASES):
            for name in lowest_first:
                if injection := period.groups[name].injection.get(phase):
                    for number, rate in self._injection_limits(name, phase, injection):
                        self._impose(_Limit(name, phase, number), name, max(rate, 0.0))

    def _injection_limits(self, name: str, phase: str, injection: Injection) -> Iterator[tuple[int, float]]:
        surface = LIMITS.index(phase)
        source = injection.source or name
        others = sum(self._flow(_Limit(name, other, RESERVOIR), name) for other in PHASES if other != phase)
        if phase in injection.rates:
            yield surface, injection.rates[phase]
        if "reservoir" in injection.rates:
            yield RESERVOIR, injection.rates["reservoir"] - others
        if injection.reinjection is not None:
            yield surface, injection.reinjection * self._flow(_Limit(source, None, surface), source)
        if injection.voidage_replacement is not None:
            voidage = self._flow(_Limit(source, None, RESERVOIR), source)
            yield RESERVOIR, injection.voidage_replacement * voidage - others

    def _wells_of(self, limit: _Limit, group: str) -> list[tuple[int, FieldWell]]:
        return [(number, well) for number, well in self._members.get(group, []) if well.injects == limit.injects]

    def _measured(self, limit: _Limit, number: int, rates: np.ndarray) -> float:
        """Weigh a well's rates as they count towards a limit, with the downtime of the well and the groups between."""
        period = self._wells.period
        above = np.prod([period.groups.get(name, Group()).efficiency for name in period.lineage(limit.group)])
        bores = self._wells.bores
        return float(rates @ bores.weight[number, limit.measure] * bores.efficiency[number] / above)

    def _flow(self, limit: _Limit, group: str) -> float:
        return sum(self._measured(limit, number, self._rates[number]) for number, _ in self._wells_of(limit, group))

    def _impose(self, limit: _Limit, group: str, rate: float) -> None:
        """Cut the wells of the limit's group, or of one below it, to a rate."""
        excess = self._flow(limit, group) - rate
        if excess <= 0:
            return
        claims = self._claims(limit, group)
        able = np.array([self._flow_of_claimant(limit, claimant) for claimant in claims])
        shares = _share_out(max(able.sum() - excess, 0.0), able, np.array(list(claims.values())))
        for claimant, share, most in zip(claims, shares, able, strict=True):
            if share >= most:
                continue
            if isinstance(claimant, str):
                self._impose(limit, claimant, share)
            else:
                self._cut_well(limit, claimant, share / most)

    def _flow_of_claimant(self, limit: _Limit, claimant: int | str) -> float:
        if isinstance(claimant, str):
            return self._flow(limit, claimant)
        return self._measured(limit, claimant, self._rates[claimant])

    def _cut_well(self, limit: _Limit, number: int, fraction: float) -> None:
        """Hold a well to a fraction of its present rate, in the limit's measure."""
        bores = self._wells.bores
        self._rates[number] *= fraction
        bores.weight[number, GROUP] = bores.weight[number, limit.measure]
        bores.target[number, GROUP] = self._rates[number] @ bores.weight[number, GROUP]

    def _claims(self, limit: _Limit, group: str) -> dict[int | str, float]:
        """Give the guide rates of the wells, by number, and of the groups, by name, that share a group's target."""
        period = self._wells.period
        claims: dict[int | str, float] = {}
        for number, well in self._wells_of(limit, group):
            lineage = period.lineage(well.group)
            claimant: int | str | None = number if well.follows_group else None
            for name in lineage[: lineage.index(group)]:
                between = period.groups.get(name, Group())
                control = between.injection.get(limit.injects, Injection()) if limit.injects else between
                if not control.follows_parent:
                    claimant = None
                elif between.guide_rate and limit.injects is None:
                    claimant = name
            if isinstance(claimant, str):
                members = [each for each, _ in self._wells_of(limit, claimant)]
                claims[claimant] = self._guide_rate(limit, members, period.groups[claimant].guide_rate)
            elif claimant is not None:
                claims[number] = self._guide_rate(limit, [number], self._own_guide_rate(number, well))
        return claims

    def _own_guide_rate(self, number: int, well: FieldWell) -> GuideRate | None:
        formula = self._wells.period.guide_formula
        if formula is None or well.injects or (well.guide_rate and well.guide_rate.rate is not None):
            return well.guide_rate
        factor = well.guide_rate.factor if well.guide_rate else 1.0
        return GuideRate(formula.measure, float(self.formula_rates[number]), factor)

    def _guide_rate(self, limit: _Limit, numbers: list[int], guide: GuideRate | None) -> float:
        """Express the guide rate of some wells in the limit's measure, in the proportions of their potentials.

        As in OPM Flow, it sets their share after any downtime.
        """
        potential = float((self._potentials[numbers] * self._wells.bores.weight[numbers, limit.measure]).sum())
        if guide is None or guide.rate is None:
            return potential * (guide.factor if guide else 1.0)
        weights = self._wells.bores.weight[numbers, LIMITS.index(guide.measure)]
        in_own_measure = float((self._potentials[numbers] * weights).sum())
        return guide.factor * guide.rate * potential / in_own_measure if in_own_measure > 0 else 0.0


def _by_formula(formula: GuideFormula, potentials: np.ndarray) -> np.ndarray:
    """Give each well's guide rate by the formula of GUIDERAT, whose six coefficients are called A to F."""
    a, b, c, d, e, f = formula.coefficients
    rate_unit, water_unit, gas_unit = formula.units
    potential = potentials[:, PHASES.index("oil" if formula.measure == "liquid" else formula.measure)]
    if formula.measure == "liquid":
        potential = potential + potentials[:, PHASES.index("water")]
    water_ratio, gas_ratio = (np.maximum(ratio_of(name, potentials), 1e-12) for name in FORMULA_RATIOS[formula.measure])
    denominator = b + c * (water_ratio / water_unit) ** d + e * (gas_ratio / gas_unit) ** f
    return np.asarray(rate_unit * (potential / rate_unit) ** a / np.maximum(denominator, 1e-12))


def _share_out(total: float, able: np.ndarray, guide_rates: np.ndarray) -> np.ndarray:
    """Split a total in proportion to the guide rates, with no share above what its claimant is able to take."""
    if not able.size:
        return able
    # A claimant without a guide rate gets only what the others cannot take.
    guide_rates = np.maximum(guide_rates, 1e-12 * max(guide_rates.max(), 1e-30))
    levels = np.sort(able / guide_rates)
    totals = np.minimum(able, levels[:, None] * guide_rates).sum(axis=1)
    return np.asarray(np.minimum(able, np.interp(total, np.r_[0, totals], np.r_[0, levels]) * guide_rates))
