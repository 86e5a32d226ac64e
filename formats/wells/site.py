"""What a well's tables leave out: its name, its head, its datums and the unit of its depths."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from updip.formats.map_frame import MapFrame
from updip.formats.notes import Notes
from updip.formats.tables.columns import Columns
from updip.formats.tables.headings import DEPTHS
from updip.formats.tables.table import TableSettings
from updip.formats.units import FOOT, METRES
from updip.formats.wells.well_tables import read_well_columns
from updip.numerics.errors import InputError

# Where a table ends, as a share of where the logs end. A table in the other unit ends 3.3 times too high or too low.
_LEAST_REACH = 0.9
_LEAST_REACH_OF_PICKS_IN_FEET = 0.6
_MOST_REACH = 1.6


class UnplacedError(InputError):
    """A table is relative to the well's head or its kelly bushing, and nothing says where that is."""


@dataclass(frozen=True)
class Site:
    """A site is what the study and the logs say of a well. Every depth in its tables becomes metres through it."""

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
        self, path: Path, notes: Notes, least_numbers: int, given: tuple[str, ...], has_names: bool = False
    ) -> Columns:
        """Read a table's data, as far as it is about this well."""
        return read_well_columns(path, notes, self.tables, self.name, least_numbers, given, has_names)

    def metres(self, columns: Columns, name: str, depths: np.ndarray, reaches_bottom: bool = False) -> float:
        """Find the unit of a column of depths, in metres.

        It is what the file states of that column, or else of another depth; or else the study's `depth_unit`; or else
        what the file states of all its lengths; or else what the well's other files suggest.
        """
        for each in (name, *DEPTHS):
            if scale := columns.scale(each, METRES):
                if self.depth_unit and not np.isclose(scale, METRES[self.depth_unit], rtol=1e-3):
                    columns.table.assume(f"its depths are in {columns.unit(each)} as it states, not in depth_unit.")
                return scale
        if self.depth_unit:
            return METRES[self.depth_unit]
        general = {METRES[unit] for unit in columns.statements.units.get("any", ())}
        if len(general) > 1:
            raise _either_unit(columns)
        if general:
            metres = general.pop()
            columns.table.assume(f"its depths are in {_word_for(metres)}, as its title says.")
            return metres
        return self._likely_metres(columns, depths, reaches_bottom)

    def along_hole(self, columns: Columns, name: str, depths_m: np.ndarray) -> np.ndarray:
        """Bring one of the `MEASURED_DEPTHS` to the kelly bushing."""
        _doubt_datum(columns, name)
        if np.median(depths_m) < 0:
            raise InputError(
                f"{columns.table.path}: its {columns.heading(name).text or name!r} is negative, which no depth along "
                'the hole is. If it is an elevation, head it "z".'
            )
        if name.endswith("depth"):
            columns.table.assume("its depths are measured along the hole.")
        return depths_m + self.rig_height(columns) if name.endswith("mdss") else depths_m

    def below_sea_level(self, columns: Columns, name: str, depths_m: np.ndarray) -> np.ndarray:
        """Bring one of the `VERTICAL_DEPTHS` to sea level. Those that are mostly negative, and fall, are elevations."""
        _doubt_datum(columns, name)
        if depths_m[np.abs(depths_m).argmax()] < 0 and depths_m[0] >= depths_m[-1]:
            columns.table.assume(f"its {name} is an elevation, negative downwards.")
            depths_m = -depths_m
        if name == "tvd":
            return depths_m - self.rig_height(columns)
        return depths_m - self.datum_elevation_m if name == "tvdsd" else depths_m

    def rig_height(self, columns: Columns) -> float:
        """Give the height of the kelly bushing above sea level: the site's, or else that in the table's titles."""
        stated = columns.statements.kelly_bushing_m
        if self.kelly_bushing_m is None and stated is None:
            raise UnplacedError(
                f"{columns.table.path}: does not say how high above sea level measured depth starts. "
                "Set the well's kelly_bushing_m, or 0 if its depths count from sea level."
            )
        if self.kelly_bushing_m is None:
            assert stated is not None
            return stated
        if stated is not None and abs(stated - self.kelly_bushing_m) > 1:
            columns.table.warn(
                f"its title puts the kelly bushing at {stated:g} m, and the {self.kelly_bushing_m:g} m of the logs or "
                "the study are used. If those are wrong, set kelly_bushing_m."
            )
        return self.kelly_bushing_m

    def _likely_metres(self, columns: Columns, depths: np.ndarray, reaches_bottom: bool) -> float:
        table = columns.table
        logs_are_in_feet = self.feet_logs_end_m is not None
        if self.feet_logs_end_m is not None and not self.trajectory_metres:
            return _metres_by_reach(columns, np.abs(depths).max() / self.feet_logs_end_m, reaches_bottom)

        metres = self.trajectory_metres or 1.0
        reason = ", like the trajectory's. If not, set depth_unit" if self.trajectory_metres else ""
        tell = table.assume if (metres != 1) == logs_are_in_feet else table.warn
        tell(f"its depths are in {_word_for(metres)}{reason}.")
        if metres == 1 and columns.statements.feet:
            table.warn(
                f"states no unit for its depths, which are read as metres although its title has "
                f'{columns.statements.feet!r}. If they are in feet, set the well\'s depth_unit to "ft".'
            )
        return metres


def _metres_by_reach(columns: Columns, reach: float, reaches_bottom: bool) -> float:
    """Choose the unit in which a table ends near the bottom of the logs. `reach` is its end over theirs in metres."""
    for metres in (FOOT, 1.0):
        least = _LEAST_REACH if reaches_bottom or metres == 1 else _LEAST_REACH_OF_PICKS_IN_FEET
        if least <= reach * metres <= _MOST_REACH:
            tell = columns.table.assume if reaches_bottom else columns.table.warn
            tell(
                f"its depths are read as {_word_for(metres)}, as it then ends near the logs' end. "
                "If not, set depth_unit."
            )
            return metres
    raise _either_unit(columns)


def _either_unit(columns: Columns) -> InputError:
    return InputError(
        f'{columns.table.path}: its depths may be in feet or in metres. Set the well\'s depth_unit to "ft" or "m".'
    )


def _word_for(metres: float) -> str:
    return "metres" if metres == 1 else "feet"


def _doubt_datum(columns: Columns, name: str) -> None:
    """Warn if the titles name a datum that was not given to a column whose heading has none."""
    if name in ("tvdss", "z", "tvdsd", "mdss") or columns.heading(name).states_datum:
        return
    statements = columns.statements
    stated = statements.datums.get("depth", "md")
    if statements.doubts:
        said = repr(statements.doubts[0][:80])
    elif name == "md" and stated not in ("md", *columns.positions):
        said = f"that its depths are {stated}"
    else:
        return
    columns.table.warn(
        f"its title says {said}, but its {name} is counted from the kelly bushing. "
        "If that is wrong, name the columns in the study."
    )
