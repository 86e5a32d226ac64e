"""How the agents of ant tracking behave, and in which orientations they may live."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

WIDEST_TURN = 1.25
"""An agent follows its surface across one lateral axis, and leaves it to others beyond this slope along the other."""
_BINS = 64


class AntControls(NamedTuple):
    """How ants walk, by default as in the passive preset. Distances are in traces; a step down is a third longer."""

    seed_spacing: int = 4
    """Agents start on every so many sections, and twice as many samples apart, wherever they see a ridge."""
    step_size: int = 3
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
        return round(self.step_size * 4 / 3)

    @property
    def widest_drift(self) -> float:
        """The largest lean of a diagonal surface, measured along an axis."""
        return self.steepest_lean * math.hypot(1, WIDEST_TURN)


PRESETS = {
    "passive": AntControls(),
    "aggressive": AntControls(3, 3, 1.5, 0.4, 2, 1, 0.4),
}


def allowed_planes(controls: AntControls, wanted: Callable[[np.ndarray], np.ndarray] | None = None) -> np.ndarray:
    """A table over the axis across, the turn and the drift. `wanted` judges rows of normals in index space."""
    turn, drift = (np.indices((_BINS, _BINS)) + 0.5) * 2 / _BINS - 1
    turn, drift = turn * WIDEST_TURN, drift * controls.widest_drift
    table = np.stack([np.abs(drift) <= controls.steepest_lean * np.hypot(1, turn)] * 2)
    if wanted:
        table &= [wanted(plane_normals(axis, turn.ravel(), drift.ravel())).reshape(turn.shape) for axis in (0, 1)]
    return table


def plane_normals(axis: np.ndarray | int, turn: np.ndarray, drift: np.ndarray) -> np.ndarray:
    """Unit normals of planes that move across an axis by `turn` for each section, and by `drift` for each sample."""
    normals = np.column_stack([np.where(axis, -turn, 1), np.where(axis, 1, -turn), -drift])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)
