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
    """Of its layers; if they are proportional, their mean."""
    style: LayerStyle = "proportional"
    """Otherwise they are parallel to the zone's top, or to its base."""
    erodes: bool = False
    """Whether its base cuts into the zones below where it crosses them. If not, it laps onto them."""

    def __post_init__(self) -> None:
        check_positive(thickness=self.thickness)
        check_choice(get_args(LayerStyle), style=self.style)


def layer_boundaries(horizons: np.ndarray, zones: Sequence[Layering]) -> tuple[np.ndarray, np.ndarray]:
    """Depths over (i, j, layer + 1) and each layer's zone, from depths over (i, j, zone + 1) that may cross.

    The first and last horizon cut all others. Layers follow a zone as it was before it was cut.
    """
    check_shapes(horizons=(horizons, "i j horizon"))
    check_finite(horizons=horizons)
    if horizons.shape[2] != len(zones) + 1 or not (horizons[:, :, -1] >= horizons[:, :, 0]).all():
        raise ArgumentError("give one horizon more than zones, with the last nowhere above the first")
    cut = np.clip(horizons, horizons[:, :, :1], horizons[:, :, -1:])
    for n in range(len(zones) - 1, 0, -1):
        if zones[n - 1].erodes:
            cut[:, :, n:] = np.maximum(cut[:, :, n:], cut[:, :, n, None])
        else:
            cut[:, :, n] = np.minimum(cut[:, :, n], cut[:, :, n + 1])
    parts = []
    for n, zone in enumerate(zones):
        top, base = cut[:, :, n, None], cut[:, :, n + 1, None]
        upper = np.minimum(horizons[:, :, n, None], top)
        lower = np.maximum(horizons[:, :, n + 1, None], base) if zone.style == "base" else base
        spans = ((lower - top) if zone.style == "base" else (base - upper))[base > top] / zone.thickness
        count = (
            1
            if not spans.size
            else round(spans.mean())
            if zone.style == "proportional"
            else np.ceil(spans.max() - 1e-6)
        )
        if count > MOST_LAYERS:
            raise ArgumentError(f"zone {n + 1} would have {count:.0f} layers")
        steps = np.arange(count := max(int(count), 1))
        if zone.style == "proportional":
            levels = upper + (base - upper) * steps / count
        else:
            levels = upper + zone.thickness * steps if zone.style == "top" else lower - zone.thickness * (count - steps)
        parts.append(np.where(steps == 0, top, np.clip(levels, top, base)))
    zone_of = np.repeat(np.arange(len(zones)), [each.shape[2] for each in parts])
    return np.concatenate([*parts, cut[:, :, -1:]], axis=2), zone_of


def close_thin_layers(boundaries: np.ndarray, least: float) -> np.ndarray:
    """Along the last axis, give each thickness under `least` to a neighbour, so that no rock is lost."""
    closed = boundaries.copy()
    for k in range(1, closed.shape[-1]):
        closed[..., k] = np.where(closed[..., k] - closed[..., k - 1] < least, closed[..., k - 1], closed[..., k])
    return np.where(closed == closed[..., -1:], boundaries[..., -1:], closed)


def group_layers(values: np.ndarray, weights: np.ndarray, count: int, kept: Sequence[int] = ()) -> np.ndarray:
    """The edges of so many groups of layers as leave the least variance within their columns (Farmer 2005, §8.2).

    The last axis of both arrays is k. The edges include those that are `kept`.
    """
    require(values.shape == weights.shape, "give a weight for each value")
    values = np.where(weights > 0, as_floats(values), 0)
    check_finite(values=values)
    check_between(0, weights=weights)
    check_whole(1, count=count)
    check_whole(0, values.shape[-1], kept=kept)
    layers = values.shape[-1]
    mass, total = (
        np.pad(each.reshape(-1, layers).cumsum(axis=1), ((0, 0), (1, 0))) for each in (weights, weights * values)
    )
    explained = np.full((layers + 1, layers + 1), -np.inf)
    for first in range(layers):
        ends = slice(first + 1, min(each for each in (*kept, layers) if each > first) + 1)
        squared = (total[:, ends] - total[:, first, None]) ** 2 / np.maximum(
            mass[:, ends] - mass[:, first, None], 1e-30
        )
        explained[first, ends] = squared.sum(axis=0)
    best, starts = np.where(np.arange(layers + 1) == 0, 0, -np.inf), list[np.ndarray]()
    for _ in range(min(max(count, len({0, *kept} - {layers})), layers)):
        trials = best[:, None] + explained
        best, starts = trials.max(axis=0), [trials.argmax(axis=0), *starts]
    edges = [layers]
    for each in starts:
        edges.append(each[edges[-1]])
    return np.array(edges[::-1])
