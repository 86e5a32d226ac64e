"""One well, as a deck's schedule has it so far."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from updip.formats.decks.completions import Cell, Perforation
from updip.formats.decks.field_controls import guide_rate_of
from updip.formats.decks.records import Record
from updip.formats.decks.unit_systems import UnitSystem
from updip.formats.decks.well_controls import Control
from updip.formats.decks.well_segments import SegmentedBore
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.black_oil.lift import LiftTable
from updip.numerics.simulation.black_oil.schedule import FIELD, EconomicLimits, FieldWell, Retest, Tubing

LiftTables = dict[tuple[str, int], LiftTable]
"""The lift tables by their keyword and their number."""


@dataclass
class ScheduledWell:
    """The fields that a `FieldWell` also has mean the same here."""

    name: str
    group: str = FIELD
    head: tuple[int, int] = (0, 0)
    reference_depth: float | None = None
    """If WELSPECS leaves it out, it is fixed when the well is next completed."""
    is_depth_new: bool = False
    """Whether that happened in this report step, so that a COMPORD in it still counts."""
    connection_order: str = "TRACK"
    crossflow: bool = True
    stops_when_closed: bool = False
    efficiency: float = 1.0
    control: Control | None = None
    lacked_connections: bool = False
    """Whether it was shut because it had no open connection, and not by the deck's own wish."""
    perforations: dict[Cell, Perforation] = field(default_factory=dict)
    scaling: float = 1.0
    """The factor on the whole well's index at the end of this report step. Only the last WPIMULT in a step counts."""
    bore: SegmentedBore | None = None
    group_control: Record | None = None
    """Its record of WGRUPCON."""
    economic_limits: EconomicLimits | None = None
    retest: Retest | None = None
    tracers: Mapping[str, float] = field(default_factory=dict)
    openings: int = 0
    recompletions: int = 0
    survey: str = "NO"
    """When it has an RFT, as in item 2 of WRFTPLT."""
    has_flowed: bool = False
    built: FieldWell | None = None

    def run_by(self, control: Control) -> None:
        """Take a control whose status was just given. A well cannot open before it has any connection."""
        self.control = control
        self.lacked_connections = False
        self.openings += control.status == "OPEN"
        if not self.perforations:
            self._shut_for_lack_of_connections()

    def _shut_for_lack_of_connections(self) -> None:
        if self.control and self.control.status != "SHUT":
            self.control = replace(self.control, status="SHUT")
            self.lacked_connections = True

    def fix_reference_depth(self, depth: np.ndarray) -> None:
        """Take the depth of the first connection along the well, open or not, unless it has one."""
        if self.reference_depth is not None or not self.perforations:
            return
        self.is_depth_new = True
        cells = list(self.perforations)
        if self.connection_order != "INPUT":
            cells.sort(key=lambda cell: depth[cell])
        if self.connection_order == "TRACK":
            cells.sort(key=lambda cell: (cell[0] + 1 - self.head[0]) ** 2 + (cell[1] + 1 - self.head[1]) ** 2)
        self.reference_depth = float(depth[cells[0]])

    def segmented(self, record: Record) -> SegmentedBore:
        """Give the bore that a record changes."""
        if self.bore is None:
            raise record.refuse(f"names {self.name}, which WELSEGS has given no segments")
        return self.bore

    def is_surveyed(self, on_every_first_opening: bool) -> bool:
        """Tell whether it has an RFT at the start of the report step that it was just built for."""
        is_first_opening = self.built is not None and not self.has_flowed
        self.has_flowed |= is_first_opening
        when = self.survey
        if when == "YES":
            self.survey = "NO"
        is_wanted = when in ("YES", "REPT", "TIMESTEP") or (
            is_first_opening and (on_every_first_opening or when == "FOPN")
        )
        return is_wanted and bool(self.perforations)

    def build(
        self, depth: np.ndarray, number: np.ndarray, lift_tables: LiftTables, units: UnitSystem, notes: Notes
    ) -> FieldWell | None:
        """Give the well for the coming report step, or None if it is shut. The arrays are over (i, j, k)."""
        for perforation in self.perforations.values():
            perforation.index *= self.scaling
        self.scaling = 1.0
        self.is_depth_new = False
        opened = [
            cell for cell in sorted(self.perforations, key=lambda cell: depth[cell]) if self.perforations[cell].is_open
        ]
        if not opened:
            self._shut_for_lack_of_connections()
        elif self.lacked_connections:
            notes.warn(
                f"{self.name} was shut for lack of an open connection, and stays shut although it has one again, as in "
                "OPM Flow. To let it flow, open the well itself with WELOPEN or with its controls."
            )
        control = self.control
        if control is None or control.status == "SHUT":
            return None
        assert self.reference_depth is not None
        if self.bore:
            if unplaced := [tuple(each + 1 for each in cell) for cell in opened if not self.bore.has_place_for(cell)]:
                raise InputError(f"{self.name} has segments, and COMPSEGS puts its connection {unplaced[0]} into none.")
            opened = [cell for cell in opened if self.bore.reaches_top(cell)]
        table = lift_tables.get(control.lift_table_key)
        is_available = not self.group_control or self.group_control.choice(2, ["YES", "NO"], "YES") == "YES"
        return FieldWell(
            self.name,
            np.array([number[cell] for cell in opened], int),
            np.array([self.perforations[cell].index for cell in opened], float),
            self.bore.top_depth if self.bore else self.reference_depth,
            control.pressure_limit,
            {"reservoir": 0.0} if control.status == "STOP" else control.rates,
            control.injects,
            control.voidage_of,
            self.crossflow,
            self.efficiency,
            group=self.group,
            follows_group=is_available and not control.is_history,
            guide_rate=guide_rate_of(self.group_control, control.injects, units) if self.group_control else None,
            tubing=Tubing(table, control.tubing_limit, control.artificial_lift) if table else None,
            economic_limits=None if control.is_history else self.economic_limits,
            completions=np.array([self.perforations[cell].completion for cell in opened], int),
            retest=self.retest,
            stops_when_closed=self.stops_when_closed,
            openings=self.openings,
            recompletions=self.recompletions,
            segments=self.bore.segments(opened) if self.bore else None,
            tracers=self.tracers,
            observed=control.observed,
        )
