"""What seismic and wells say about the step between neighbouring pixels (Borgos, Omre and Townsend 2000, §4).

The paper's pseudo-likelihood predicts each trace from 24 others. Here each is predicted from one neighbour, with the
correlation taken from the two. The likelihood is then a sum over edges, which is tabulated once.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage, stats
from scipy.spatial import KDTree
from scipy.special import logsumexp, softmax

from updip.numerics.checks import ArgumentError, as_floats, check_finite, check_positive, check_shapes, require
from updip.numerics.structure.hexagons import Hexagons

LEVELS = 8
"""A sample has so many levels, and heights are whole numbers of levels."""
_HIGHEST_LIKENESS = 0.98  # It keeps the log likelihood of two equal traces finite.
_STEEPEST = 2  # The largest local dip, in samples per trace.

# The shares of the kinds of faults. A blurred one looks like a ramp.
_UPRIGHT = 0.7
_BLURRED = 0.2
_LEANING = 0.1
_LEANS = 0.08 * np.array([-4, -3, -2, -1, 1, 2, 3, 4])  # In traces per sample.
_GAP = 3  # The traces between the two sides of a leaning fault.

# `_breaks` compares an edge's fit with those of the edges around it.
_EDGES_AROUND = 60
_LOSS_AT_FAULTS = (2, 2)  # The mean and the scale of the loss, in the scale of unfaulted edges.
_LOSS_DEGREES_OF_FREEDOM = 8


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
    """Tabulate, over (pair, lag), the log likelihood that the second trace lies so many levels below the first.

    The traces are rows, and lags run from `-reach` to `reach`. `independent` is the share of samples that are so.
    """
    size = first.shape[1]
    lags = np.arange(-reach, reach + 1)
    levels = (size - 1) * LEVELS + 1
    to_levels = ndimage.zoom(np.eye(size), (1, levels / size), order=3, mode="mirror")  # A cubic spline, as a matrix.
    second = second @ to_levels
    table = np.zeros((len(first), lags.size), np.float32)
    for n, lag in enumerate(lags):
        level = LEVELS * np.arange(size) + lag
        overlaps = (level >= 0) & (level < levels)
        one = first[:, overlaps]
        other = second[:, level[overlaps]]
        # The likeness is the square of a positive correlation.
        product = np.maximum((one * other).sum(axis=1), 0)
        likeness = product**2 / ((one * one).sum(axis=1) * (other * other).sum(axis=1) + 1e-30)
        degrees_of_freedom = max(independent * overlaps.sum() - 1, 0)
        table[:, n] = -degrees_of_freedom / 2 * np.log1p(-_HIGHEST_LIKENESS * likeness)
    return table


def independent_share(traces: np.ndarray) -> float:
    """Return the share of the samples that count as independent in a correlation, by Bartlett's formula."""
    samples = traces.shape[-1]
    spectra = np.fft.fft(traces.reshape(-1, samples), 2 * samples)
    power = (np.abs(spectra) ** 2).mean(axis=0)
    return float(power.mean() ** 2 / (power**2).mean())


def local_dips(amplitude: np.ndarray, width: int) -> np.ndarray:
    """Estimate the dip over (i, j, axis), in levels per trace.

    It is the median of the shifts between neighbours in a square of `width` traces, so it does not see a fault.
    """
    reach = _STEEPEST * LEVELS
    dips = []
    for slab in (amplitude, amplitude.swapaxes(0, 1)):
        samples = slab.shape[2]
        table = likelihoods(slab[:-1].reshape(-1, samples), slab[1:].reshape(-1, samples), reach, 1)
        shift = np.where(table.any(axis=1), table.argmax(axis=1) - reach, 0).reshape(len(slab) - 1, -1)
        shift = np.pad(shift, ((0, 1), (0, 0)), "edge")  # The last line has no next one.
        median = ndimage.median_filter(shift, width)
        dips.append(ndimage.gaussian_filter(median.astype(float), width / 6))
    return np.dstack([dips[0], dips[1].T])


def weigh_evidence(
    image: Hexagons, amplitude: np.ndarray, largest_throw: float, wells: np.ndarray, reflectivity: np.ndarray
) -> Evidence:
    """Tabulate what a slab of seismic and its wells say about the steps between the pixels of an image.

    The model follows Borgos, Omre and Townsend (2000, §4). Between two centres the layers ramp evenly, or with a
    fault they jump within about a trace of the edge. A leaning fault gains what a shift adds to the likeness of two
    traces that lean with it.

    Parameters
    ----------
    image : Hexagons
        Its places are the slab's trace indices.
    amplitude : (inline, crossline, sample) array
        The seismic around the horizon. It must be finite.
    largest_throw : float
        The largest step beyond that of the local dip, in samples.
    wells : (well, 2) array
        The wells' places among the traces. There may be none.
    reflectivity : (well, sample) array
        Their logs, at the slab's samples.

    Returns
    -------
    Evidence
        Log likelihoods for steps in levels, of which a sample has `LEVELS`.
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
    middles = (starts + stops) / 2
    dips = local_dips(amplitude, width=max(15, 2 * round(image.spacing) + 1))
    last_trace = np.subtract(amplitude.shape[:2], 1)
    dip = dips[*np.rint(middles).clip(0, last_trace).astype(int).T]
    fits = _fit_edges(image, amplitude, dip, reach=round(largest_throw * LEVELS))
    any_lean = logsumexp(fits.leaning, axis=0, b=1 / _LEANS.size)
    shares = np.reshape([_UPRIGHT, _BLURRED, _LEANING], (3, 1, 1))
    faulted = logsumexp([fits.upright, fits.ramp, any_lean], axis=0, b=shares)
    faulted += _breaks(fits.ramp.max(axis=1), fits.pairs, middles)[:, None]
    expected = np.rint(((stops - starts) * dip).sum(axis=1)).astype(np.int64)
    return Evidence(expected, np.stack([fits.ramp, faulted], axis=1), *_between_wells(image, wells, reflectivity))


class _Fits(NamedTuple):
    """The fits are log likelihoods over (edge, step), for each way in which the layers may take the step."""

    ramp: np.ndarray
    upright: np.ndarray
    leaning: np.ndarray
    """It has the `_LEANS` on a first axis."""
    pairs: np.ndarray
    """Over (edge): how many pairs of traces had a say."""


def _fit_edges(image: Hexagons, amplitude: np.ndarray, dip: np.ndarray, reach: int) -> _Fits:
    """Compare neighbouring traces on parallel lines across each edge, for steps of up to `reach` levels."""
    spacing = image.spacing
    starts, stops = image.centres[image.edge_pixels].swapaxes(0, 1)
    across = stops - starts
    along = np.diff(image.segments, axis=1)[:, 0]
    normal = across / spacing
    last_trace = np.subtract(amplitude.shape[:2], 1)
    independent = independent_share(amplitude)
    steps = np.arange(-reach, reach + 1)
    margin = reach + 2 * _STEEPEST * LEVELS  # The largest lag, which leaves room for the dip.
    line_count = int(np.ceil(spacing / np.sqrt(3)))  # About one for each trace of the edge's length.
    pair_count = max(int(spacing * np.sqrt(0.75) + 1e-6), 1)
    # The chance that an upright fault passes between a pair falls as a Gaussian of one trace.
    from_edge = ((np.arange(pair_count) + 0.5) / pair_count - 0.5) * spacing
    nearness = softmax(-(from_edge**2) / 2)[:, None, None]

    shape = len(starts), steps.size
    ramp = np.zeros(shape)
    upright = np.zeros(shape)
    leaning = np.zeros((_LEANS.size, *shape))
    counted = np.zeros(len(starts))
    for aside in (np.arange(line_count) + 0.5) / line_count - 0.5:
        origin = starts + aside * along
        stations = [np.rint(origin + across * n / pair_count).astype(int) for n in range(pair_count + 1)]
        jumps = np.zeros((pair_count, *shape))  # What each pair gains if it takes the whole step.
        for jump, (here, there) in zip(jumps, pairwise(stations), strict=True):
            first = amplitude[*here.clip(0, last_trace).T]
            second = amplitude[*there.clip(0, last_trace).T]
            is_inside = (np.minimum(here, there) >= 0) & (np.maximum(here, there) <= last_trace)
            table = likelihoods(first, second, margin, independent)
            table *= is_inside.all(axis=1, keepdims=True)
            counted += table.any(axis=1)
            dip_lag = margin + ((there - here) * dip).sum(axis=1, keepdims=True)
            share_of_step = ((there - here) * across).sum(axis=1, keepdims=True) / spacing**2
            ramp += _at(table, dip_lag + share_of_step * steps)
            unbroken = _at(table, dip_lag)
            upright += unbroken
            leaning += unbroken
            jump += _at(table, dip_lag + steps) - unbroken
        upright += logsumexp(jumps, axis=0, b=nearness)

        dip_lag = margin + _GAP * (normal * dip).sum(axis=1, keepdims=True)
        by_lean = []
        for lean in (0, *_LEANS):
            first, second = _aslant(amplitude, origin + across / 2, normal, lean)
            by_lean.append(_at(likelihoods(first, second, margin, independent), dip_lag + steps))
        vertical = by_lean[0]
        aslant = np.array(by_lean[1:])
        without_step = np.maximum(vertical[:, [reach]], aslant[:, :, [reach]])
        leaning += aslant - without_step
    return _Fits(ramp, upright, leaning, counted)


def _aslant(
    amplitude: np.ndarray, middles: np.ndarray, normal: np.ndarray, lean: float
) -> tuple[np.ndarray, np.ndarray]:
    """Resample the traces on either side of planes that lean through these places. They are zero outside the slab."""
    level = np.arange(amplitude.shape[2])
    drift = lean * (level - level.mean())

    def beside(side: int) -> np.ndarray:
        i, j = middles.T[:, :, None] + normal.T[:, :, None] * (side * _GAP / 2 + drift)
        return ndimage.map_coordinates(amplitude, [i, j, np.broadcast_to(level, i.shape)], order=1)

    return beside(-1), beside(1)


def _breaks(fit: np.ndarray, pairs: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the log odds of a fault, from how much worse than at the edges around it even the best ramp fits.

    A real fault also destroys the likeness of the traces beside it, which no shift restores.
    """
    seen = pairs > 0
    fit_per_pair = fit[seen] / pairs[seen]
    ranks = np.arange(min(_EDGES_AROUND, fit_per_pair.size)) + 1
    _, around = KDTree(places[seen]).query(places[seen], ranks)
    loss = np.median(fit_per_pair[around], axis=1) - fit_per_pair
    loss /= 1.48 * np.median(np.abs(loss)) + 1e-9  # A robust standard deviation.
    if_faulted = stats.t.logpdf(loss, _LOSS_DEGREES_OF_FREEDOM, *_LOSS_AT_FAULTS)
    if_unfaulted = stats.t.logpdf(loss.clip(0), _LOSS_DEGREES_OF_FREEDOM)
    odds = np.zeros(fit.size)
    odds[seen] = if_faulted - if_unfaulted
    return odds


def _at(table: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Read each row of a table at the columns nearest to its places."""
    columns = np.rint(places).astype(int).clip(0, table.shape[1] - 1)
    return np.take_along_axis(table, columns, axis=1)


def _between_wells(image: Hexagons, wells: np.ndarray, reflectivity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair each well with the nearest before it. Return the pairs' pixels, and the log likelihoods of their steps."""
    if len(wells) < 2:
        return np.zeros((0, 2), np.int64), np.zeros((0, 1))
    pixel = np.linalg.norm(wells[:, None] - image.centres, axis=2).argmin(axis=1)
    before = [np.linalg.norm(wells[:n] - wells[n], axis=1).argmin() for n in range(1, len(wells))]
    reach = (reflectivity.shape[1] - 1) * LEVELS
    table = likelihoods(reflectivity[before], reflectivity[1:], reach, independent_share(reflectivity))
    return np.column_stack([pixel[before], pixel[1:]]), table.astype(float)
