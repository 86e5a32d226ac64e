"""What fault patterns are like before any data (Borgos, Omre and Townsend 2000, §3.2)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from updip.numerics.checks import check_positive, require

POTENTIALS = {
    "background": -0.1,
    "point": 1.6,
    "end": -0.1,
    "short_line": 1.4,
    "line": -0.2,
    "two_lines": 1.025,
    "angle": 0.5,
    "single_cross": 0.9,
    "double_cross": 1.1,
    "other": 3.4,
    "edge_background": 0.0,
}
"""The paper's third example, which it used on real data."""
_ORIENTED = ("end", "short_line", "line", "two_lines")


@dataclass(frozen=True)
class PatternPrior:
    """The prior says what fault patterns are like before any data. Heights are in samples."""

    potentials: Mapping[str, float] = field(default_factory=lambda: POTENTIALS)
    """The potential of each class of clique. A higher one makes the class rarer."""
    edge_cost: float = 2.5
    """Added for each faulted edge. Without it, winding traces fill the image."""
    strike: float = 0.0
    """In radians, from the image's first axis towards its second."""
    strike_preference: float = 0.0
    """By how much a trace along it lowers its cliques' potentials."""
    throw_per_edge: float = 0.2
    """A trace's largest throw is about this times its number of edges."""
    throw_spread: float = 2.0
    """The standard deviation about that. The paper has none."""
    throw_scatter: float = 0.7
    """That of an edge's throw about its trace's profile."""
    roughness: float = 0.1
    """That of the slope between two pixels with no fault between them, about the local dip, per trace."""

    def __post_init__(self) -> None:
        require(self.potentials.keys() == POTENTIALS.keys(), f"give the potentials of {', '.join(POTENTIALS)}")
        check_positive(throw_scatter=self.throw_scatter, roughness=self.roughness)

    def clique_table(self) -> np.ndarray:
        """Tabulate the potential of each of a clique's 4,096 states, in which bit `n` says if edge `n` is faulted."""
        table = np.zeros(1 << 12)
        for state in range(table.size):
            name, direction = classify(state)
            table[state] = self.potentials[name]
            if name in _ORIENTED:
                table[state] -= self.strike_preference * np.cos(direction - self.strike) ** 2
        return table


def classify(state: int) -> tuple[str, float]:
    """Name a clique's class by the runs of faulted edges around its pixel.

    Also return the direction of the first run in radians, or 0 for some classes that have none.
    """
    inner = [bool(state >> n & 1) for n in range(6)]  # The pixel's own edges.
    spoke = [bool(state >> (6 + n) & 1) for n in range(6)]  # Spoke `n` leaves between the edges `n` and `n + 1`.
    if not any(inner):
        return ("edge_background" if any(spoke) else "background"), 0
    if all(inner):
        return "other", 0
    starts = [n for n in range(6) if inner[n] and not inner[n - 1]]
    start = starts[0]
    length = next(n for n in range(6) if not inner[(start + n) % 6])
    direction = np.pi / 3 * (start + (length - 1) / 2) + np.pi / 2
    branches = sum(spoke[n] and inner[n] and inner[(n + 1) % 6] for n in range(6))  # Spokes from within a run.
    if len(starts) > 1:
        is_two_lines = len(starts) == 2 and not branches
        return ("two_lines" if is_two_lines else "other"), direction
    if length > 4 or branches > 2:
        return "other", 0
    if branches or length == 4:
        return ("angle", "single_cross", "double_cross")[branches], 0
    exits = spoke[start - 1] + spoke[(start + length - 1) % 6]  # The run's ends that go on along a spoke.
    if exits == 2:
        return "line", direction
    if exits == 1:
        return "end", direction
    return ("point" if length == 1 else "short_line"), direction
