"""Bodies as the closure of the extrema of some classes (Borgos, Skov and Sønneland 2005, §5.2)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from updip.numerics.checks import check_shapes, check_whole


def extract_bodies(
    waveform_class: np.ndarray, classes: Sequence[int], gaps: tuple[int, int] = (2, 8), least_samples: int = 500
) -> np.ndarray:
    """Extract geobodies by closing the gaps between the extrema of some waveform classes.

    The method is that of Borgos, Skov and Sønneland (2005, §5.2).

    Parameters
    ----------
    waveform_class : (inline, crossline, z) array of int
        The class of each extremum at its nearest sample, and 0 elsewhere.
    classes : sequence of int
        The classes that make up the bodies.
    gaps : two ints
        The widest gap that is closed, in traces and in samples.
    least_samples : int
        Smaller bodies are dropped.

    Returns
    -------
    (inline, crossline, z) int32 array
        The number of each sample's body, from 1 for the largest, or 0.
    """
    check_shapes(waveform_class=(waveform_class, "inline crossline z"), gaps=(gaps, "2"))
    check_whole(0, gaps=gaps)
    label, _ = ndimage.label(closure(np.isin(waveform_class, classes), gaps))
    sizes = np.bincount(label.ravel())[1:]
    return numbers_by_size(sizes, least_samples)[label]


def closure(marked: np.ndarray, gaps: tuple[int, int]) -> np.ndarray:
    """Close the gaps of up to so many traces and samples in a mask over (inline, crossline, z)."""
    radii = _radii(gaps)
    box = tuple(2 * radius + 1 for radius in radii)
    thickened = ndimage.maximum_filter1d(marked, 3)  # So that a dipping sheet holds together.
    padded = np.pad(thickened, [(radius, radius) for radius in radii])  # So that no body grows out to a face.
    closed = ndimage.minimum_filter(ndimage.maximum_filter(padded, box), box)
    unpadded = tuple(slice(radius, radius + length) for radius, length in zip(radii, marked.shape, strict=True))
    return closed[unpadded]


def closure_halo(gaps: tuple[int, int]) -> list[int]:
    """Return how far `closure` reaches along each axis, in traces and samples."""
    return [2 * each + 1 for each in _radii(gaps)]


def numbers_by_size(sizes: np.ndarray, least: int) -> np.ndarray:
    """Number parts from 1 by falling size, and give 0 to those that are smaller than `least`.

    The result starts with a 0 for the background, so labels that count from 1 can index it.
    """
    number = np.empty(sizes.size, np.int32)
    number[np.argsort(-sizes, kind="stable")] = np.arange(1, sizes.size + 1)
    number[sizes < least] = 0
    return np.r_[np.int32(0), number]


def _radii(gaps: tuple[int, int]) -> list[int]:
    traces, samples = gaps
    return [math.ceil(gap / 2) for gap in (traces, traces, samples)]
