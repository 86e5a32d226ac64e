"""Listing all that a deck asks for and Updip's simulator lacks, so that one refusal names everything."""

import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from updip.formats.decks.arrays import CHANGED_ARRAY_ITEMS
from updip.formats.decks.keywords import SECTIONS, entry_of, refusal, skip, words_of_record
from updip.formats.decks.records import Record
from updip.formats.decks.unit_systems import METRIC
from updip.formats.decks.well_controls import CONTROLS, Control
from updip.formats.eclipse.deck_text import DeckText, UnsupportedError
from updip.formats.notes import Notes
from updip.numerics.errors import InputError

_OPTIONAL_SECTIONS = ("EDIT", "REGIONS", "SUMMARY")
_KEYWORD_LINE = re.compile(r"[A-Za-z][A-Za-z0-9_+-]{2,7}")
_MOST_LISTED = 60


def advice_to_use_flow(path: Path) -> str:
    """Give the command that runs any deck which OPM Flow knows."""
    return f"OPM Flow can run it as it is: updip simulate {shlex.quote(str(path))} --engine opm-flow --out DIR"


def with_all_that_is_unsupported(path: Path, stand_ins: Mapping[Path, Path] | None, first: InputError) -> InputError:
    """Give the error for a deck whose reading stopped at `first`, which may only follow from what is lacking."""
    found: dict[str, str] = {}
    with suppress(InputError):  # Such as a missing include. What lies before it is still worth listing.
        for cause, message in _unsupported(DeckText(path, Notes(), stand_ins)):
            found.setdefault(cause, message)
    messages = list(found.values())
    is_listed = any(message.partition(": ")[0] == str(first).partition(": ")[0] for message in messages)
    is_about_an_edit = re.search(rf": ({'|'.join(CHANGED_ARRAY_ITEMS)}) ", str(first))
    if isinstance(first, UnsupportedError) and not is_listed and not (is_about_an_edit and messages):
        messages.insert(0, str(first))
    if not messages:
        return first

    if len(messages) == 1:
        return UnsupportedError(f"{messages[0]} {advice_to_use_flow(path)}")
    listed = [f"- {message}" for message in messages[:_MOST_LISTED]]
    if len(messages) > _MOST_LISTED:
        listed.append(f"- and {len(messages) - _MOST_LISTED} more.")
    heading = f"{path}: asks for {len(messages)} things that Updip's engine lacks, and that could change the answer."
    return UnsupportedError("\n".join([heading, *listed, advice_to_use_flow(path)]))


def _unsupported(deck: DeckText) -> Iterator[tuple[str, str]]:
    """Skim a deck for keywords, and give a cause and a message for each thing that is lacking."""
    deck.is_skimming = True
    section = ""
    for keyword in deck:
        name = keyword.name
        if name in SECTIONS:
            skipped = SECTIONS[SECTIONS.index(section) + 1 if section else 0 : SECTIONS.index(name)]
            if set(skipped) - set(_OPTIONAL_SECTIONS):
                return  # The keywords of the missing section would all pass for unsupported.
            section = name
        elif section == "SUMMARY" or not section:
            continue
        elif name in CHANGED_ARRAY_ITEMS or (name in CONTROLS and section == "SCHEDULE"):
            for record in Record.read_all(deck, keyword):
                yield from _in_record(record, section)
        elif name in ("RPTRST", "RPTSCHED"):  # Their items are words, which would pass for keywords.
            words_of_record(deck, keyword)
        elif (entry := entry_of(name, section)) and entry.use in ("harmless", "ignored"):
            skip(deck, keyword, entry)
        else:
            if entry is None:
                yield name, str(refusal(keyword, section))
            _skip_data(deck)


def _in_record(record: Record, section: str) -> Iterator[tuple[str, str]]:
    keyword = record.keyword
    if keyword.name in CHANGED_ARRAY_ITEMS:
        array = record.text(CHANGED_ARRAY_ITEMS[keyword.name]).upper()
        if entry_of(array, section) is None:
            yield array, str(keyword.unsupported(f"sets {array or 'no array'}, which is not supported in {section}"))
        return
    try:
        CONTROLS[keyword.name](record, METRIC, Control("OPEN", None, 1.0), Notes())
    except UnsupportedError as error:
        yield str(error).removeprefix(keyword.place), str(error)
    except InputError:
        return  # A mistake is reported once nothing is lacking.


def _skip_data(deck: DeckText) -> None:
    """Pass over a keyword's data, whose form may be unknown, up to a word that has a line to itself."""
    is_within_a_record = False
    while line := deck.peek():
        first_word = line.split()[0].upper()
        is_known = first_word in (*SECTIONS, "INCLUDE", "IMPORT", "END")
        if is_known or (_KEYWORD_LINE.fullmatch(line.partition("--")[0].strip()) and not is_within_a_record):
            return
        is_within_a_record = "/" not in line
        deck.pass_line()
