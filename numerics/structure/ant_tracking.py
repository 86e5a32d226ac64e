"""Ant tracking: agents that follow fault-like ridges and mark them (Pedersen, Skov, Randen and Sønneland 2005).

The chapter gives the principle only. Here an agent carries a disc, whose mean evidence tells it how well a plane
fits. Agents do not see each other, and each draws its randomness from its position in the whole survey, so a block
with a halo of `AntControls.halo` gives exactly what the whole volume would.

A plane is a strike, the angle of its lateral normal from the inline axis, and a lean, the traces that it moves
along that normal for each sample downwards.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from updip.numerics.jit import kernel
from updip.numerics.seismic.gaussian import as_volume, gaussian_radius, gaussian_smooth

_BACKGROUND_SIGMA = (4.0, 4.0, 0.0)
EVIDENCE_HALO = (gaussian_radius(_BACKGROUND_SIGMA[0]), gaussian_radius(_BACKGROUND_SIGMA[1]), 0)
_QUIETEST_BACKGROUND = 0.01
_DISC_TRACES, _DISC_SAMPLES = 6, 12
_MARK_TRACES, _MARK_SAMPLES = 2, 3
_RANGE_TRACES, _RANGE_SAMPLES = 10, 24


class AntControls(NamedTuple):
    """How the agents behave. Distances are in traces or samples."""

    seed_spacing: int = 4
    """One agent starts in each cube of this size, at its strongest evidence."""
    step_size: int = 3
    track_deviation: float = 1.0
    """How far sideways an agent may move in a step."""
    least_evidence: float = 0.33
    """A step is legal where the disc's mean evidence reaches this."""
    illegal_steps_allowed: int = 1
    """How many illegal steps in a row an agent survives."""
    legal_steps_required: int = 5
    """An agent that makes fewer leaves no pheromone."""
    steepest_lean: float = 0.8

    @property
    def halo(self) -> tuple[int, int, int]:
        """How far from a sample the evidence can affect its pheromone."""
        # An agent marks within its range on one side of its seed, and looks within it on the other.
        sway = math.ceil(self.steepest_lean * _DISC_SAMPLES + self.track_deviation) + _DISC_TRACES + 1
        mark = math.ceil(self.steepest_lean * _MARK_SAMPLES) + _MARK_TRACES + 1
        lateral = 2 * _RANGE_TRACES + sway + mark
        return lateral, lateral, 2 * _RANGE_SAMPLES + _DISC_SAMPLES + _MARK_SAMPLES + 1


@dataclass(frozen=True)
class Tracks:
    """What the agents left behind."""

    pheromone: np.ndarray
    """The summed evidence of all visits to each sample, scaled by the volume that each agent stands for."""
    planes: np.ndarray
    """Shape (4, ...): the same sum over cos(2 strike), sin(2 strike) and the lean's inline and crossline parts."""


def fault_evidence(variance: np.ndarray, live: np.ndarray | None = None) -> np.ndarray:
    """The logarithm of a discontinuity attribute over its lateral surroundings, limited to -1 to 1.5.

    A weak or chaotic layer has a high variance everywhere, and so scores nothing.
    """
    live = np.ones(variance.shape[:2], bool) if live is None else live
    level = np.log(as_volume(variance) + np.float32(_QUIETEST_BACKGROUND))
    return np.clip(level - gaussian_smooth(level, _BACKGROUND_SIGMA, live), -1, 1.5) * live[:, :, None]


def track_ants(
    evidence: np.ndarray, controls: AntControls | None = None, seed: int = 0, origin: tuple[int, int, int] = (0, 0, 0)
) -> Tracks:
    """Release the agents in a volume of `fault_evidence`, whose first sample has index `origin` in the survey."""
    controls = controls or AntControls()
    evidence = as_volume(evidence)
    deposits = np.zeros((*evidence.shape, 5), np.float32)
    _release(evidence, np.array(origin, np.int64), controls, seed % 2**31, deposits)
    deposits *= controls.seed_spacing**3 / 64 * controls.step_size / 3
    return Tracks(deposits[..., 0], np.moveaxis(deposits[..., 1:], -1, 0))


@kernel
def _release(evidence: np.ndarray, origin: np.ndarray, controls: AntControls, seed: int, deposits: np.ndarray) -> None:
    ni, nj, nz = evidence.shape
    spacing = controls.seed_spacing
    trail = np.empty((1024, 6))
    for i in range(-(origin[0] % spacing), ni, spacing):
        for j in range(-(origin[1] % spacing), nj, spacing):
            for z in range(-(origin[2] % spacing), nz, spacing):
                best, start = -np.inf, (0, 0, 0)
                for a in range(max(i, 0), min(i + spacing, ni)):
                    for b in range(max(j, 0), min(j + spacing, nj)):
                        for c in range(max(z, 0), min(z + spacing, nz)):
                            if evidence[a, b, c] > best:
                                best, start = evidence[a, b, c], (a, b, c)
                if best >= 1.5 * controls.least_evidence:
                    chance = _uniform(seed, i + origin[0], j + origin[1], z + origin[2])
                    marks = _explore(evidence, start, chance, controls, trail)
                    for n in range(marks):
                        _mark(deposits, start, trail[n])


@kernel
def _uniform(seed: int, i: int, j: int, z: int) -> float:
    """A number in [0, 1) that is a hash of its arguments."""
    state = seed
    for value in (i, j, z, 0):
        state = ((state ^ (state >> 15)) * 1_103_515_245 + value * 97_531 + 12_345) % 2_147_483_647
    return state / 2_147_483_647


@kernel
def _explore(
    evidence: np.ndarray, start: tuple[int, int, int], chance: float, controls: AntControls, trail: np.ndarray
) -> int:
    """Walk four ways from the start, note each legal step in `trail`, and return their number, or 0 if too few.

    A row of the trail is the offset from the start (three values), the strike, the lean and the mean evidence.
    """
    best, strike, lean = -np.inf, 0.0, 0.0
    for turn in range(12):
        for tilt in range(-3, 4):
            plane = math.pi * (turn + chance) / 12, controls.steepest_lean * tilt / 3.5
            fit = _disc(evidence, start, 0.0, 0.0, 0.0, plane[0], plane[1], 2)
            if fit > best:
                best, strike, lean = fit, plane[0], plane[1]
    if best < 0.8 * controls.least_evidence:
        return 0
    first = _settle(evidence, start, 0.0, 0.0, 0.0, strike, lean, controls)
    count = 0
    for way in range(4):
        heading = math.pi * (way + 977 * chance % 1) / 2
        along, down = controls.step_size * math.cos(heading), 1.5 * controls.step_size * math.sin(heading)
        i, j, z, strike, lean, fit = first
        illegal = 0
        for _ in range(trail.shape[0] // 4):
            i += down * lean * math.cos(strike) - along * math.sin(strike)
            j += down * lean * math.sin(strike) + along * math.cos(strike)
            z += down
            if max(abs(i), abs(j)) > _RANGE_TRACES or abs(z) > _RANGE_SAMPLES:
                break
            i, j, z, strike, lean, fit = _settle(evidence, start, i, j, z, strike, lean, controls)
            illegal = 0 if fit >= controls.least_evidence else illegal + 1
            if illegal > controls.illegal_steps_allowed:
                break
            if illegal == 0:
                for n, value in enumerate((i, j, z, strike, lean, fit)):
                    trail[count, n] = value
                count += 1
    return count if count >= controls.legal_steps_required else 0


@kernel
def _settle(
    evidence: np.ndarray,
    start: tuple[int, int, int],
    i: float,
    j: float,
    z: float,
    strike: float,
    lean: float,
    controls: AntControls,
) -> tuple[float, float, float, float, float, float]:
    """Shift, turn and tilt the disc, in that order, wherever that improves its fit."""
    best = _disc(evidence, start, i, j, z, strike, lean, 1)
    for move in range(3):
        for sign in (-1.0, 1.0):
            shift = sign * 0.7 * controls.track_deviation * (move == 0)
            a, b = i + shift * math.cos(strike), j + shift * math.sin(strike)
            turned, tilted = strike + sign * 0.12 * (move == 1), lean + sign * 0.07 * (move == 2)
            if abs(tilted) <= controls.steepest_lean:
                fit = _disc(evidence, start, a, b, z, turned, tilted, 1)
                if fit > best:
                    best, i, j, strike, lean = fit, a, b, turned, tilted
                    break
    return i, j, z, strike, lean, best


@kernel
def _disc(
    evidence: np.ndarray,
    start: tuple[int, int, int],
    i: float,
    j: float,
    z: float,
    strike: float,
    lean: float,
    skip: int,
) -> float:
    """The mean evidence on a piece of plane. Samples outside the volume count for little, and as no evidence."""
    ni, nj, nz = evidence.shape
    cos, sin = math.cos(strike), math.sin(strike)
    total = count = 0.0
    for down in range(-_DISC_SAMPLES, _DISC_SAMPLES + 1, 3 * skip):
        c = start[2] + math.floor(z + down + 0.5)
        for along in range(-_DISC_TRACES, _DISC_TRACES + 1, skip + 1):
            a = start[0] + math.floor(i + down * lean * cos - along * sin + 0.5)
            b = start[1] + math.floor(j + down * lean * sin + along * cos + 0.5)
            if 0 <= a < ni and 0 <= b < nj and 0 <= c < nz:
                total += evidence[a, b, c]
                count += 1
            else:
                count += 0.5
    return total / count


@kernel
def _mark(deposits: np.ndarray, start: tuple[int, int, int], step: np.ndarray) -> None:
    ni, nj, nz, _ = deposits.shape
    strike, lean, fit = step[3], step[4], step[5]
    cos, sin = math.cos(strike), math.sin(strike)
    values = (1.0, cos * cos - sin * sin, 2 * sin * cos, lean * cos, lean * sin)
    for down in range(-_MARK_SAMPLES, _MARK_SAMPLES + 1):
        c = start[2] + math.floor(step[2] + down + 0.5)
        for along in range(-_MARK_TRACES, _MARK_TRACES + 1):
            a = start[0] + math.floor(step[0] + down * lean * cos - along * sin + 0.5)
            b = start[1] + math.floor(step[1] + down * lean * sin + along * cos + 0.5)
            if 0 <= a < ni and 0 <= b < nj and 0 <= c < nz:
                for n in range(5):
                    deposits[a, b, c, n] += fit * values[n]
