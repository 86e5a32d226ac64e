"""What seismic and wells say about the step between neighbouring pixels (Borgos, Omre and Townsend 2000, §4).

The paper's pseudo-likelihood predicts each trace from 24 others. Here each is predicted from one neighbour, with the
correlation taken from the two. The likelihood is then a sum over edges, which is tabulated once.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, stats
from scipy.spatial import KDTree
from scipy.special import logsumexp, softmax

from updip.numerics.checks import ArgumentError, as_floats, check_finite, check_positive, check_shapes, require
from updip.numerics.structure.hexagons import Hexagons

LEVELS = 8
"""Heights are whole numbers of these in a sample."""
_HIGHEST_LIKENESS, _STEEPEST = 0.98, 2
_UPRIGHT, _BLURRED, _LEANING = 0.7, 0.2, 0.1
"""The shares of the kinds of faults. A blurred one looks like a ramp."""
_LEANS = 0.08 * np.array([-4, -3, -2, -1, 1, 2, 3, 4])
"""In traces per sample."""
_GAP = 3
"""The traces between the two sides of a leaning fault."""
_AROUND, _LOSS_AT_FAULTS = 60, (2, 2)
"""The mean and the scale of the loss, in those of unfaulted edges."""


class Evidence(NamedTuple):
    """What the data say of each edge of an image, and of the wells.

    A step is the second pixel's height less the first's. Each table's middle is for the step that is expected.
    """

    expected: np.ndarray
    """Over (edge): the step that the local dip gives."""
    seismic: np.ndarray
    """Log likelihoods over (edge, whether it is a fault, step)."""
    well_pixels: np.ndarray
    """Rows of the two pixels of a pair of wells."""
    wells: np.ndarray
    """Over (pair, step), around 0. The ends hold for larger steps."""


def likelihoods(first: np.ndarray, second: np.ndarray, reach: int, independent: float) -> np.ndarray:
    """Over (pair, level): for the second trace to lie that much deeper. `independent` is per sample."""
    size, lags = first.shape[1], np.arange(-reach, reach + 1)
    fine = ndimage.zoom(np.eye(size), (1, ((size - 1) * LEVELS + 1) / size), order=3, mode="mirror")
    second, table = second @ fine, np.zeros((len(first), lags.size), np.float32)
    for n, lag in enumerate(lags):
        at = LEVELS * np.arange(size) + lag
        a, b = first[:, (both := (at >= 0) & (at < fine.shape[1]))], second[:, at[both]]
        likeness = np.maximum((a * b).sum(axis=1), 0) ** 2 / ((a * a).sum(axis=1) * (b * b).sum(axis=1) + 1e-30)
        table[:, n] = -max(independent * both.sum() - 1, 0) / 2 * np.log1p(-_HIGHEST_LIKENESS * likeness)
    return table


def independent_share(traces: np.ndarray) -> float:
    """Of the samples in a correlation, by Bartlett's formula."""
    power = (np.abs(np.fft.fft(traces.reshape(-1, traces.shape[-1]), 2 * traces.shape[-1])) ** 2).mean(axis=0)
    return float(power.mean() ** 2 / (power**2).mean())


def local_dips(amplitude: np.ndarray, width: int) -> np.ndarray:
    """Over (i, j, axis), in levels per trace. A median of the neighbours' shifts does not see a fault."""
    dips, reach = [], _STEEPEST * LEVELS
    for each in (amplitude, amplitude.swapaxes(0, 1)):
        first, second = (part.reshape(-1, each.shape[2]) for part in (each[:-1], each[1:]))
        table = likelihoods(first, second, reach, 1)
        shift = np.where(table.any(axis=1), table.argmax(axis=1) - reach, 0).reshape(len(each) - 1, -1)
        median = ndimage.median_filter(np.pad(shift, ((0, 1), (0, 0)), "edge"), width)
        dips.append(ndimage.gaussian_filter(median.astype(float), width / 6))
    return np.dstack([dips[0], dips[1].T])


def weigh_evidence(
    image: Hexagons, amplitude: np.ndarray, largest_throw: float, wells: np.ndarray, reflectivity: np.ndarray
) -> Evidence:
    """What a slab of seismic and its wells say about the steps between the pixels of an image.

    `wells` are rows of places among the traces, and `reflectivity` their logs at the same samples.
    Between two centres the layers ramp evenly, or with a fault they jump within about a trace of the edge.
    A leaning fault gains what a shift adds to the likeness of two traces that lean with it.
    """
    check_shapes(amplitude=(amplitude, "inline crossline level"))
    if len(wells):
        check_shapes(wells=(wells, "well 2"), reflectivity=(reflectivity, "well level"))
        check_finite(wells=wells, reflectivity=reflectivity)
    check_positive(largest_throw=largest_throw)
    require(len(image.edge_pixels), "the image needs two pixels or more")
    amplitude = as_floats(amplitude)
    if not np.isfinite(amplitude).all() or not amplitude.any():
        raise ArgumentError("the amplitudes must be finite, and not all zero")
    starts, stops = image.centres[image.edge_pixels].swapaxes(0, 1)
    spacing, reach = image.spacing, round(largest_throw * LEVELS)
    dips, independent = local_dips(amplitude, max(15, 2 * round(spacing) + 1)), independent_share(amplitude)
    last, lines = np.subtract(amplitude.shape[:2], 1), int(np.ceil(spacing / np.sqrt(3)))
    dip = dips[*np.rint((starts + stops) / 2).clip(0, last).astype(int).T]
    pairs, steps = max(int(spacing * np.sqrt(0.75) + 1e-6), 1), np.arange(-reach, reach + 1)
    table, margin = np.zeros((len(starts), 2, steps.size)), reach + 2 * _STEEPEST * LEVELS
    nearness = softmax(-((((np.arange(pairs) + 0.5) / pairs - 0.5) * spacing) ** 2) / 2)[:, None, None]
    counted, leaning = np.zeros(len(starts)), np.zeros((_LEANS.size, *table[:, 0].shape))
    for aside in (np.arange(lines) + 0.5) / lines - 0.5:
        origin = starts + aside * np.diff(image.segments, axis=1)[:, 0]
        stations = [np.rint(origin + (stops - starts) * n / pairs).astype(int) for n in range(pairs + 1)]
        jumps = np.zeros((pairs, *table[:, 0].shape))
        for jump, a, b in zip(jumps, stations, stations[1:], strict=False):
            own = likelihoods(amplitude[*a.clip(0, last).T], amplitude[*b.clip(0, last).T], margin, independent)
            own *= ((np.minimum(a, b) >= 0) & (np.maximum(a, b) <= last)).all(axis=1, keepdims=True)
            counted += own.any(axis=1)
            usual = margin + ((b - a) * dip).sum(axis=1, keepdims=True)
            share = ((b - a) * (stops - starts)).sum(axis=1, keepdims=True) / spacing**2
            table[:, 0] += _at(own, usual + share * steps)
            table[:, 1] += (unbroken := _at(own, usual))
            leaning += unbroken
            jump += _at(own, usual + steps) - unbroken
        table[:, 1] += logsumexp(jumps, 0, nearness)
        normal, middles = (stops - starts) / spacing, origin + (stops - starts) / 2
        usual = margin + _GAP * (normal * dip).sum(axis=1, keepdims=True)
        upright, *aslant = (
            _at(likelihoods(*_aslant(amplitude, middles, normal, lean), margin, independent), usual + steps)
            for lean in (0, *_LEANS)
        )
        leaning += np.array(aslant) - np.maximum(upright[:, [reach]], np.array(aslant)[:, :, [reach]])
    kinds = [table[:, 1], table[:, 0], logsumexp(leaning, 0, 1 / _LEANS.size)]
    table[:, 1] = logsumexp(kinds, 0, np.reshape([_UPRIGHT, _BLURRED, _LEANING], (3, 1, 1)))
    table[:, 1] += _breaks(table[:, 0].max(axis=1), counted, (starts + stops) / 2)[:, None]
    expected = np.rint(((stops - starts) * dip).sum(axis=1)).astype(np.int64)
    return Evidence(expected, table, *_between_wells(image, wells, reflectivity))


def _aslant(
    amplitude: np.ndarray, middles: np.ndarray, normal: np.ndarray, lean: float
) -> tuple[np.ndarray, np.ndarray]:
    """The traces on either side of planes that lean through these places. They are zero outside the slab."""
    level = np.arange(amplitude.shape[2])
    drift = lean * (level - level.mean())
    places = (middles.T[:, :, None] + normal.T[:, :, None] * (side * _GAP / 2 + drift) for side in (-1, 1))
    a, b = (ndimage.map_coordinates(amplitude, [i, j, np.broadcast_to(level, i.shape)], order=1) for i, j in places)
    return a, b


def _breaks(fit: np.ndarray, pairs: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The log odds of a fault, from how much worse than at the edges around it even the best ramp fits.

    A real fault also destroys the likeness of the traces beside it, which no shift restores.
    """
    odds, seen = np.zeros(fit.size), pairs > 0
    fit = fit[seen] / pairs[seen]
    around = KDTree(places[seen]).query(places[seen], np.arange(min(_AROUND, fit.size)) + 1)[1]
    loss = np.median(fit[around], axis=1) - fit
    loss /= 1.48 * np.median(np.abs(loss)) + 1e-9
    odds[seen] = stats.t.logpdf(loss, 8, *_LOSS_AT_FAULTS) - stats.t.logpdf(loss.clip(0), 8)
    return odds


def _at(table: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.take_along_axis(table, np.rint(places).astype(int).clip(0, table.shape[1] - 1), 1)


def _between_wells(image: Hexagons, wells: np.ndarray, reflectivity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each well is predicted from the nearest before it."""
    if len(wells) < 2:
        return np.zeros((0, 2), np.int64), np.zeros((0, 1))
    pixel = np.linalg.norm(wells[:, None] - image.centres, axis=2).argmin(axis=1)
    before = [np.linalg.norm(wells[:n] - wells[n], axis=1).argmin() for n in range(1, len(wells))]
    reach = (reflectivity.shape[1] - 1) * LEVELS
    table = likelihoods(reflectivity[before], reflectivity[1:], reach, independent_share(reflectivity))
    return np.column_stack([pixel[before], pixel[1:]]), table.astype(float)
