"""Surfaces that the agents find and that are no faults: the survey's edges, acquisition stripes and steep flanks."""

from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from updip.datasets.horizons import HorizonsDataset
from updip.datasets.survey import SurveyDataset
from updip.numerics.structure.surface_following import breaks, gapless
from updip.tasks.structure.fault_edits import Fault

EDGE = "place along the survey's edge"
STRIPE = "likeness to an acquisition stripe"
UNBROKEN = "unbroken reflectors"

_EDGE_TRACES = 3
_EDGE_SHARE = 0.7  # Of a surface's points. A fault that merely runs out of the survey has far fewer there.
_STRIPE_WIDTH_TRACES = 1.5  # A stripe stays on one line from top to base and from end to end.
_MOST_HORIZONS = 30
_SIDES_TRACES = 9  # A horizon is on both sides of a surface if it covers most of a square of this width.
_SIDES_SHARE = 0.7
_LEAST_CROSSINGS = 12
# These are in dominant periods. Statics between lines are less than the first, and a step under the second is noise.
_LARGEST_STATIC = 1 / 6
_LEAST_STEP = 1 / 12
_LEAST_SHARE_OF_THROW = 0.5  # Across a flank the reflectors lie far apart, but they get there without a step.


def artefacts(
    faults: Mapping[int, Fault], samples: np.ndarray, seismic: SurveyDataset, horizons: HorizonsDataset
) -> dict[str, np.ndarray]:
    """Mark, for each kind of artefact, the faults that are of it. Imported faults never are.

    `samples` lists the faults' samples, as rows of three indices and a fault's number.
    """
    inland = _distance_from_edge(seismic.live)
    numbers, steps = _steps_of_horizons(samples, seismic, horizons)
    kinds = [_kind(fault, inland, steps[numbers == n], horizons.dominant_period) for n, fault in faults.items()]
    return {kind: np.array([each == kind for each in kinds], bool) for kind in (EDGE, STRIPE, UNBROKEN)}


def _distance_from_edge(live: np.ndarray) -> np.ndarray:
    """Count the traces to the nearest dead one, or to the survey's end. A line has no sides."""
    padding = [(int(size > 1),) * 2 for size in live.shape]
    distance = ndimage.distance_transform_edt(np.pad(live, padding))
    return distance[tuple(slice(before, before + size) for (before, _), size in zip(padding, live.shape, strict=True))]


def _steps_of_horizons(
    samples: np.ndarray, seismic: SurveyDataset, horizons: HorizonsDataset
) -> tuple[np.ndarray, np.ndarray]:
    """Find where the fullest horizons cross the faults. Gives each crossing's fault, and its step in periods.

    An interpreter's horizons do not count, as they may have been smoothed across real faults.
    """
    i, j, level, number = samples.T
    extracted = np.flatnonzero(~horizons.has_name)
    numbers = [np.empty(0, int)]
    steps = [np.empty(0)]
    for horizon in extracted[np.argsort(-horizons.coverage[extracted])][:_MOST_HORIZONS]:
        position = horizons.position[horizon].values
        whole = gapless(position)
        has_both_sides = ndimage.uniform_filter(np.isfinite(position).astype(float), _SIDES_TRACES) >= _SIDES_SHARE
        crosses = has_both_sides[i, j] & (np.abs(seismic.to_samples(whole[i, j]) - level) <= 0.5)
        step = ndimage.maximum_filter(np.abs(breaks(whole)).max(axis=0), 3)
        numbers.append(number[crosses])
        steps.append(step[i[crosses], j[crosses]] / horizons.dominant_period)
    return np.concatenate(numbers), np.concatenate(steps)


def _kind(fault: Fault, inland: np.ndarray, steps: np.ndarray, period: float) -> str | None:
    if np.isnan(fault.mesh.confidence):
        return None
    on_map = fault.mesh.points[:, :2]
    i, j = np.rint(on_map).clip(0, np.array(inland.shape) - 1).astype(int).T
    if np.mean(inland[i, j] <= _EDGE_TRACES) > _EDGE_SHARE:
        return EDGE
    # Most faults die out towards their tips, so a surface is cleared by the larger of its steps.
    if steps.size < _LEAST_CROSSINGS or np.median(steps) > _LARGEST_STATIC or np.quantile(steps, 0.75) > 1 / 2:
        return None

    low, high = np.quantile(on_map, [0.1, 0.9], axis=0)
    if ((high - low < _STRIPE_WIDTH_TRACES) & (np.array(inland.shape) > 1)).any():
        return STRIPE
    throws = np.abs(fault.match_throws[np.isfinite(fault.match_throws)]) / period
    is_flank = throws.size and np.median(steps) < _LEAST_SHARE_OF_THROW * np.median(throws)
    return UNBROKEN if is_flank or np.quantile(steps, 0.75) < _LEAST_STEP else None
