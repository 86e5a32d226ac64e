"""From a stack of horizons to the boundaries of layers, with pinch-outs and erosion (Farmer 2005, §7.1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from updip.numerics.checks import (
    ArgumentError,
    as_floats,
    check_between,
    check_choice,
    check_finite,
    check_positive,
    check_shapes,
    check_whole,
    require,
)

LayerStyle = Literal["proportional", "top", "base"]
MOST_LAYERS = 1000


@dataclass(frozen=True)
class Layering:
    """How one zone is divided into layers."""

    thickness: float
    """The thickness of its layers, in m; if they are proportional, their mean."""
    style: LayerStyle = "proportional"
    """Whether the layers divide the zone in equal shares, or are parallel to its top or to its base."""
    erodes: bool = False
    """Whether its base cuts into the zones below where it crosses them. If not, it laps onto them."""

    def __post_init__(self) -> None:
        check_positive(thickness=self.thickness)
        check_choice(get_args(LayerStyle), style=self.style)


def layer_boundaries(horizons: np.ndarray, zones: Sequence[Layering]) -> tuple[np.ndarray, np.ndarray]:
    """Divide the zones between horizons into layers (Farmer 2005, §7.1).

    The first and the last horizon cut all others. Layers follow a zone as it was before it was cut.

    Parameters
    ----------
    horizons : (i, j, zone + 1)
        The horizons' depths, from the top down, in m. They may cross.
    zones
        How each zone is divided, and whether it erodes.

    Returns
    -------
    boundaries : (i, j, layer + 1)
        The depths of the layers' boundaries, in m. A layer that pinches out has no thickness.
    zone : (layer,)
        The index of each layer's zone.
    """
    check_shapes(horizons=(horizons, "i j horizon"))
    check_finite(horizons=horizons)
    if horizons.shape[2] != len(zones) + 1 or not (horizons[:, :, -1] >= horizons[:, :, 0]).all():
        raise ArgumentError("give one horizon more than zones, with the last nowhere above the first")
    cut = _cut_horizons(horizons, zones)
    tops = [_layer_tops(horizons, cut, number, zone) for number, zone in enumerate(zones)]
    zone_of_layer = np.repeat(np.arange(len(zones)), [zone_tops.shape[2] for zone_tops in tops])
    return np.concatenate([*tops, cut[:, :, -1:]], axis=2), zone_of_layer


def _cut_horizons(horizons: np.ndarray, zones: Sequence[Layering]) -> np.ndarray:
    """Resolve crossing horizons, from the oldest up: a zone's base erodes those below it, or laps onto them."""
    cut = np.clip(horizons, horizons[:, :, :1], horizons[:, :, -1:])
    for n in range(len(zones) - 1, 0, -1):
        if zones[n - 1].erodes:
            cut[:, :, n:] = np.maximum(cut[:, :, n:], cut[:, :, n, None])
        else:
            cut[:, :, n] = np.minimum(cut[:, :, n], cut[:, :, n + 1])
    return cut


def _layer_tops(horizons: np.ndarray, cut: np.ndarray, number: int, zone: Layering) -> np.ndarray:
    """Return the depths of the tops of one zone's layers, over (i, j, layer)."""
    top = cut[:, :, number, None]
    base = cut[:, :, number + 1, None]
    uncut_top = np.minimum(horizons[:, :, number, None], top)
    uncut_base = np.maximum(horizons[:, :, number + 1, None], base)
    span = uncut_base - top if zone.style == "base" else base - uncut_top
    count = _layer_count(span[base > top] / zone.thickness, number, zone)

    layer = np.arange(count)
    if zone.style == "proportional":
        levels = uncut_top + span * layer / count
    elif zone.style == "top":
        levels = uncut_top + zone.thickness * layer
    else:
        levels = uncut_base - zone.thickness * (count - layer)
    return np.where(layer == 0, top, np.clip(levels, top, base))


def _layer_count(spans_in_layers: np.ndarray, number: int, zone: Layering) -> int:
    """Choose a zone's number of layers: for its mean thickness if they are proportional, and else for its largest."""
    if not spans_in_layers.size:
        return 1
    is_proportional = zone.style == "proportional"
    count = round(spans_in_layers.mean()) if is_proportional else np.ceil(spans_in_layers.max() - 1e-6)
    if count > MOST_LAYERS:
        raise ArgumentError(f"zone {number + 1} would have {count:.0f} layers")
    return max(int(count), 1)


def close_thin_layers(boundaries: np.ndarray, least: float) -> np.ndarray:
    """Give each layer that is thinner than `least` to a neighbour, so that no rock is lost.

    `boundaries` and the result are depths over (..., layer + 1).
    """
    closed = boundaries.copy()
    for k in range(1, closed.shape[-1]):
        is_thin = closed[..., k] - closed[..., k - 1] < least
        closed[..., k] = np.where(is_thin, closed[..., k - 1], closed[..., k])
    # Thin layers at the bottom have no layer below to join, so the last open one reaches down to the base.
    return np.where(closed == closed[..., -1:], boundaries[..., -1:], closed)


def group_layers(values: np.ndarray, weights: np.ndarray, count: int, kept: Sequence[int] = ()) -> np.ndarray:
    """Group fine layers so as to leave the least variance within each group's columns (Farmer 2005, §8.2).

    Parameters
    ----------
    values : (..., k)
        The property that should vary little within a group. It is ignored where the weight is 0.
    weights : (..., k)
        Each cell's weight, such as its pore volume.
    count
        The number of groups. There are more if `kept` needs them, and never more than layers.
    kept
        The layers at which a group must start, such as the tops of zones.

    Returns
    -------
    (group + 1,)
        The layer at which each group starts, and then the number of layers.
    """
    require(values.shape == weights.shape, "give a weight for each value")
    values = np.where(weights > 0, as_floats(values), 0)
    check_finite(values=values)
    check_between(0, weights=weights)
    check_whole(1, count=count)
    check_whole(0, values.shape[-1], kept=kept)
    layers = values.shape[-1]
    explained = _explained_squares(values, weights, kept)
    fewest = len({0, *kept} - {layers})
    count = min(max(count, fewest), layers)

    # Dynamic programming: best[k] is the most that the groups so far explain of the first k layers.
    best = np.full(layers + 1, -np.inf)
    best[0] = 0
    best_starts = []
    for _ in range(count):
        trials = best[:, None] + explained
        best = trials.max(axis=0)
        best_starts.append(trials.argmax(axis=0))
    edges = [layers]
    for start_by_end in reversed(best_starts):
        edges.append(start_by_end[edges[-1]])
    return np.array(edges[::-1])


def _explained_squares(values: np.ndarray, weights: np.ndarray, kept: Sequence[int]) -> np.ndarray:
    """Tabulate, over (start, end), the weighted sum of squares that a group's column means explain.

    The total sum of squares is fixed, so the most explained is the least left. A group that crosses a kept edge gets
    minus infinity.
    """
    layers = values.shape[-1]

    def running_sum(cells: np.ndarray) -> np.ndarray:
        return np.pad(cells.reshape(-1, layers).cumsum(axis=1), ((0, 0), (1, 0)))

    running_weight = running_sum(weights)
    running_total = running_sum(weights * values)
    explained = np.full((layers + 1, layers + 1), -np.inf)
    for start in range(layers):
        last_end = min(edge for edge in (*kept, layers) if edge > start)
        ends = slice(start + 1, last_end + 1)
        total = running_total[:, ends] - running_total[:, start, None]
        weight = running_weight[:, ends] - running_weight[:, start, None]
        explained[start, ends] = (total**2 / np.maximum(weight, 1e-30)).sum(axis=0)
    return explained
