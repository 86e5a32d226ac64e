"""What a simulation gives."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.simulation.model import State


@dataclass(frozen=True)
class FlowPaths:
    """What the streamlines of one moment show."""

    allocation: np.ndarray
    """Over (injector, producer), among all wells: the rate between them in the reservoir."""
    from_injector: np.ndarray
    """Each cell's time of flight; NaN where no line from an injector or an aquifer passes."""
    to_producer: np.ndarray
    lines: tuple[np.ndarray, ...]
    """The cells of a few lines, each from its producer upstream."""


@dataclass(frozen=True)
class Production:
    """Results at the start and after each period, in SI. Volumes are at the surface, and the last axis is `phases`."""

    time: np.ndarray
    wells: tuple[str, ...]
    phases: tuple[str, str]
    produced: np.ndarray
    """Over (time, well, phase), since the start."""
    injected: np.ndarray
    rate: np.ndarray
    """Out of the rock, in the period's last step, and averaged over any downtime."""
    efficiency: np.ndarray
    well_pressure: np.ndarray
    """NaN while a well is shut."""
    field_pressure: np.ndarray
    """Weighted by the hydrocarbons' volume."""
    in_place: np.ndarray
    influx: np.ndarray
    """From the aquifers, since the start."""
    overfill: np.ndarray
    """By how much the fluids miss filling their cells, as a share of all the pores."""
    final: State
    steps: int
    warnings: list[str]
    paths: FlowPaths | None
    """At the end, if they were asked for."""
    states: tuple[State, ...] = ()
    """After each period, likewise."""

    @property
    def mass_balance_error(self) -> float:
        """The most of either fluid that was ever lost or made, over what there was and what was added."""
        added = self.injected.sum(axis=1) + np.outer(self.influx, [1, 0])
        lost = self.in_place[0] + added - self.produced.sum(axis=1) - self.in_place
        scale = self.in_place[0] + np.abs(added).max(axis=0)
        return float((np.abs(lost) / np.where(scale > 0, scale, scale.sum())).max())

    def vectors(self) -> dict[str, np.ndarray]:
        """By Eclipse's names, still in SI. Oil and water are listed even where the model has none."""
        flows = dict.fromkeys(("OPR", "OPT", "WPR", "WPT", "WIR", "WIT"), np.zeros(self.efficiency.shape))
        for n, letter in enumerate(name[0].upper() for name in self.phases):
            rate = self.rate[:, :, n]
            flows |= {f"{letter}PR": np.maximum(rate, 0), f"{letter}PT": self.produced[:, :, n]}
            flows |= {f"{letter}IR": np.maximum(-rate, 0), f"{letter}IT": self.injected[:, :, n]}
        if "OIT" in flows and not flows["OIT"].any():
            flows = {name: values for name, values in flows.items() if not name.startswith("OI")}
        vectors = _with_ratios("F", {name: values.sum(axis=1) for name, values in flows.items()})
        vectors["FPR"] = self.field_pressure
        vectors |= {f"F{name[0].upper()}IP": self.in_place[:, n] for n, name in enumerate(self.phases)}
        vectors |= {"FAQT": self.influx} if self.influx.any() else {}
        for n, well in enumerate(self.wells):
            own = {name: each[:, n] / (self.efficiency[:, n] if name[-1] == "R" else 1) for name, each in flows.items()}
            own = _with_ratios("W", own) | {"WBHP": self.well_pressure[:, n]}
            vectors |= {f"{name}:{well}": values for name, values in own.items()}
        return vectors


def _with_ratios(prefix: str, flows: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
        return np.divide(above, below, out=np.zeros_like(above), where=below > 0)

    flows |= {f"LP{kind}": flows[f"OP{kind}"] + flows[f"WP{kind}"] for kind in "RT"}
    flows["WCT"] = ratio(flows["WPR"], flows["LPR"])
    if "GPR" in flows:
        flows["GOR"] = ratio(flows["GPR"], flows["OPR"])
    return {prefix + name: values for name, values in flows.items()}
