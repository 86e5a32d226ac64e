"""Reasons to doubt a finished simulation, and what it did that its schedule does not say."""

from updip.numerics.simulation.black_oil.pvt import LiveOil, WetGas
from updip.numerics.simulation.black_oil.recorder import Recorder
from updip.numerics.simulation.black_oil.simulator import Simulator
from updip.numerics.simulation.fluids import AnyPhase, Phase
from updip.numerics.simulation.units import BAR, DAY

_MARGIN = 0.02  # A table is taken to reach so much further, as a share of the pressure.
_MOST_EVENTS_OF_A_WELL = 3


def run_warnings(simulator: Simulator, recorder: Recorder) -> list[str]:
    """Name the PVT tables that were extrapolated, and the wells that the simulator closed or opened."""
    lowest, highest = recorder.pressure_range
    warnings = []
    for fluids in simulator.model.fluids:
        for name, fluid in (("oil", fluids.oil), ("gas", fluids.gas)):
            span = _tabulated_pressures(fluid)
            if span and not (span[0] * (1 - _MARGIN) <= lowest and highest <= span[1] * (1 + _MARGIN)):
                warnings.append(
                    f"The pressure runs from {lowest / BAR:.4g} to {highest / BAR:.4g} bar, beyond the {name}'s table "
                    f"({span[0] / BAR:.4g} to {span[1] / BAR:.4g} bar), which is extrapolated."
                )
    for well in dict.fromkeys(event.well for event in simulator.events):
        told = [f"on day {event.time / DAY:.0f} {event.text}" for event in simulator.events if event.well == well]
        if len(told) > _MOST_EVENTS_OF_A_WELL:
            told = [told[0], f"{len(told) - 2} more changes follow", told[-1]]
        warnings.append(f"A well's limits act on it. {well}: {'; '.join(told)}.")
    return list(dict.fromkeys(warnings))


def _tabulated_pressures(fluid: AnyPhase | LiveOil | WetGas) -> tuple[float, float] | None:
    if isinstance(fluid, Phase):
        return None
    if isinstance(fluid, LiveOil):
        return fluid.branches[0][0, 0], max(branch[-1, 0] for branch in fluid.branches)
    return fluid.pressure[0], fluid.pressure[-1]
