"""The rows of a trajectory's table as stations down the hole, and what their x and y are."""

from dataclasses import dataclass, replace

import numpy as np

from updip.formats.map_frame import is_geographic
from updip.formats.rising import longest_rise
from updip.formats.tables.columns import Columns
from updip.formats.tables.headings import Heading
from updip.formats.tables.numbers import NULLS
from updip.formats.units import DEGREES, METRES
from updip.formats.wells.site import Site, UnplacedError
from updip.numerics.errors import InputError

LONGEST_WELL_M = 20_000
REMEDY = 'Give it headings, or set trajectory_columns, such as ["md_ft", "inclination", "azimuth"]'
_MOST_STRAY_SHARE = 0.1
_WIDEST_PAD_M = 100  # Offsets may count from the middle of a platform or a pad, and not from the well's own slot.


@dataclass(frozen=True)
class Stations:
    """Stations are the usable rows of a table, from the top down."""

    columns: Columns
    measured_depth: np.ndarray | None
    """In m, if the table has it."""
    metres: float
    """The unit of the table's depths."""

    def keeping(self, kept: np.ndarray) -> "Stations":
        """Keep the stations that a mask or an array of indices chooses."""
        measured = None if self.measured_depth is None else self.measured_depth[kept]
        return Stations(self.columns.keeping(kept), measured, self.metres)

    def lengths(self, name: str, may_be_empty: bool = False) -> np.ndarray:
        """Read a column in metres. Unless it states a unit, it has that of the depths."""
        [values] = self.columns.numbers(name, may_be_empty=may_be_empty)
        return values * (self.columns.scale(name, METRES) or self.metres)


def named_by_order(columns: Columns) -> Columns:
    """Name three or four columns by their values."""
    width = len(columns.rows[0].cells)
    if width not in (3, 4):
        raise columns.refuse(f"has {width} columns and no headings that Updip knows", REMEDY)
    names = "abcd"[:width]
    first, second, third, *_ = replace(columns, headings=[Heading(name, name) for name in names]).numbers(*names)
    if width == 4:
        starts_with_measured_depth = np.ptp(first) > 0 and abs(first[0]) < 1 < abs(second[0])
        order = ("md", "x", "y", "z") if starts_with_measured_depth else ("x", "y", "z", "md")
        return columns.assuming(*order, remedy=REMEDY)

    may_be_angles = ((second >= 0) & (second <= 360) & (np.abs(third) <= 360)).all()
    if np.ptp(first) == 0 or not may_be_angles:
        return columns.assuming("x", "y", "z", remedy=REMEDY)
    # A well starts out near the vertical, and does not turn far upwards.
    if second.max() > 110 or second[0] > 15 > abs(third[0]):
        raise InputError(f"{columns.table.path}: its second column does not look like an inclination. {REMEDY}.")
    return columns.assuming("md", "inclination", "azimuth", remedy=REMEDY)


def find_stations(columns: Columns, site: Site, along: str | None, needed: tuple[str, ...]) -> Stations:
    """Leave out the rows that repeat, that lack one of the `needed` values, or whose measured depth steps back."""
    rows = columns.rows
    columns = columns.keeping(np.array([n == 0 or row.cells != rows[n - 1].cells for n, row in enumerate(rows)]))
    values = columns.numbers(*([along] if along else []), *needed, may_be_empty=True)
    is_whole = (np.isfinite(values) & ~_is_null(values)).all(axis=0)
    if not is_whole.all():
        lacking = columns.keeping(~is_whole).rows
        columns.table.leave_out(lacking, is_whole.size, "the station lacks a value", "Correct the rows")
        columns = columns.keeping(is_whole)
    if len(columns.rows) < 2:
        raise InputError(f"{columns.table.path}: has one station. Give at least two.")
    if along is None:
        return Stations(columns, None, site.metres(columns, needed[-1], values[-1, is_whole], reaches_bottom=True))

    depth = values[0, is_whole]
    rows_down = np.arange(depth.size)
    if np.median(np.diff(depth)) < 0:
        rows_down = rows_down[::-1]
    kept = rows_down[longest_rise(depth[rows_down])]
    if kept.size < depth.size:
        strays = columns.keeping(np.setdiff1d(rows_down, kept)).rows
        problem = "the measured depth does not increase"
        if len(strays) > max(1, _MOST_STRAY_SHARE * depth.size) or kept.size < 2:
            raise InputError(f"{columns.table.place(strays[0])}: {problem}. Sort or correct the rows.")
        columns.table.leave_out(strays, depth.size, problem, "Sort or correct the rows")
    columns = columns.keeping(kept)
    metres = site.metres(columns, along, depth[kept], reaches_bottom=True)
    columns.refuse_first(np.abs(depth[kept]) * metres > LONGEST_WELL_M, f"no well is so long. {REMEDY}")
    return Stations(columns, depth[kept] * metres, metres)


def _is_null(values: np.ndarray) -> np.ndarray:
    """Mask the nulls in rows of values, but not an elevation or an offset that passes through one on its way."""
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=np.nan)
    is_between = (padded[:, :-2] - values) * (values - padded[:, 2:]) > 0
    is_last_of_a_fall = np.zeros(values.shape, bool)
    is_last_of_a_fall[:, -1] = (values[:, -2:] < 0).all(axis=1) & ~np.isin(padded[:, -3], NULLS)
    return np.isin(values, NULLS) & ~is_between & ~is_last_of_a_fall


def head_on_map(columns: Columns, site: Site) -> np.ndarray | None:
    """Give the x and y in metres of the well's head: the site's, or else that in the table's titles."""
    head = site.head or columns.statements.head
    if head is None:
        return None
    return site.frame.place(np.array([head], float), columns.table.path, columns.table.notes, site.crs)[0]


def required_head(columns: Columns, site: Site) -> np.ndarray:
    """Give the head, for a table that counts from it."""
    head = head_on_map(columns, site)
    if head is None:
        raise UnplacedError(f"{columns.table.path}: does not say where the well is. Set the well's head_x and head_y.")
    return head


def are_offsets(stations: Stations, site: Site, first_depth: float) -> bool:
    """Check a table's x and y against the well's head, and say whether they count from it.

    The first station can be no further from the head than its depth, `first_depth`.
    """
    columns = stations.columns
    table = columns.table
    points = columns.numbers("x", "y").T
    if columns.unit("x") in DEGREES or is_geographic(site.crs):
        return False
    reach = abs(first_depth) + _WIDEST_PAD_M
    head = site.head or columns.statements.head
    is_near_zero = np.hypot(*points[0]) * stations.metres <= reach
    is_near_head = head is not None and np.hypot(*(points[0] - head)) * stations.metres <= reach
    if is_near_head:
        return False

    may_be_degrees = (np.abs(points) <= (180, 90)).all() and np.ptp(points, axis=0).max() < 0.5 and (points % 1).all()
    if may_be_degrees:
        problem = 'its x and y look like degrees. If they are, set the well\'s crs, such as "EPSG:4326"'
        if head is not None:
            raise InputError(f'{table.path}: {problem}. If they count from the head, head them "dx" and "dy".')
        table.warn(f"{problem}.")
    elif is_near_zero and head is not None:
        table.assume("its x and y start near zero, and so count from the well's head.")
        return True
    elif is_near_zero and not points[0].any():
        table.warn("starts at x 0 and y 0. If those count from the well's head, set head_x and head_y.")
    return False
