"""The samples that a user picked for each seismic facies, and the sections that they lie in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.survey import SurveyDataset
from updip.formats.notes import Notes
from updip.formats.surfaces.picks import Picks, read_horizon
from updip.formats.surfaces.placing import Placer
from updip.formats.tables.table import TableSettings
from updip.numerics.errors import InputError
from updip.numerics.lattice import inside_polygon
from updip.tasks.geobodies.facies_parameters import FaciesClass
from updip.tasks.seismic.sample_traces import Pick, locate

_MOST_PER_SHAPE = 20_000
_LARGEST_SHARED = 0.2  # Of a facies' picks, the share that may be another's too.
_NO_SECTION = -1


@dataclass(frozen=True)
class PickedSamples:
    """The samples of all facies. Each lies on a live trace, and is picked once."""

    index: np.ndarray
    """Their indices, over (sample, axis)."""
    facies: np.ndarray
    """Each one's facies, from 0."""
    axis: np.ndarray
    """The axis across which each one's section is cut."""

    @classmethod
    def of(cls, classes: Sequence[FaciesClass], survey: xr.Dataset, notes: Notes) -> Self:
        """Find the samples that a study picks. A point counts to its inline or its crossline, whichever holds more."""
        indices, axes = zip(*(_samples_of(each, survey, notes) for each in classes), strict=True)
        index = np.vstack(indices)
        axis = np.concatenate(axes)
        facies = np.repeat(np.arange(len(classes)), [len(each) for each in indices])

        _, place, count = np.unique(index, axis=0, return_inverse=True, return_counts=True)
        is_shared = count[place.ravel()] > 1
        share = np.bincount(facies, is_shared) / np.bincount(facies)
        if share.max() > _LARGEST_SHARED:
            raise InputError(
                f"{share.max():.0%} of the picks of the facies {classes[int(share.argmax())].name} are another's too. "
                "Move them apart."
            )
        if is_shared.any():
            notes.warn(f"{(count > 1).sum()} samples were picked for two facies, and are used for neither.")
        index = index[~is_shared]
        axis = axis[~is_shared]

        i, j, _ = index.T
        fuller_axis = np.where(np.bincount(j)[j] > np.bincount(i)[i], 1, 0)
        return cls(index, facies[~is_shared], np.where(axis == _NO_SECTION, fuller_axis, axis))

    @property
    def sections(self) -> tuple[np.ndarray, np.ndarray]:
        """The sections, as rows of an axis and an index along it; and the row of each sample's section."""
        planes = np.column_stack([self.axis, self.index[np.arange(self.axis.size), self.axis]])
        sections, own = np.unique(planes, axis=0, return_inverse=True)
        return sections, own.ravel()


def _samples_of(wanted: FaciesClass, survey: xr.Dataset, notes: Notes) -> tuple[np.ndarray, np.ndarray]:
    """Give one facies' samples on live traces, each once, and the axis of the polygon that each one is from."""
    subject = f"The facies {wanted.name}"
    shapes = [_polygon(survey, corners, subject) for corners in wanted.polygons]
    shapes.append((_points(survey, wanted, subject, notes), _NO_SECTION))
    index = np.vstack([rows for rows, _ in shapes])
    axis = np.concatenate([np.full(len(rows), own_axis) for rows, own_axis in shapes])

    seismic = SurveyDataset(survey)
    live = np.flatnonzero(seismic.live[index[:, 0], index[:, 1]])
    if not live.size:
        raise InputError(f"{subject} has no pick on a live trace. Pick it elsewhere.")
    _, first = np.unique(np.ravel_multi_index(tuple(index[live].T), seismic.shape), return_index=True)
    return index[live[first]], axis[live[first]]


def _polygon(survey: xr.Dataset, corners: Sequence[Pick], subject: str) -> tuple[np.ndarray, int]:
    """Give the samples within a polygon, thinned if they are many, and the axis across its plane."""
    places = np.array([locate(survey, corner, subject) for corner in corners])
    axis = int(np.ptp(corners, axis=0).argmin())
    low = np.floor(places.min(axis=0)).astype(int)
    high = np.ceil(places.max(axis=0)).astype(int)
    low[axis] = high[axis] = round(places[0, axis])
    index = np.indices(high - low + 1).reshape(3, -1).T + low
    across, down = np.delete(index, axis, 1).T
    index = index[inside_polygon(across, down, np.delete(places, axis, 1))]
    if not len(index):
        raise InputError(f"{subject} has a polygon at {list(corners[0])} that holds no sample. Make it larger.")
    stride = math.ceil(len(index) / _MOST_PER_SHAPE)
    return index[::stride], axis


def _points(survey: xr.Dataset, wanted: FaciesClass, subject: str, notes: Notes) -> np.ndarray:
    places = np.reshape([locate(survey, point, subject) for point in wanted.points], (-1, 3))
    if wanted.path:
        picks = read_horizon(wanted.path, notes, TableSettings())
        if not isinstance(picks, Picks):
            raise InputError(f"{wanted.path}: is a gridded surface. Give a table of points.")
        places = np.vstack([places, Placer(survey, wanted.path, notes).points(picks)])
    return np.rint(places).astype(int)
