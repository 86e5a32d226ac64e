"""What a deck asks to have written: summary vectors, the report steps of the UNRST file, and RFT surveys."""

import datetime
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import numpy as np

from updip.formats.decks.keywords import words_of_record
from updip.formats.decks.records import Record
from updip.formats.eclipse.deck_text import DeckText, Keyword

_FLOWS = (
    "OPR",
    "OPT",
    "WPR",
    "WPT",
    "GPR",
    "GPT",
    "WIR",
    "WIT",
    "GIR",
    "GIT",
    "VPR",
    "VPT",
    "VIR",
    "VIT",
    "WCT",
    "GOR",
)
_ALL = (
    *(level + name for level in "FGW" for name in _FLOWS),
    *("FPR", "FOIP", "FOIPL", "FOIPG", "FGIP", "FGIPL", "FGIPG", "FWIP", "FAQR", "FAQT", "WBHP", "WTHP"),
)
"""What the keyword ALL stands for."""
_NO_VECTORS = (
    "DATE",
    "RUNSUM",
    "SEPARATE",
    "EXCEL",
    "RPTONLY",
    "RPTONLYO",
    "NARROW",
    "ECHO",
    "NOECHO",
    "NOWARN",
    "WARN",
)
_WITHOUT_NAMES = ("WNEWTON", "GMWSET", *_NO_VECTORS)
"""These start like the vectors of wells, groups or regions, but no list follows them."""
_WORD = re.compile(r"'[^']*'|/|[^\s/,]+")


@dataclass(frozen=True)
class VectorRequest:
    """One keyword of the SUMMARY section."""

    keyword: str
    records: Sequence[Record] = ()
    """What it is asked for: a list of names or numbers, or a record for each cell or connection."""

    def names_among(self, known: Sequence[str]) -> list[str]:
        """Choose the wells, groups or regions that it lists, or all if it lists none."""
        patterns = [item for record in self.records for item in record.items if item]
        return [name for name in known if not patterns or any(fnmatchcase(name, each) for each in patterns)]


@dataclass
class OutputRequests:
    """The requests as far as a deck has been read."""

    vectors: list[VectorRequest] = field(default_factory=list)
    state_steps: set[int] = field(default_factory=set)
    """The report steps, counted from 1, whose state is asked for."""
    surveys: dict[int, dict[str, np.ndarray]] = field(default_factory=dict)
    """The cells of each well that has an RFT, by the number of report steps before it."""
    _frequency: tuple[int, int] = (0, 1)
    _last_written: tuple[int, datetime.datetime] | None = None

    def take(self, deck: DeckText, keyword: Keyword) -> bool:
        """Read RPTRST or RPTSCHED, or say that the keyword is neither."""
        if keyword.name not in ("RPTRST", "RPTSCHED"):
            return False
        text = " ".join(words_of_record(deck, keyword)).upper().replace("'", "")
        settings = {name: int(number) for name, number in re.findall(r"([A-Z]+) *= *(\d{1,6})", text)}
        if keyword.name == "RPTSCHED":
            kind = min(settings["RESTART"], 2) if "RESTART" in settings else None
        else:
            kind = settings.get("BASIC", int(text[0]) if re.match(r"\d( |$)", text) else None)
        if kind is not None:
            self._frequency = (kind, max(settings.get("FREQ", 1), 1))
        return True

    def note_report(self, step: int, date: datetime.datetime, start: datetime.datetime) -> None:
        """Decide whether a report step's state is written: every one, or every so many steps, years or months."""
        kind, interval = self._frequency
        last_step, last_date = self._last_written or (0, start)
        years = date.year - last_date.year
        passed = {3: step - last_step, 4: years, 5: 12 * years + date.month - last_date.month}
        if kind and passed.get(kind, interval) >= interval:
            self.state_steps.add(step)
            self._last_written = (step, date)

    def read_summary(self, deck: DeckText, keywords: Iterator[Keyword]) -> bool:
        """Read the SUMMARY section, and tell whether SCHEDULE follows it."""
        deck.is_skimming = True
        for keyword in keywords:
            name = keyword.name
            if name == "SCHEDULE":
                deck.is_skimming = False
                return True
            if name == "ALL":
                self.vectors += map(VectorRequest, _ALL)
            elif name in ("SUMTHIN", "RPTSMRY"):
                _records(deck, keyword, is_list=False)
            elif name[0] in "WGRABC" and name not in _WITHOUT_NAMES:
                is_list = name[0] in "BC" or re.fullmatch(r"W[OWGV][PI][RT]L|R[OWG]F[RT].*", name) is not None
                self.vectors.append(VectorRequest(name, _records(deck, keyword, is_list)))
            elif name not in _NO_VECTORS:
                self.vectors.append(VectorRequest(name))
        return False


def _records(deck: DeckText, keyword: Keyword, is_list: bool) -> list[Record]:
    """Read a request's records. One that lacks its slash ends where the section or its file does."""
    records: list[Record] = []
    items: list[str | None] = []
    while (line := deck.peek()) and line.split()[0].upper() not in ("SCHEDULE", "INCLUDE"):
        deck.pass_line()
        words = _WORD.findall(line)
        is_ended = "/" in words
        for word in words[: words.index("/")] if is_ended else words:
            items.append(None if re.fullmatch(r"\d*\*", word) and items else word.strip("'\" "))
        if is_ended and items:
            records.append(Record(keyword, items))
        if is_ended and not (is_list and items):
            break
        if is_ended:
            items = []
    return records
