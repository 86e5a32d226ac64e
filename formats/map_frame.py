"""The study's coordinate system, which is that of its seismic, and bringing other files' positions into it."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from updip.datasets.survey import SurveyDataset, SurveyReference
from updip.formats.notes import Notes
from updip.numerics.errors import InputError


@dataclass(frozen=True)
class MapFrame:
    """Updip keeps positions in metres. Files have them in the system's own unit, unless they name another."""

    crs: str | None = None
    metres_per_map_unit: float = 1.0

    @classmethod
    def of(cls, reference: SurveyReference) -> Self:
        """Take the frame from what a survey's coordinates are measured from."""
        return cls(reference.crs, reference.metres_per_map_unit)

    @classmethod
    def of_survey(cls, survey: xr.Dataset) -> Self:
        """Take the frame of the dataset `seismic`, or of one that carries its attributes."""
        return cls.of(SurveyDataset(survey).reference)

    def as_attributes(self) -> dict[str, Any]:
        return asdict(self)

    def place(
        self,
        points: np.ndarray,
        path: Path,
        notes: Notes,
        crs: str | None = None,
        metres: float | None = None,
        is_in_degrees: bool = False,
    ) -> np.ndarray:
        """Bring a file's rows of easting and northing, or of longitude and latitude, into this frame's metres.

        `crs` is the file's system. The last two arguments are what the file itself states of its unit.
        """
        if is_in_degrees and not is_geographic(crs):
            raise InputError(
                f'{path}: holds longitudes and latitudes. Set its crs, such as "EPSG:4326", and seismic.crs.'
            )
        if crs is None:
            if metres is None and self.metres_per_map_unit != 1:
                notes.assume(f"{path.name}: its map coordinates are in feet, like the seismic's.")
            return points * _meant(metres, self.metres_per_map_unit)
        if self.crs is None:
            raise InputError(f"{path}: is given a crs, but the seismic is not. Set seismic.crs.")
        if metres and (own := metres_per_unit(crs)):
            points = points * _meant(metres, own) / own
        return _transform(points, crs, self.crs, path, notes) * self.metres_per_map_unit


def is_geographic(crs: str | None) -> bool:
    """Say whether a system is given, and is one of longitude and latitude."""
    return crs is not None and metres_per_unit(crs) is None


def _meant(stated: float | None, own: float) -> float:
    """A file's foot is its system's. The survey foot is longer by two millionths, which is metres in a northing."""
    return stated if stated and abs(stated / own - 1) > 1e-5 else own


def metres_per_unit(crs: str) -> float | None:
    """Give the unit of a projected system, or None for one in degrees. An unknown name raises `ValueError`."""
    import pyproj

    try:
        system = pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        raise ValueError('no coordinate system has this name; write it like "EPSG:23031"') from None
    return system.axis_info[0].unit_conversion_factor if system.is_projected else None


def _transform(points: np.ndarray, source: str, target: str, path: Path, notes: Notes) -> np.ndarray:
    import pyproj

    pyproj.network.set_network_enabled(False)
    try:
        # A ballpark transformation ignores the change of datum, which is some hundreds of metres.
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True, allow_ballpark=False)
        moved = np.column_stack(transformer.transform(points[:, 0], points[:, 1], errcheck=True))
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{path}: cannot be brought from {source} to {target} ({error}). Check its crs.") from None
    step = transformer if transformer.accuracy >= 0 else _last_used(transformer)
    accuracy = f", to within {step.accuracy:g} m" if step.accuracy > 0 else ""
    notes.assume(f"{path.name}: its positions were brought from {source} to {target}{accuracy}.")
    return moved


def _last_used(transformer: Any) -> Any:
    """Where several operations cover different areas, only the one that was applied has an accuracy."""
    from pyproj.exceptions import ProjError

    try:
        return transformer.get_last_used_operation()
    except ProjError:
        return transformer
