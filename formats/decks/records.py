"""The items of one record, numbered from 1 as in Eclipse's manual."""

from collections.abc import Collection, Iterator

from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.formats.text import is_number
from updip.numerics.errors import InputError


class Record:
    def __init__(self, keyword: Keyword, items: list[str | None]) -> None:
        self.keyword = keyword
        self.items = items

    @classmethod
    def read(cls, deck: DeckText, keyword: Keyword) -> "Record":
        items = deck.record(keyword)
        return cls(Keyword(keyword.name, deck.place), items)

    @classmethod
    def read_all(cls, deck: DeckText, keyword: Keyword) -> Iterator["Record"]:
        """Those up to an empty one."""
        while (record := cls.read(deck, keyword)).items:
            yield record

    def refuse(self, problem: str) -> InputError:
        return self.keyword.refuse(problem)

    def text(self, item: int) -> str:
        """Empty for a default."""
        return (self.items[item - 1] if item <= len(self.items) else None) or ""

    def choice(self, item: int, allowed: Collection[str], default: str = "") -> str:
        """One of some words, or the start of just one."""
        word = self.text(item).upper() or default
        fitting = [each for each in allowed if word and each.startswith(word)]
        if word not in allowed and len(fitting) != 1:
            raise self.keyword.unsupported(
                f"has {word or 'a default'} as item {item}, and Updip supports {', '.join(allowed)}"
            )
        return word if word in allowed else fitting[0]

    def optional(self, item: int) -> float | None:
        if not (text := self.text(item)):
            return None
        if not is_number(number := text.upper().replace("D", "E")):
            raise self.refuse(f"has {text[:30]!r} as item {item}, which must be a number. Is a slash missing?")
        return float(number)

    def number(self, item: int, default: float | None = None, least: float | None = None) -> float:
        value = self.optional(item)
        if (value := default if value is None else value) is None:
            raise self.refuse(f"needs a number as item {item}")
        if least is not None and value < least:
            raise self.refuse(f"has {value:g} as item {item}, which must be at least {least:g}")
        return value

    def positive(self, item: int, default: float | None = None) -> float:
        if (value := self.number(item, default)) <= 0:
            raise self.refuse(f"has {value:g} as item {item}, which must be above 0")
        return value

    def whole(self, item: int, default: int | None = None, least: int = 0, most: int = 10**6) -> int:
        value = self.number(item, default)
        if value != int(value) or not least <= value <= most:
            raise self.refuse(f"has {value:g} as item {item}, which must be a whole number from {least} to {most:,}")
        return int(value)

    def forbid(self, item: int, what: str) -> None:
        """Refuse anything but a default or zero."""
        if self.optional(item):
            raise self.keyword.unsupported(f"sets {what} in item {item}, which is not supported")

    def end_at(self, item: int) -> None:
        if any(self.items[item:]):
            raise self.refuse(f"has more than {item} items in a record. Is a slash missing?")
