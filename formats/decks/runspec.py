"""The RUNSPEC section: phases, units, the start, and how many tables there are."""

import datetime
import re

from updip.formats.decks.records import Record
from updip.formats.decks.unit_systems import METRIC, SYSTEMS
from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.numerics.simulation.fluids import PHASES

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
KEYWORDS = (*(phase.upper() for phase in PHASES), *SYSTEMS, "START", "TABDIMS", "EQLDIMS", "NUMRES")
_MOST_TABLES = 10_000


class Runspec:
    def __init__(self) -> None:
        self.units = METRIC
        self.start = datetime.datetime(1983, 1, 1)
        self.phases: set[str] = set()
        self.saturation_tables = self.pvt_tables = self.equilibria = 1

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
        elif name == "EQLDIMS":
            self.equilibria = Record.read(deck, keyword).whole(1, 1, 1, _MOST_TABLES)
        elif name == "NUMRES":
            Record.read(deck, keyword).whole(1, 1, 1, 1)
        else:
            return False
        return True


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
