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
    """What fault patterns are like before any data. Heights are in samples."""

    potentials: Mapping[str, float] = field(default_factory=lambda: POTENTIALS)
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
        """The potential of each state of a clique, in which bit `n` is its edge `n`."""
        table = np.zeros(1 << 12)
        for state in range(table.size):
            name, direction = classify(state)
            along = np.cos(direction - self.strike) ** 2 * (name in _ORIENTED)
            table[state] = self.potentials[name] - self.strike_preference * along
        return table


def classify(state: int) -> tuple[str, float]:
    """A clique's class, by the runs of faulted edges around its pixel, and the direction of the first run."""
    inner, spoke = ([bool(state >> (first + n) & 1) for n in range(6)] for first in (0, 6))
    starts = [n for n in range(6) if inner[n] and not inner[n - 1]]
    if not starts:
        return "other" if any(inner) else "edge_background" if any(spoke) else "background", 0
    lengths = [next(n for n in range(6) if not inner[(start + n) % 6]) for start in starts]
    branches = sum(spoke[n] and inner[n] and inner[(n + 1) % 6] for n in range(6))
    start, length = starts[0], lengths[0]
    direction, exits = (
        np.pi / 3 * (start + (length - 1) / 2) + np.pi / 2,
        spoke[start - 1] + spoke[(start + length - 1) % 6],
    )
    if len(starts) > 1:
        return "two_lines" if len(starts) == 2 and not branches else "other", direction
    if branches or length > 3:
        return ("angle", "single_cross", "double_cross")[branches] if length <= 4 and branches < 3 else "other", 0
    return ("point" if length == 1 else "short_line", "end", "line")[exits], direction
