"""How the agents of ant tracking behave, and in which orientations they may live."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

WIDEST_TURN = 1.25
"""An agent follows its surface across one lateral axis, and leaves it to others beyond this slope along the other."""
_BINS = 64  # Of the turn and of the drift, in the table of allowed planes.


class AntControls(NamedTuple):
    """The controls say how agents walk, by default as in the passive preset. Distances are in traces."""

    seed_spacing: int = 4
    """Agents start on every so many sections, and twice as many samples apart, wherever they see a ridge."""
    step_size: int = 3
    """How far an agent goes along its surface in a step."""
    track_deviation: float = 1.0
    """How far sideways of its plane an agent may move in a step."""
    least_evidence: float = 0.5
    """A step is legal where the mean evidence on the agent's disc exceeds that beside it by this much."""
    illegal_steps_allowed: int = 1
    """How many illegal steps in a row an agent survives."""
    legal_steps_required: int = 2
    """How many legal steps in a row it needs after an illegal one, before they count again."""
    stop_share: float = 0.25
    """An agent stops when more than this share of the longest walk has been illegal."""
    steepest_lean: float = 1.0
    """The most that a surface may move sideways, in traces for each sample downwards."""
    least_angle_to_layers: float = 30.0
    """In degrees, with a trace as long as a sample. A surface nearer to the layers than this is a reflector."""

    @property
    def level_step(self) -> int:
        """The samples in a step downwards, which is a third longer than one sideways."""
        return round(self.step_size * 4 / 3)

    @property
    def widest_drift(self) -> float:
        """The largest lean of a diagonal surface, measured along an axis."""
        return self.steepest_lean * math.hypot(1, WIDEST_TURN)


PRESETS = {
    "passive": AntControls(),
    "aggressive": AntControls(
        seed_spacing=3,
        step_size=3,
        track_deviation=1.5,
        least_evidence=0.4,
        illegal_steps_allowed=2,
        legal_steps_required=1,
        stop_share=0.4,
    ),
}


def allowed_planes(controls: AntControls, wanted: Callable[[np.ndarray], np.ndarray] | None = None) -> np.ndarray:
    """Tabulate the orientations in which agents may live.

    Parameters
    ----------
    controls : AntControls
        Its `steepest_lean` limits the orientations.
    wanted : callable, optional
        A further limit. It takes (n, 3) unit normals in index space, and returns (n,) bools.

    Returns
    -------
    (2, turn, drift) array of bool
        For each lateral axis across the plane. The bins span `WIDEST_TURN` and `controls.widest_drift` to both sides;
        `plane_normals` defines turn and drift.
    """
    bin_centres = (np.indices((_BINS, _BINS)) + 0.5) * 2 / _BINS - 1  # From -1 to 1.
    turn = bin_centres[0] * WIDEST_TURN
    drift = bin_centres[1] * controls.widest_drift
    is_steep = np.abs(drift) <= controls.steepest_lean * np.hypot(1, turn)
    table = np.stack([is_steep, is_steep])
    if wanted:
        for axis in (0, 1):
            normals = plane_normals(axis, turn.ravel(), drift.ravel())
            table[axis] &= wanted(normals).reshape(turn.shape)
    return table


def plane_normals(axis: np.ndarray | int, turn: np.ndarray, drift: np.ndarray) -> np.ndarray:
    """Return rows of unit normals of planes that move across an axis by `turn` a section and by `drift` a sample."""
    normals = np.column_stack([np.where(axis, -turn, 1), np.where(axis, 1, -turn), -drift])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)
