"""Ant tracking: agents that follow fault-like ridges and mark them (Pedersen, Skov, Randen and Sønneland 2005).

The chapter gives the principle only. Here an agent carries a disc, finds the plane in which it sees the highest ridge
of evidence, and walks four ways over the nodes of a lattice. Agents do not see each other, draw their randomness from
their place in the whole survey, and deposit whole numbers. So blocks give exactly what the whole volume would.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from updip.numerics.checks import check_between, check_positive, check_whole
from updip.numerics.jit import kernel
from updip.numerics.lanes import LANES, workspace
from updip.numerics.seismic.gaussian import as_volume
from updip.numerics.seismic.structure_tensor import Orientation
from updip.numerics.structure.ant_controls import WIDEST_TURN, AntControls, allowed_planes
from updip.numerics.structure.ant_disc import CENTRE, DISC_SAMPLES, DISC_TRACES, across_last, scan_section, settle
from updip.numerics.structure.pheromone import UNIT, Deposits

_STEPS, _RANGE_ACROSS = 6, 30
_SEED_SHARE = 0.9
"""Of `least_evidence`, since the first estimate of the orientation is a coarse one."""


class _Colony(NamedTuple):
    """What the agents of one axis share. Triples are (section, level, across)."""

    planes: np.ndarray
    axis: int
    origin: tuple[int, int, int]
    slopes: tuple[np.ndarray, np.ndarray]
    allowed: np.ndarray
    controls: AntControls
    level_step: int
    widest_drift: float
    work: np.ndarray
    deposits: np.ndarray


def ant_halo(controls: AntControls) -> tuple[int, int, int]:
    """How far from its start an agent can look."""
    across = _RANGE_ACROSS + math.ceil(WIDEST_TURN * DISC_TRACES + controls.widest_drift * DISC_SAMPLES) + CENTRE + 6
    lateral = max(across, (_STEPS + 1) * controls.step_size + DISC_TRACES)
    return lateral, lateral, (_STEPS + 1) * controls.level_step + DISC_SAMPLES


def track_ants(
    evidence: np.ndarray,
    orientation: Orientation | None = None,
    controls: AntControls | None = None,
    *,
    seed: int = 0,
    allowed: np.ndarray | None = None,
    origin: Sequence[int] = (0, 0, 0),
    own: Sequence[slice] = (slice(None),) * 3,
) -> Deposits:
    """Release agents in a volume of `fault_evidence`. Without an orientation, they take the layers to be level.

    `allowed` comes from `allowed_planes`. For a block whose first sample has index `origin` in the survey, agents
    start only in its `own` part.
    """
    controls, evidence = controls or AntControls(), as_volume(evidence)
    check_whole(1, seed_spacing=controls.seed_spacing, step_size=controls.step_size)
    check_between(0, CENTRE - 2, track_deviation=controls.track_deviation)  # Any further, and it leaves its lanes.
    check_positive(least_evidence=controls.least_evidence, steepest_lean=controls.steepest_lean)
    allowed = allowed_planes(controls) if allowed is None else allowed
    slopes = (np.empty((0, 0, 0), np.float32),) * 2 if orientation is None else orientation.slopes(evidence.shape)
    steps, parts = (controls.step_size, controls.level_step), []
    for axis in (0, 1):
        order, planes = (1 - axis, 2, axis), across_last(evidence, axis)
        first, second, third = (int(origin[n]) for n in order)
        nodes = np.zeros((planes.shape[0] // steps[0] + 2, planes.shape[1] // steps[1] + 2, planes.shape[2], 4), "i4")
        colony = _Colony(
            *(planes, axis, (first, second, third), slopes, allowed[axis]),
            *(controls, controls.level_step, controls.widest_drift, workspace(3, LANES), nodes),
        )
        _release(colony, np.array([own[n].indices(evidence.shape[n])[:2] for n in order]), seed % 2**31)
        parts.append(Deposits.from_nodes(nodes, axis, (first // steps[0], second // steps[1], third), steps))
    return Deposits.total(parts)


def full_pheromone(controls: AntControls) -> float:
    """What a node gets in the middle of a surface on which every step is legal."""
    return UNIT * (4 * _STEPS + 1) * controls.step_size * controls.level_step / (2 * controls.seed_spacing**2)


@kernel
def _release(colony: _Colony, own: np.ndarray, seed: int) -> None:
    planes, origin, spacing = colony.planes, colony.origin, colony.controls.seed_spacing
    width, least = planes.shape[2], _SEED_SHARE * colony.controls.least_evidence
    rows = np.empty((planes.shape[1] // 2 + 1, width), np.float32)
    best = np.zeros((3, planes.shape[1] // spacing + 1, width), np.float32)
    for section in range(own[0, 0] + -(own[0, 0] + origin[0]) % spacing, own[0, 1], spacing):
        stagger = section + origin[0]
        levels = np.arange(own[1, 0] + (stagger - own[1, 0] - origin[1]) % (2 * spacing), own[1, 1], 2 * spacing)
        if levels.size:
            scan_section(planes, section, levels, colony.widest_drift / 1.13, rows, best)
        for n, level in enumerate(levels):
            for across in range(max(own[2, 0], 1), min(own[2, 1], width - 1)):
                height = best[0, n, across]
                if height >= least and best[0, n, across - 1] < height >= best[0, n, across + 1]:
                    chance = _uniform(seed, section + origin[0], level + origin[1], across + origin[2])
                    _live(colony, (section, level, across), best[1, n, across], best[2, n, across], chance)


@kernel
def _uniform(seed: int, i: int, j: int, z: int) -> float:
    """A number in [0, 1) that is a hash of its arguments."""
    state = seed
    for value in (i, j, z, 0):
        state = ((state ^ (state >> 15)) * 1_103_515_245 + value * 97_531 + 12_345) % 2_147_483_647
    return state / 2_147_483_647


@kernel
def _live(colony: _Colony, start: tuple[int, int, int], turn: float, drift: float, chance: float) -> None:
    """One agent: it moves to the nearest node, and from there walks four ways."""
    controls, steps = colony.controls, (colony.controls.step_size, colony.level_step)
    ds = steps[0] // 2 - (start[0] + colony.origin[0] + steps[0] // 2) % steps[0]
    dz = steps[1] // 2 - (start[1] + colony.origin[1] + steps[1] // 2) % steps[1]
    home = start[0] + ds, start[1] + dz, start[2]
    plane, is_legal = _step(colony, home, (turn * ds + drift * dz, float(turn), float(drift)))
    if is_legal:
        _deposit(colony, home, plane)
    waiting = np.empty((_STEPS, 5))
    for way in range(4 if is_legal else 0):
        sideways, downwards = math.cos(math.pi * (way + chance) / 2), math.sin(math.pi * (way + chance) / 2)
        longer = max(abs(sideways), abs(downwards))
        (offset, turn, drift), (section, level, across) = plane, home
        in_a_row = illegal = count = 0
        needed = 1
        for n in range(1, _STEPS + 1):
            ds = home[0] + steps[0] * round(n * sideways / longer) - section
            dz = home[1] + steps[1] * round(n * downwards / longer) - level
            section, level, offset = section + ds, level + dz, offset + turn * ds + drift * dz
            if abs(offset) > _RANGE_ACROSS:
                break
            moved, is_legal = _step(colony, (section, level, across), (offset, turn, drift))
            if not is_legal:
                in_a_row, illegal, count, needed = in_a_row + 1, illegal + 1, 0, controls.legal_steps_required
                if in_a_row > controls.illegal_steps_allowed or illegal > controls.stop_share * _STEPS:
                    break
                continue
            offset, turn, drift = moved
            waiting[count] = float(section), float(level), offset, turn, drift
            count += 1
            if count >= needed:
                for row in waiting[:count]:
                    _deposit(colony, (int(row[0]), int(row[1]), across), (row[2], row[3], row[4]))
                in_a_row, count, needed = 0, 0, 1


@kernel
def _step(
    colony: _Colony, place: tuple[int, int, int], plane: tuple[float, float, float]
) -> tuple[tuple[float, float, float], bool]:
    """The plane that the agent settles on at a node, and whether that is a legal step."""
    offset, turn, drift, height = settle(colony.planes, place, plane, colony.controls.track_deviation, colony.work)
    section, level, across = place[0], place[1], place[2] + math.floor(offset + 0.5)
    shape, bins = colony.planes.shape, len(colony.allowed)
    is_legal = (
        height >= colony.controls.least_evidence
        and (0 <= section < shape[0] and 0 <= level < shape[1] and 0 <= across < shape[2])
        and (abs(turn) < WIDEST_TURN and abs(drift) < colony.widest_drift)
        and colony.allowed[int((turn / WIDEST_TURN + 1) * bins / 2), int((drift / colony.widest_drift + 1) * bins / 2)]
    )
    if is_legal:
        over = along = 0.0
        if colony.slopes[0].size:
            i, j = (section, across) if colony.axis else (across, section)
            over, along = colony.slopes[colony.axis][i, j, level], colony.slopes[1 - colony.axis][i, j, level]
        cosine = abs(turn * along - over - drift) / math.sqrt((1 + turn**2 + drift**2) * (1 + over**2 + along**2))
        is_legal = cosine <= math.cos(math.radians(colony.controls.least_angle_to_layers))
    return (offset, turn, drift), is_legal


@kernel
def _deposit(colony: _Colony, place: tuple[int, int, int], plane: tuple[float, float, float]) -> None:
    steps, whole = (colony.controls.step_size, colony.level_step), math.floor(plane[0] + 0.5)
    section = (place[0] + colony.origin[0] % steps[0]) // steps[0]
    level = (place[1] + colony.origin[1] % steps[1]) // steps[1]
    for n, value in enumerate((1.0, plane[0] - whole, plane[1], plane[2])):
        colony.deposits[section, level, place[2] + whole, n] += round(UNIT * value)
