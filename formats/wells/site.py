"""What a well's tables leave out: its name, its head, its datums and the unit of its depths."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from updip.formats.map_frame import MapFrame
from updip.formats.notes import Notes
from updip.formats.tables.columns import Columns, find_columns
from updip.formats.tables.table import TableSettings, read_table
from updip.formats.units import FOOT, METRES
from updip.numerics.errors import InputError


class UnplacedError(InputError):
    """A table is relative to the well's head or its kelly bushing, and nothing says where that is."""


def mentions_vertical_depth(columns: Columns) -> bool:
    """Whether its titles cast doubt on reading an unnamed column as measured depth."""
    return bool(re.search(r"tvd|sub.?sea|sea level", columns.titles, re.IGNORECASE))


@dataclass(frozen=True)
class Site:
    name: str | None = None
    """Picks the well's rows from a table of several."""
    frame: MapFrame = field(default_factory=MapFrame)
    crs: str | None = None
    head: tuple[float, float] | None = None
    """In the well's own coordinate system."""
    kelly_bushing_m: float | None = None
    datum_elevation_m: float = 0.0
    depth_unit: str | None = None
    feet_logs_end_m: float | None = None
    """Where the logs end, if they are in feet: the tables may then be in either unit."""
    trajectory_metres: float | None = None
    """The unit of the trajectory's depths, which other tables that state none share."""
    tables: TableSettings = field(default_factory=TableSettings)

    def columns(
        self, path: Path, notes: Notes, least_numbers: int, given: tuple[str, ...], names: bool = False
    ) -> Columns:
        """A table's data, as far as it is about this well."""
        found = find_columns(read_table(path, notes, self.tables), least_numbers, given, names)
        if "well" not in found.positions or self.name is None:
            return found
        column = found.positions["well"]
        # The further words of a name push the cells after it to the right.
        is_pushed = names and found.table.delimiter == " " and found.positions.get("name", column) < column
        wells = [row.cell(column + is_pushed * max(len(row.cells) - found.width, 0)) for row in found.rows]
        found.refuse_first(np.array(wells) == "", "names no well. Give each row its well")
        own = [row for row, well in zip(found.rows, wells, strict=True) if well.casefold() == self.name.casefold()]
        if not own:
            raise InputError(
                f"{path}: has no row for well {self.name}, only for {', '.join(sorted(set(wells))[:9])}. "
                "Correct the well's name."
            )
        return replace(found, rows=own)

    def metres(self, columns: Columns, name: str, depths: np.ndarray, reaches_bottom: bool = False) -> float:
        """What a column of depths is in: by its heading, another depth's, the study, the titles or the other files."""
        path, notes = columns.table.path, columns.table.notes
        for each in (name, "md", "depth", "tvd", "tvdss", "z"):
            if scale := columns.scale(each, METRES):
                return scale
        if self.depth_unit:
            return METRES[self.depth_unit]
        titles = columns.titles.replace("_", " ")
        feet, metric = (
            bool(re.search(rf"\b({words})\b", titles, re.IGNORECASE)) for words in ("ft|feet", "m|metres?|meters?")
        )
        if not (feet or metric) and self.trajectory_metres:
            in_feet = self.trajectory_metres != 1
            tell = notes.assume if in_feet == (self.feet_logs_end_m is not None) else notes.warn
            tell(
                f"{path.name}: its depths are in {'feet' if in_feet else 'metres'}, like the trajectory's. "
                "If not, set depth_unit."
            )
            return self.trajectory_metres
        if feet != metric or (self.feet_logs_end_m is None and not feet):
            notes.assume(f"{path.name}: its depths are in {'feet' if feet else 'metres'}.")
            return FOOT if feet else 1.0
        reach = np.abs(depths).max() / self.feet_logs_end_m if self.feet_logs_end_m else np.nan
        # A table that ends near the bottom of the logs in one unit ends far from it in the other.
        for unit, scale in (("feet", FOOT), ("metres", 1.0)):
            if (0.9 if reaches_bottom or unit == "metres" else 0.6) <= reach * scale <= 1.6:
                tell = notes.assume if reaches_bottom else notes.warn
                tell(
                    f"{path.name}: its depths are read as {unit}, as it then ends near the logs' end. "
                    "If not, set depth_unit."
                )
                return scale
        raise InputError(f'{path}: its depths may be in feet or in metres. Set the well\'s depth_unit to "ft" or "m".')

    def below_sea_level(self, columns: Columns, name: str, depths_m: np.ndarray) -> np.ndarray:
        """From a column of vertical depths. Those that are mostly negative, and fall, are elevations."""
        path = columns.table.path
        if depths_m[np.abs(depths_m).argmax()] < 0 and depths_m[0] >= depths_m[-1]:
            columns.table.notes.assume(f"{path.name}: its {name} is an elevation, negative downwards.")
            depths_m = -depths_m
        if name == "tvd" and self.kelly_bushing_m is None:
            raise UnplacedError(
                f"{path}: its TVD counts from the kelly bushing. "
                "Set the well's kelly_bushing_m, or 0 if TVD counts from sea level."
            )
        return depths_m - {"tvd": self.kelly_bushing_m or 0, "tvdsd": self.datum_elevation_m}.get(name, 0)
