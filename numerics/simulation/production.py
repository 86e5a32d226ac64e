"""What a simulation gives."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.simulation.model import State


@dataclass(frozen=True)
class FlowPaths:
    """What the streamlines of one moment show."""

    allocation: np.ndarray
    """The reservoir rate from each injector to each producer, over (well, well)."""
    from_injector: np.ndarray
    """Each cell's time of flight; NaN where no line from an injector or an aquifer passes."""
    to_producer: np.ndarray
    lines: tuple[np.ndarray, ...]
    """The cells of a few lines, each from its producer upstream."""


@dataclass(frozen=True)
class Production:
    """A simulation's results at the start and after each period, in SI. Volumes and rates are at the surface.

    Attributes
    ----------
    time : (time,)
        In seconds, from 0.
    wells, phases
        The names along the axes `well` and `phase`.
    produced, injected : (time, well, phase)
        The cumulative volumes, in m³.
    rate : (time, well, phase)
        The rate out of the rock in the period's last time step, averaged over any downtime, in m³/s.
    efficiency : (time, well)
        The share of the time in which each well flows.
    well_pressure : (time, well)
        The bottom-hole pressure, in Pa; NaN while a well is shut.
    field_pressure : (time,)
        The mean pressure, weighted by hydrocarbon pore volume, in Pa.
    in_place : (time, phase)
        The fluids in place, in m³.
    influx : (time,)
        The cumulative influx from the aquifers, in m³.
    overfill : (time,)
        By how much the fluids miss filling their cells, as a share of the total pore volume.
    final
        The state at the end.
    steps
        The number of time steps taken.
    warnings
        Reasons to doubt the result, as sentences.
    paths
        The streamlines at the end, if they were traced.
    states
        The state after each period, if they were asked for.
    """

    time: np.ndarray
    wells: tuple[str, ...]
    phases: tuple[str, str]
    produced: np.ndarray
    injected: np.ndarray
    rate: np.ndarray
    efficiency: np.ndarray
    well_pressure: np.ndarray
    field_pressure: np.ndarray
    in_place: np.ndarray
    influx: np.ndarray
    overfill: np.ndarray
    final: State
    steps: int
    warnings: list[str]
    paths: FlowPaths | None
    states: tuple[State, ...] = ()

    @property
    def mass_balance_error(self) -> float:
        """The largest material balance error of either fluid at any time, over what was in place and was added."""
        added = self.injected.sum(axis=1) + np.outer(self.influx, [1, 0])
        lost = self.in_place[0] + added - self.produced.sum(axis=1) - self.in_place
        scale = self.in_place[0] + np.abs(added).max(axis=0)
        scale = np.where(scale > 0, scale, scale.sum())  # A fluid that is absent is measured against the other.
        return float((np.abs(lost) / scale).max())

    def vectors(self) -> dict[str, np.ndarray]:
        """Return the summary vectors over time, by Eclipse's names such as FOPT and WBHP:P1, but still in SI.

        Oil and water are listed even where the model has none.
        """
        flows = self._well_flows()
        vectors = _with_ratios("F", {name: values.sum(axis=1) for name, values in flows.items()})
        vectors["FPR"] = self.field_pressure
        for phase, name in enumerate(self.phases):
            vectors[f"F{name[0].upper()}IP"] = self.in_place[:, phase]
        if self.influx.any():
            vectors["FAQT"] = self.influx

        for number, well in enumerate(self.wells):
            well_flows = {}
            for name, values in flows.items():
                # A well's rate is that while it flows; its totals and the field's rates include the downtime.
                uptime = self.efficiency[:, number] if name.endswith("R") else 1
                well_flows[name] = values[:, number] / uptime
            for name, values in _with_ratios("W", well_flows).items():
                vectors[f"{name}:{well}"] = values
            vectors[f"WBHP:{well}"] = self.well_pressure[:, number]
        return vectors

    def _well_flows(self) -> dict[str, np.ndarray]:
        """Return rates and totals over (time, well), by their vectors' names without the first letter."""
        flows = dict.fromkeys(("OPR", "OPT", "WPR", "WPT", "WIR", "WIT"), np.zeros(self.efficiency.shape))
        for phase, name in enumerate(self.phases):
            letter = name[0].upper()
            rate = self.rate[:, :, phase]
            flows[f"{letter}PR"] = np.maximum(rate, 0)
            flows[f"{letter}PT"] = self.produced[:, :, phase]
            flows[f"{letter}IR"] = np.maximum(-rate, 0)
            flows[f"{letter}IT"] = self.injected[:, :, phase]
        if "OIT" in flows and not flows["OIT"].any():
            del flows["OIR"], flows["OIT"]
        return flows


def _with_ratios(prefix: str, flows: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Add the liquid, the water cut and the gas-oil ratio, and put `prefix` before every name."""

    def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
        return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 0)

    flows["LPR"] = flows["OPR"] + flows["WPR"]
    flows["LPT"] = flows["OPT"] + flows["WPT"]
    flows["WCT"] = ratio(flows["WPR"], flows["LPR"])
    if "GPR" in flows:
        flows["GOR"] = ratio(flows["GPR"], flows["OPR"])
    return {prefix + name: values for name, values in flows.items()}
