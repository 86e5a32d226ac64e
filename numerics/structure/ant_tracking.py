"""Ant tracking: agents that follow fault-like ridges and mark them (Pedersen, Skov, Randen and Sønneland 2005).

Pedersen and others give the principle only. Here an agent carries a disc, finds the plane in which it sees the highest
ridge of evidence, and walks four ways over the nodes of a lattice. Agents do not see each other, draw their randomness
from their place in the whole survey, and deposit whole numbers. So blocks give exactly what the whole volume would.

There is a colony for each lateral axis. It calls that axis "across", the other one "section", and z "level". An agent's
plane is its offset across from its start, and how that changes per section (the turn) and per level (the drift).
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

_STEPS = 6  # The longest walk, which bounds the halo.
_RANGE_ACROSS = 30  # The most traces that an agent may move across, likewise.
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
    """Return how far from its start an agent can look along each axis, in traces and samples."""
    tilt_of_disc = math.ceil(WIDEST_TURN * DISC_TRACES + controls.widest_drift * DISC_SAMPLES)
    across = _RANGE_ACROSS + tilt_of_disc + CENTRE + 6
    steps = _STEPS + 1  # The first takes it to a node.
    along = steps * controls.step_size + DISC_TRACES
    lateral = max(across, along)
    return lateral, lateral, steps * controls.level_step + DISC_SAMPLES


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
    """Release agents in a volume, and sum the pheromone that they leave (Pedersen et al. 2005).

    Parameters
    ----------
    evidence : (inline, crossline, z) array
        From `fault_evidence` or `attribute_evidence`.
    orientation : Orientation, optional
        The slopes of the layers, which agents must not follow. By default the layers are level.
    controls : AntControls, optional
    seed : int
        It decides the directions in which agents set out.
    allowed : (2, turn, drift) array of bool, optional
        From `allowed_planes`.
    origin : three ints
        For a block, the index of its first sample in the survey.
    own : three slices
        The part of the block in which agents start. The rest is its `ant_halo`.

    Returns
    -------
    Deposits
        By their places in the survey, so that those of blocks can be added up.
    """
    controls = controls or AntControls()
    evidence = as_volume(evidence)
    check_whole(1, seed_spacing=controls.seed_spacing, step_size=controls.step_size)
    check_between(0, CENTRE - 2, track_deviation=controls.track_deviation)  # Any further, and it leaves its lanes.
    check_positive(least_evidence=controls.least_evidence, steepest_lean=controls.steepest_lean)
    if allowed is None:
        allowed = allowed_planes(controls)
    no_slope = np.empty((0, 0, 0), np.float32)  # The kernels are compiled for arrays alone.
    slopes = (no_slope, no_slope) if orientation is None else orientation.slopes(evidence.shape)
    steps = controls.step_size, controls.level_step
    parts = []
    for axis in (0, 1):
        order = (1 - axis, 2, axis)
        planes = across_last(evidence, axis)
        sections, levels, width = planes.shape
        first_section, first_level, first_across = (int(origin[n]) for n in order)
        nodes = np.zeros((sections // steps[0] + 2, levels // steps[1] + 2, width, 4), np.int32)
        colony = _Colony(
            planes=planes,
            axis=axis,
            origin=(first_section, first_level, first_across),
            slopes=slopes,
            allowed=allowed[axis],
            controls=controls,
            level_step=controls.level_step,
            widest_drift=controls.widest_drift,
            work=workspace(3, LANES),
            deposits=nodes,
        )
        own_bounds = np.array([own[n].indices(evidence.shape[n])[:2] for n in order])
        _release(colony, own_bounds, seed % 2**31)
        first_node = (first_section // steps[0], first_level // steps[1], first_across)
        parts.append(Deposits.from_nodes(nodes, axis, first_node, steps))
    return Deposits.total(parts)


def full_pheromone(controls: AntControls) -> float:
    """Return what a node gets in the middle of a surface on which every step is legal."""
    visits_per_agent = 4 * _STEPS + 1
    area_per_agent = 2 * controls.seed_spacing**2
    return UNIT * visits_per_agent * controls.step_size * controls.level_step / area_per_agent


@kernel
def _release(colony: _Colony, own: np.ndarray, seed: int) -> None:
    """Start an agent on each ridge that crosses a seed line. `own` has a start and a stop for each axis."""
    planes = colony.planes
    origin = colony.origin
    spacing = colony.controls.seed_spacing
    width = planes.shape[2]
    least_height = _SEED_SHARE * colony.controls.least_evidence
    rows = np.empty((planes.shape[1] // 2 + 1, width), np.float32)
    best = np.zeros((3, planes.shape[1] // spacing + 1, width), np.float32)  # The height, the turn and the drift.
    # Seed lines count from the survey's corner, and those of neighbouring sections are staggered.
    first_section = own[0, 0] + -(own[0, 0] + origin[0]) % spacing
    for section in range(first_section, own[0, 1], spacing):
        stagger = section + origin[0]
        first_level = own[1, 0] + (stagger - own[1, 0] - origin[1]) % (2 * spacing)
        levels = np.arange(first_level, own[1, 1], 2 * spacing)
        if levels.size:
            scan_section(planes, section, levels, colony.widest_drift / 1.13, rows, best)
        for n, level in enumerate(levels):
            for across in range(max(own[2, 0], 1), min(own[2, 1], width - 1)):
                height = best[0, n, across]
                if height >= least_height and best[0, n, across - 1] < height >= best[0, n, across + 1]:
                    chance = _uniform(seed, section + origin[0], level + origin[1], across + origin[2])
                    _live(colony, (section, level, across), best[1, n, across], best[2, n, across], chance)


@kernel
def _uniform(seed: int, i: int, j: int, z: int) -> float:
    """Hash the arguments to a number in [0, 1)."""
    state = seed
    for value in (i, j, z, 0):
        state = ((state ^ (state >> 15)) * 1_103_515_245 + value * 97_531 + 12_345) % 2_147_483_647
    return state / 2_147_483_647


@kernel
def _live(colony: _Colony, start: tuple[int, int, int], turn: float, drift: float, chance: float) -> None:
    """Let one agent move to the nearest node, and from there walk four ways, which `chance` turns."""
    controls = colony.controls
    steps = (colony.controls.step_size, colony.level_step)
    ds = steps[0] // 2 - (start[0] + colony.origin[0] + steps[0] // 2) % steps[0]
    dz = steps[1] // 2 - (start[1] + colony.origin[1] + steps[1] // 2) % steps[1]
    home = start[0] + ds, start[1] + dz, start[2]
    plane, is_legal = _step(colony, home, (turn * ds + drift * dz, float(turn), float(drift)))
    if not is_legal:
        return
    _deposit(colony, home, plane)
    waiting = np.empty((_STEPS, 5))  # After an illegal step, legal ones wait here until there are enough in a row.
    for way in range(4):
        heading = math.pi * (way + chance) / 2
        sideways, downwards = math.cos(heading), math.sin(heading)
        longer = max(abs(sideways), abs(downwards))
        offset, turn, drift = plane
        section, level, across = home
        illegal_in_a_row = illegal = count = 0
        needed = 1
        for n in range(1, _STEPS + 1):
            ds = home[0] + steps[0] * round(n * sideways / longer) - section
            dz = home[1] + steps[1] * round(n * downwards / longer) - level
            section += ds
            level += dz
            offset = offset + turn * ds + drift * dz
            if abs(offset) > _RANGE_ACROSS:
                break
            moved, is_legal = _step(colony, (section, level, across), (offset, turn, drift))
            if not is_legal:
                illegal_in_a_row += 1
                illegal += 1
                count = 0
                needed = controls.legal_steps_required
                if illegal_in_a_row > controls.illegal_steps_allowed or illegal > controls.stop_share * _STEPS:
                    break
                continue
            offset, turn, drift = moved
            waiting[count] = float(section), float(level), offset, turn, drift
            count += 1
            if count >= needed:
                for row in waiting[:count]:
                    _deposit(colony, (int(row[0]), int(row[1]), across), (row[2], row[3], row[4]))
                illegal_in_a_row = count = 0
                needed = 1


@kernel
def _step(
    colony: _Colony, place: tuple[int, int, int], plane: tuple[float, float, float]
) -> tuple[tuple[float, float, float], bool]:
    """Return the plane that the agent settles on at a node, and whether that is a legal step."""
    offset, turn, drift, height = settle(colony.planes, place, plane, colony.controls.track_deviation, colony.work)
    section, level, start_across = place
    across = start_across + math.floor(offset + 0.5)
    shape = colony.planes.shape
    bins = len(colony.allowed)
    is_legal = (
        height >= colony.controls.least_evidence
        and (0 <= section < shape[0] and 0 <= level < shape[1] and 0 <= across < shape[2])
        and (abs(turn) < WIDEST_TURN and abs(drift) < colony.widest_drift)
        and colony.allowed[int((turn / WIDEST_TURN + 1) * bins / 2), int((drift / colony.widest_drift + 1) * bins / 2)]
    )
    if is_legal:
        # A plane that is nearly parallel to the layers is a reflector. Their slopes are `over` and `along` the plane.
        over = along = 0.0
        if colony.slopes[0].size:
            i, j = (section, across) if colony.axis else (across, section)
            over = colony.slopes[colony.axis][i, j, level]
            along = colony.slopes[1 - colony.axis][i, j, level]
        cosine = abs(turn * along - over - drift) / math.sqrt((1 + turn**2 + drift**2) * (1 + over**2 + along**2))
        is_legal = cosine <= math.cos(math.radians(colony.controls.least_angle_to_layers))
    return (offset, turn, drift), is_legal


@kernel
def _deposit(colony: _Colony, place: tuple[int, int, int], plane: tuple[float, float, float]) -> None:
    """Add a visit, with its plane, to the node nearest to the plane."""
    steps = (colony.controls.step_size, colony.level_step)
    whole = math.floor(plane[0] + 0.5)
    section = (place[0] + colony.origin[0] % steps[0]) // steps[0]
    level = (place[1] + colony.origin[1] % steps[1]) // steps[1]
    for n, value in enumerate((1.0, plane[0] - whole, plane[1], plane[2])):
        colony.deposits[section, level, place[2] + whole, n] += round(UNIT * value)
