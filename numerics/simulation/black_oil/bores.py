"""The wells and their connections, packed for the kernels."""

from typing import NamedTuple

import numpy as np

from updip.numerics.simulation.model import RATES

LIMITS = (*RATES, "voidage", "group")
"""A well's limits on its rates: its own, the voidage of its measured rates, and its share of a group's target."""
RESERVOIR = LIMITS.index("reservoir")
VOIDAGE = LIMITS.index("voidage")
GROUP = LIMITS.index("group")

# A well's mode is the number of the limit that holds it, or one of these.
ON_PRESSURE = -1
ON_TUBING_PRESSURE = -2
STOPPED = -3
SHUT = -4

PRODUCER = -1
"""What stands in place of the component that an injector injects."""


class Bores(NamedTuple):
    """Every well of a schedule. Rates are those while a well flows."""

    start: np.ndarray
    """Each well's first connection."""
    injects: np.ndarray
    crossflow: np.ndarray
    efficiency: np.ndarray
    """The share of the time in which each well flows, with the downtime of its groups."""
    pressure_limit: np.ndarray
    target: np.ndarray
    """The `LIMITS`, over (well, limit). One that is not set is infinite."""
    weight: np.ndarray
    """The weight of each component in each limit, over (well, limit, component)."""
    lift_curve: np.ndarray
    """Rates, and the bottom-hole pressures that they need at the tubing-head limit, over (well, point, 2)."""
    lift_points: np.ndarray
    """The length of each lift curve, which is 0 without a tubing-head limit."""
    lift_weight: np.ndarray
    mode: np.ndarray
    pressure: np.ndarray
    mixture: np.ndarray
    """The proportions of the components in each bore."""
    cannot_lift: np.ndarray
    """Whether a well has stopped because of its tubing-head limit."""

    @classmethod
    def shut(cls, start: np.ndarray, most_lift_points: int) -> "Bores":
        """Make the arrays, with every well shut."""
        count = start.size - 1
        return cls(
            start=start,
            injects=np.full(count, PRODUCER),
            crossflow=np.ones(count, bool),
            efficiency=np.ones(count),
            pressure_limit=np.zeros(count),
            target=np.full((count, len(LIMITS)), np.inf),
            weight=np.zeros((count, len(LIMITS), 3)),
            lift_curve=np.zeros((count, most_lift_points, 2)),
            lift_points=np.zeros(count, int),
            lift_weight=np.zeros((count, 3)),
            mode=np.full(count, SHUT),
            pressure=np.zeros(count),
            mixture=np.zeros((count, 3)),
            cannot_lift=np.zeros(count, bool),
        )


class Connections(NamedTuple):
    """Every connection that a well ever has. In the bore beside one, the pressure is head + offset + gain * BHP."""

    cell: np.ndarray
    surface_density: np.ndarray
    """The density of each component in the cell's PVT region."""
    factor: np.ndarray
    """The connection factor, which is 0 while it is closed."""
    head: np.ndarray
    """The hydrostatic head from the well's reference depth."""
    offset: np.ndarray
    gain: np.ndarray
    """The offset and the gain are the friction in the bore, linearised about its last flow."""
    resistance: np.ndarray
    """The rise of the pressure drop with the mass rate, in the segments that carry this connection's flow alone."""
    cell_pressure: np.ndarray
    productivity: np.ndarray
    """The surface rates for a unit of drawdown, over (connection, component)."""
    injectivity: np.ndarray
    """The reservoir rate into the cell for a unit of pressure."""
    passing_stream: np.ndarray
    """The mixture that flows past on its way to the top of a segmented producer, or zeros. A connection that injects
    takes this if there is one, and else the whole bore's mixture."""
    drawdown: np.ndarray
    mass_productivity: np.ndarray
    """The mass rate over the drawdown."""

    @classmethod
    def closed(cls, cell: np.ndarray, surface_density: np.ndarray) -> "Connections":
        """Make the arrays, with every connection closed."""
        arrays = {name: np.zeros(cell.size) for name in cls._fields}
        arrays["gain"] = np.ones(cell.size)
        arrays["productivity"] = np.zeros((cell.size, 3))
        arrays["passing_stream"] = np.zeros((cell.size, 3))
        return cls(**arrays | {"cell": cell, "surface_density": surface_density})
