"""The text of a deck or an include file, as keywords and the records under them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.formats.eclipse.binary import read_arrays
from updip.formats.limits import MOST_INCLUDE_DEPTH, MOST_INCLUDES, MOST_TEXT_BYTES, check_claim
from updip.formats.notes import Notes
from updip.formats.text import is_number, read_text
from updip.numerics.errors import InputError

_KEYWORD = re.compile(r"[^\W\d_][^\s'\"*]*")  # A property in a GRDECL file may have any name.
_ITEM = re.compile(r"""--.*|/|(?:\d+\*)?(?:'[^']*'|"[^"]*")|(?:(?!--)[^\s/,])+""")
_PLAIN_LINE = re.compile(r"[^/'\",]*")
_DATA = re.compile(r"""['"]|[-+.]?\d|((?!--).)*/\s*(--.*)?$""")
"""Text after a keyword is a remark, unless it starts like data or ends with a slash."""
_MOST_ITEMS = 10_000
_SKIPS = ("SKIP", "SKIP100")
_AFTER_AN_EMPTY_TITLE = ("DIMENS", "OIL", "WATER", "GAS", "METRIC", "FIELD", "START")


class UnsupportedError(InputError):
    """A deck asks for something that Updip's simulator lacks."""


@dataclass(frozen=True)
class Keyword:
    """A keyword is its name in upper case, and where it stands."""

    name: str
    place: str
    """The file and the line."""

    def refuse(self, problem: str) -> InputError:
        """Give the error for a keyword that is wrong."""
        return InputError(f"{self.place}: {self.name} {problem}.")

    def unsupported(self, problem: str) -> UnsupportedError:
        """Give the error for a keyword that may be right, and asks for what Updip cannot do."""
        return UnsupportedError(f"{self.place}: {self.name} {problem}.")


class DeckText:
    """A cursor. Whoever takes a keyword knows what follows it, and reads that with `record`, `records` or `array`."""

    def __init__(
        self, path: Path, notes: Notes, stand_ins: Mapping[Path, Path] | None = None, text: str | None = None
    ) -> None:
        """Open a file, or `text` under its name. `stand_ins` replace included files, given by their resolved paths."""
        self._stand_ins = stand_ins or {}
        self.notes = notes
        self._folder = path.parent
        self._includes = 0
        self._bytes = 0
        self._files: list[tuple[Path, Iterator[tuple[int, str]]]] = []
        self._pending: tuple[int, str] | None = None
        self._paths: list[Path] = []
        self._aliases: dict[str, str] = {}
        self._number = 0
        self.is_skimming = False
        """Whether a line that starts with no keyword is passed over."""
        self.transcript: list[str] = []
        """The lines that were read while `is_transcribing`, with the included files' in place of each INCLUDE."""
        self.is_transcribing = False
        self._imported: np.ndarray | None = None
        self._open(path, text)

    @property
    def place(self) -> str:
        """The file and the line that were last read."""
        return f"{self._files[-1][0]}, line {self._number}"

    def __iter__(self) -> Iterator[Keyword]:
        skipping = False
        while self._files:
            if (found := self._line()) is None:
                self._files.pop()
                continue
            number, line = found
            word, *rest = re.split(r"\s+|(?=/)", line.strip(), maxsplit=1)
            keyword = Keyword(word.upper(), self.place)
            if skipping or keyword.name in _SKIPS:
                skipping = keyword.name != "ENDSKIP"
            elif word:  # A stray slash leaves no word.
                if not _KEYWORD.fullmatch(word):
                    if self.is_skimming:
                        continue
                    raise InputError(f"{keyword.place}: {word[:30]!r} is not a keyword. Check the slash before it.")
                self._pending = (number, rest[0]) if rest and _DATA.match(rest[0]) else None
                if keyword.name == "END":
                    return
                if keyword.name == "IMPORT":
                    yield from self._import(keyword)
                elif not self._follow(keyword):
                    yield keyword

    def _import(self, keyword: Keyword) -> Iterator[Keyword]:
        """Yield the arrays of a binary file as keywords, whose data is then read like any other's."""
        before = len(self.transcript)
        path = self._named_file(keyword)
        if self.is_transcribing:
            self.transcript[before - 1 :] = ["IMPORT", f" '{path.resolve()}' /"]
        for name, values in read_arrays(path):
            if name != "SPECGRID":  # Its binary form has another last item, and DIMENS has given the size.
                self._imported = values
                yield Keyword(name.upper(), str(path))
        self._imported = None

    def has_line(self, keyword: str) -> bool:
        """Tell whether a keyword stands on a line of its own anywhere in the text."""
        lines = DeckText(self._paths[0], Notes(), self._stand_ins).lines()
        return any(line.strip().upper() == keyword for line in lines)

    def included(self) -> list[Path]:
        """Every file that the text includes, found without understanding its other keywords."""
        for _ in self.lines():
            pass
        return self._paths[1:]

    def lines(self) -> Iterator[str]:
        """All that hold more than a comment, with the included files' in place of each INCLUDE.

        The file of an IMPORT gets its whole path. `place` tells where the last line came from.
        """
        while self._files:
            if (found := self._line()) is None:
                self._files.pop()
            elif start := re.match(r"\s*(INCLUDE|PATHS|IMPORT)(?![\w-])\s*(.*)", found[1], re.IGNORECASE):
                self._pending = (found[0], start[2]) if _DATA.match(start[2]) else None
                keyword = Keyword(start[1].upper(), self.place)
                if not self._follow(keyword):
                    self._paths.append(self._named_file(keyword))
                    yield from ("IMPORT", f" '{self._paths[-1].resolve()}' /")
            else:
                yield found[1]

    def record(self, keyword: Keyword) -> list[str | None]:
        """The items up to a slash, with None for one that is left to its default."""
        items: list[str | None] = []
        for _, words in self.words(keyword):
            for word in words:
                count, value = _repeat(word)
                check_claim(keyword.place, len(items) + count, _MOST_ITEMS, "items in a record")
                items += [value.strip("'\"").strip() if value else None] * count
        return items

    def records(self, keyword: Keyword) -> Iterator[list[str | None]]:
        """Those up to an empty one."""
        while record := self.record(keyword):
            yield record

    def array(self, keyword: Keyword, most: int) -> np.ndarray:
        """The numbers up to a slash, with NaN for a default. Repeats are expanded only once they are known to fit."""
        if self._imported is not None and self._imported.dtype.kind != "U":
            if self._imported.size > most:
                raise keyword.refuse(f"has more than the {most:,} values that fit")
            return self._imported.astype(float)
        values = []
        counts = []
        total = 0
        batch: list[tuple[int, list[str]]] = []

        def convert() -> int:
            numbers, repeats = self._numbers(keyword, batch)
            values.append(numbers)
            counts.append(repeats)
            batch.clear()
            return int(repeats.sum())

        for line in self.words(keyword):
            batch.append(line)
            if len(batch) == 20_000 and (total := total + convert()) > most:
                break
        if (total := total + convert()) > most:
            raise keyword.refuse(f"has more than the {most:,} values that fit. Check its repeat counts and its slash")
        return np.repeat(np.concatenate(values), np.concatenate(counts))

    def skip(self, keyword: Keyword) -> None:
        """Pass over one record of any length."""
        for _ in self.words(keyword):
            pass

    def skip_unknown(self, keyword: Keyword) -> None:
        """Pass over one record, unless a word comes next: the keyword may have no data, and that be the next one."""
        following = self.peek()
        if following and not following[0].isalpha():
            self.skip(keyword)

    def peek(self) -> str:
        """Give the next line without passing over it, or nothing at the end of a file."""
        if self._imported is not None:
            return ""
        self._pending = self._line()
        return self._pending[1].strip() if self._pending else ""

    def pass_line(self) -> None:
        """Pass over the next line."""
        self._line()

    def skip_title(self) -> None:
        """Pass over the next line, whatever it holds, unless that is plainly the next keyword."""
        if (found := self._line()) and found[1].strip() in _AFTER_AN_EMPTY_TITLE:
            self._pending = found

    def _follow(self, keyword: Keyword) -> bool:
        """Act on a keyword that says where the text goes on, and say whether it was one."""
        before = max(len(self.transcript) - self.is_transcribing, 0)
        if keyword.name == "PATHS":
            self._aliases |= {str(each[0]): str(each[-1]) for each in self.records(keyword)}
        elif keyword.name == "INCLUDE":
            self._include(keyword)
        else:
            return False
        del self.transcript[before:]
        return True

    def _numbers(self, keyword: Keyword, lines: list[tuple[int, list[str]]]) -> tuple[np.ndarray, np.ndarray]:
        words = [word for _, each in lines for word in each]
        if re.fullmatch(r"[-+.\deE*]*", "".join(words), re.ASCII):
            with suppress(ValueError, OverflowError):
                repeats = np.ones(len(words), int)
                for n in [n for n, word in enumerate(words) if "*" in word]:
                    repeats[n], words[n] = _repeat(words[n])
                if np.isfinite(values := np.array(words, float)).all() and repeats.all():
                    return values, repeats
        numbers = []
        counts = []
        for line, each in lines:
            for count, text in map(_repeat, each):
                number = re.sub("[dD]", "e", text)
                if (text and not is_number(number)) or not count:
                    raise InputError(
                        f"{self._files[-1][0]}, line {line}: {text[:30]!r} in {keyword.name} is not a number. "
                        "Is a slash missing before it?"
                    )
                numbers.append(float(number) if text else np.nan)
                counts.append(count)
        return np.array(numbers, float), np.array(counts, int)

    def words(self, keyword: Keyword) -> Iterator[tuple[int, list[str]]]:
        """Each line of one record, with its number."""
        if self._imported is not None:
            yield self._number, [f"'{each}'" if each != "" else "1*" for each in self._imported[:_MOST_ITEMS].tolist()]
            return
        while found := self._line():
            number, line = found
            if "--" not in line and _PLAIN_LINE.fullmatch(line):
                yield number, line.split()
                continue
            words = [word for word in _ITEM.findall(line) if not word.startswith("--")]
            yield number, words[: words.index("/")] if "/" in words else words
            if "/" in words:
                return
        raise keyword.refuse("is not ended by a slash. The file may be truncated")

    def _line(self) -> tuple[int, str] | None:
        """The next one of the current file that holds more than a comment."""
        found = self._pending
        self._pending = None
        if found is None and (found := next(self._files[-1][1], None)) and self.is_transcribing:
            self.transcript.append(found[1])
        if found:
            self._number = found[0]
        return found

    def _open(self, path: Path, text: str | None = None) -> None:
        text = read_text(path, self.notes) if text is None else text
        self._bytes += len(text)
        check_claim(path, self._bytes or 1, MOST_TEXT_BYTES, "bytes with what it is included in")
        lines = (
            (n, line if "'" in line or '"' in line else line.partition("--")[0])
            for n, line in enumerate(text.split("\n"), start=1)
        )
        self._files.append(
            (path, (each for each in lines if each[1].strip() and not each[1].lstrip().startswith("--")))
        )
        self._paths.append(path)

    def _named_file(self, keyword: Keyword) -> Path:
        """Read a path, which is relative to the first file, as in Eclipse, or else to the one that names it."""
        found = self._line()
        quoted = re.match(r"""\s*(?:'([^']+)'|"([^"]+)"|(\S*[^\s/]))""", found[1]) if found else None
        if not (found and quoted):
            raise keyword.refuse("names no file")
        self._pending = found[0], found[1][quoted.end() :] or " "
        self.skip(keyword)
        name = re.sub(r"\$(\w+)", lambda each: self._aliases.get(each[1], each[0]), "".join(quoted.groups("")))
        name = name.strip().replace("\\", "/")
        paths = [path for folder in (self._folder, self._files[-1][0].parent) if (path := folder / name).is_file()]
        if not paths:
            raise keyword.refuse(
                f"names {name!r}, which is not a file beside {self._paths[0].name}. Check its path and letter case"
            )
        return paths[0]

    def _include(self, keyword: Keyword) -> None:
        path = self._named_file(keyword)
        self._includes += 1
        if (
            len(self._files) > MOST_INCLUDE_DEPTH
            or self._includes > MOST_INCLUDES
            or any(path.samefile(each) for each, _ in self._files)
        ):
            raise keyword.refuse(
                f"goes round in a circle, deeper than {MOST_INCLUDE_DEPTH} files, or through over {MOST_INCLUDES:,}"
            )
        self._open(self._stand_ins.get(path.resolve(), path))


def _repeat(word: str) -> tuple[int, str]:
    count, star, value = word.partition("*")
    if word == "*":
        return 1, ""
    if not (star and count.isascii() and count.isdecimal()):
        return 1, word
    return int(count) if len(count) < 13 else 10**12, value


def deck_name(name: str, longest: int = 8) -> str:
    """A name with nothing that could end its quotes, start a comment or act as a wildcard."""
    return re.sub(r"[^A-Za-z0-9_.+-]|(?<=-)-", "_", name)[:longest]
