"""The samples that a user picked for each seismic facies, and the sections that they lie in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.survey import AXES
from updip.formats.notes import Notes
from updip.formats.surfaces.picks import Picks, read_horizon
from updip.formats.surfaces.placing import Placer
from updip.formats.tables.table import TableSettings
from updip.numerics.errors import InputError
from updip.numerics.lattice import inside_polygon
from updip.tasks.geobodies.facies_parameters import FaciesClass
from updip.tasks.seismic.sample_traces import Pick, locate

_MOST_PER_SHAPE = 20_000


@dataclass(frozen=True)
class PickedSamples:
    index: np.ndarray
    """Rows of three."""
    facies: np.ndarray
    """From 0."""
    axis: np.ndarray
    """Across which each one's section is cut."""

    @classmethod
    def of(cls, classes: Sequence[FaciesClass], survey: xr.Dataset, notes: Notes) -> Self:
        """A point counts to its inline or its crossline, whichever holds more picks."""
        shape, parts = tuple(survey.sizes[axis] for axis in AXES), []
        for number, each in enumerate(classes):
            subject = f"The facies {each.name}"
            found = [_polygon(survey, corners, subject) for corners in each.polygons]
            found.append((_points(survey, each, subject, notes), -1))
            index = np.vstack(
                [np.column_stack([rows, np.full((len(rows), 2), (number, axis))]) for rows, axis in found]
            )
            index = index[survey["live"].values[*index.T[:2]]] if "live" in survey.variables else index
            if not len(index):
                raise InputError(f"{subject} has no pick on a live trace. Pick it elsewhere.")
            parts.append(index[np.unique(np.ravel_multi_index(tuple(index.T[:3]), shape), return_index=True)[1]])
        rows = np.vstack(parts)
        _, place, count = np.unique(rows[:, :3], axis=0, return_inverse=True, return_counts=True)
        is_shared = count[place.ravel()] > 1
        if (share := np.bincount(rows[:, 3], is_shared) / np.bincount(rows[:, 3])).max() > 0.2:
            raise InputError(
                f"{share.max():.0%} of the picks of the facies {classes[int(share.argmax())].name} are another's too. "
                "Move them apart."
            )
        if is_shared.any():
            notes.warn(f"{(count > 1).sum()} samples were picked for two facies, and are used for neither.")
        rows = rows[~is_shared]
        inline, crossline = (np.bincount(each)[each] for each in rows.T[:2])
        return cls(rows[:, :3], rows[:, 3], np.where(rows[:, 4] < 0, crossline > inline, rows[:, 4]))

    @property
    def sections(self) -> tuple[np.ndarray, np.ndarray]:
        """Rows of an axis and an index along it, and the row of each sample."""
        planes = np.column_stack([self.axis, self.index[np.arange(self.axis.size), self.axis]])
        sections, own = np.unique(planes, axis=0, return_inverse=True)
        return sections, own.ravel()


def _polygon(survey: xr.Dataset, corners: Sequence[Pick], subject: str) -> tuple[np.ndarray, int]:
    places = np.array([locate(survey, each, subject) for each in corners])
    axis = int(np.ptp(corners, axis=0).argmin())
    low, high = np.floor(places.min(axis=0)).astype(int), np.ceil(places.max(axis=0)).astype(int)
    low[axis] = high[axis] = round(places[0, axis])
    index = np.indices(high - low + 1).reshape(3, -1).T + low
    across, down = np.delete(index, axis, 1).T
    index = index[inside_polygon(across, down, np.delete(places, axis, 1))]
    if not len(index):
        raise InputError(f"{subject} has a polygon at {list(corners[0])} that holds no sample. Make it larger.")
    return index[:: -(-len(index) // _MOST_PER_SHAPE)], axis


def _points(survey: xr.Dataset, wanted: FaciesClass, subject: str, notes: Notes) -> np.ndarray:
    places = np.reshape([locate(survey, each, subject) for each in wanted.points], (-1, 3))
    if wanted.path:
        if not isinstance(picks := read_horizon(wanted.path, notes, TableSettings()), Picks):
            raise InputError(f"{wanted.path}: is a gridded surface. Give a table of points.")
        places = np.vstack([places, Placer(survey, wanted.path, notes).points(picks)])
    return np.rint(places).astype(int)
