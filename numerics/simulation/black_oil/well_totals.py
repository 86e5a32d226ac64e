"""The wells' rates by stream, and their totals.

A stream is named by the letters of its Eclipse summary keyword, without the first and without the R or T: "OP" for
WOPR and WOPT, "GPS" for the dissolved gas of WGPRS, "WIH" for the measured rate of WWIRH, and "TPWT1"
for a tracer's WTPRWT1.
"""

from collections.abc import Mapping

import numpy as np

from updip.numerics.simulation.black_oil.bores import PRODUCER, RESERVOIR
from updip.numerics.simulation.black_oil.cells import CONDUCTANCE, RATIO, Cells
from updip.numerics.simulation.black_oil.pvt import GAS, OIL
from updip.numerics.simulation.black_oil.wells import Wells
from updip.numerics.simulation.fluids import PHASES

PHASE_LETTERS = "WOG"


def stream_rates(wells: Wells, cells: Cells, tracers: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Give each stream's rate in every well while it flows. `tracers` has their concentrations in the bores."""
    rates = wells.rates()
    is_producer = wells.bores.injects == PRODUCER
    # A well that the schedule shuts has no measured rates.
    observed = np.array([[well.observed.get(name, 0.0) if well else 0.0 for name in PHASES] for well in wells.planned])
    observed = observed.reshape(rates.shape)
    streams = {}
    for component, letter in enumerate(PHASE_LETTERS):
        streams[f"{letter}P"] = np.maximum(rates[:, component], 0)
        streams[f"{letter}I"] = np.maximum(-rates[:, component], 0)
        streams[f"{letter}PH"] = observed[:, component] * is_producer
        streams[f"{letter}IH"] = observed[:, component] * ~is_producer
    voidage = (rates * wells.bores.weight[:, RESERVOIR]).sum(axis=1)
    streams["VP"] = np.maximum(voidage, 0)
    streams["VI"] = np.maximum(-voidage, 0)

    connections = wells.connections
    in_cells = cells.phases[..., 0][:, connections.cell]
    opening = connections.factor * np.maximum(connections.drawdown, 0)
    entering = wells.streams()
    for carried, carrier in ((GAS, OIL), (OIL, GAS)):
        in_solution = wells.sum_by_well(opening * in_cells[carrier, :, CONDUCTANCE] * in_cells[carrier, :, RATIO])
        produced = f"{PHASE_LETTERS[carried]}P"
        streams[f"{produced}S"] = streams[produced] * in_solution / np.maximum(entering[:, carried], 1e-300)
        streams[f"{produced}F"] = streams[produced] - streams[f"{produced}S"]

    for name, in_bore in tracers.items():
        streams[f"TP{name}"] = streams["WP"] * in_bore
        streams[f"TI{name}"] = streams["WI"] * injected_concentration(wells, name)
    return streams


def injected_concentration(wells: Wells, tracer: str) -> np.ndarray:
    """Give a tracer's concentration in the water that each well injects."""
    return np.array([well.tracers.get(tracer, 0.0) if well else 0.0 for well in wells.planned])


class WellTotals:
    """What the wells have produced and injected since the start."""

    def __init__(self, wells: Wells, rates: dict[str, np.ndarray]) -> None:
        self._wells = wells
        self.rates = rates
        """Each stream's rates in the last time step."""
        self.efficiency = wells.bores.efficiency.copy()
        self.totals = {stream: np.zeros(len(wells.names)) for stream in rates}
        self.connection_rates = np.zeros((wells.owner.size, 3))
        """The rates out of the rock in the last time step, over (connection, component)."""
        self.connection_totals = np.zeros_like(self.connection_rates)

    def add(self, rates: dict[str, np.ndarray], time_step: float) -> None:
        """Add a time step at the wells' present rates."""
        self.rates = rates
        self.efficiency = self._wells.bores.efficiency.copy()
        for stream, values in rates.items():
            self.totals[stream] = self.totals[stream] + time_step * self.efficiency * values
        self.connection_rates = self._wells.connection_rates()
        self.connection_totals = self.connection_totals + time_step * self._wells.terms.flow[:, :, 0]

    def of_field(self, letter: str) -> np.ndarray:
        """Give the field's total of each component that was produced ("P") or injected ("I")."""
        return np.array([self.totals[phase + letter].sum() for phase in PHASE_LETTERS])
