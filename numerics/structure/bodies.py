"""Bodies as the closure of the extrema of some classes (Borgos, Skov and Sønneland 2005, §5.2)."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from updip.numerics.checks import check_shapes, check_whole


def extract_bodies(
    waveform_class: np.ndarray, classes: Sequence[int], gaps: tuple[int, int] = (2, 8), least_samples: int = 500
) -> np.ndarray:
    """Number the bodies in a sparse cube of classes from 1, by falling size. `gaps` are in traces and in samples."""
    check_shapes(waveform_class=(waveform_class, "inline crossline z"), gaps=(gaps, "2"))
    check_whole(0, gaps=gaps)
    label = ndimage.label(closure(np.isin(waveform_class, classes), gaps))[0]
    return numbers_by_size(np.bincount(label.ravel())[1:], least_samples)[label]


def closure(marked: np.ndarray, gaps: tuple[int, int]) -> np.ndarray:
    """Fill gaps of up to so many traces and samples. Marks are thickened, so that a dipping sheet holds together."""
    size = tuple(2 * each + 1 for each in _radii(gaps))
    marked = np.pad(ndimage.maximum_filter1d(marked, 3), [(each, each) for each in _radii(gaps)])
    closed = ndimage.minimum_filter(ndimage.maximum_filter(marked, size), size)
    return closed[tuple(slice(each, length - each) for each, length in zip(_radii(gaps), closed.shape, strict=True))]


def closure_halo(gaps: tuple[int, int]) -> list[int]:
    return [2 * each + 1 for each in _radii(gaps)]


def numbers_by_size(sizes: np.ndarray, least: int) -> np.ndarray:
    """The new number of the background, and of each part after it; 0 for those that are too small."""
    number = np.empty(sizes.size, np.int32)
    number[np.argsort(-sizes, kind="stable")] = np.arange(1, sizes.size + 1)
    return np.r_[np.int32(0), np.where(sizes >= least, number, np.int32(0))]


def _radii(gaps: tuple[int, int]) -> list[int]:
    return [-(-each // 2) for each in (gaps[0], *gaps)]
