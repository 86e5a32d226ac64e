"""The RUNSPEC section: phases, units, the start, and how many tables there are."""

import datetime
import re

from updip.formats.decks.records import Record
from updip.formats.decks.unit_systems import METRIC, SYSTEMS
from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.numerics.simulation.fluids import PHASES

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MOST_TABLES = 10_000


class Runspec:
    """What holds for a whole deck."""

    def __init__(self) -> None:
        self.units = METRIC
        self.start = datetime.datetime(1983, 1, 1)
        self.phases: set[str] = set()
        self.saturation_tables = self.pvt_tables = self.equilibria = 1
        self.rock_tables = 0
        """The number of the rock's own tables, or 0 if there is one for each PVT region."""
        self.influence_tables = 1
        self.options: set[str] = set()
        """The switches that are on, such as DISGAS, and the words of EQLOPTS and SATOPTS."""
        self.default_regions = "F"
        """The letter of the regions that an operation by region uses by default."""
        self.tracers: list[str] = []
        self.repeats_schedule = False

    def take(self, deck: DeckText, keyword: Keyword) -> bool:
        name = keyword.name
        if name.lower() in PHASES:
            self.phases.add(name.lower())
        elif name in SYSTEMS:
            self.units = SYSTEMS[name]
        elif name == "START":
            self.start = read_date(Record.read(deck, keyword))
        elif name == "TABDIMS":
            record = Record.read(deck, keyword)
            self.saturation_tables, self.pvt_tables = (record.whole(item, 1, 1, _MOST_TABLES) for item in (1, 2))
            self.rock_tables = self.rock_tables or record.whole(13, 0, 0, _MOST_TABLES)
        elif name == "EQLDIMS":
            self.equilibria = Record.read(deck, keyword).whole(1, 1, 1, _MOST_TABLES)
        elif name == "NUMRES":
            Record.read(deck, keyword).whole(1, 1, 1, 1)
        elif name == "AQUDIMS":
            self.influence_tables = Record.read(deck, keyword).whole(3, 1, 0, _MOST_TABLES)
        elif name == "GRIDOPTS":
            self.default_regions = "M" if Record.read(deck, keyword).whole(2, 0) else "F"
        elif name == "SKIPREST":
            self.repeats_schedule = True
        elif name in ("DISGAS", "VAPOIL"):
            self.options.add(name)
        elif name in ("EQLOPTS", "SATOPTS", "ENDSCALE", "ROCKCOMP"):
            self._take_options(Record.read(deck, keyword))
        else:
            return False
        return True

    def _take_options(self, record: Record) -> None:
        name = record.keyword.name
        self.options.add(name)
        if name == "ENDSCALE":
            record.choice(1, ["NODIR"], "NODIR")
            record.choice(2, ["REVERS"], "REVERS")
        elif name == "ROCKCOMP":
            if record.choice(1, ["REVERS", "IRREVERS"], "REVERS") == "IRREVERS":
                self.options.add("IRREVERS COMPACTION")
            self.rock_tables = record.whole(2, 1, 1, _MOST_TABLES)
            record.choice(3, ["NO"], "NO")
        else:
            allowed = ["HYSTER"] if name == "SATOPTS" else ["THPRES", "IRREVERS", "QUIESC"]
            self.options |= {record.choice(item + 1, allowed) for item, word in enumerate(record.items) if word}


def read_date(record: Record) -> datetime.datetime:
    month, clock = record.text(2).upper().replace("JLY", "JUL"), record.text(4) or "0:0:0"
    time = re.fullmatch(r"(\d\d?):(\d\d?)(?::(\d\d?(?:\.\d*)?))?", clock, re.ASCII)
    day, year = record.whole(1, None, 1, 31), record.whole(3, None, 1700, 9000)
    record.end_at(4)
    try:
        date = datetime.datetime(year, MONTHS.index(month) + 1, day)
    except ValueError:
        time = None
    if not time:
        raise record.refuse(f"has no valid date in {' '.join(map(str, record.items))!r}. Write it like 1 JAN 2030")
    return date + datetime.timedelta(hours=int(time[1]), minutes=int(time[2]), seconds=float(time[3] or 0))
