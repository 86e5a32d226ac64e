"""Which character parts the cells of a text table."""

import re

COMMENT = re.compile(r"\s*(#(?!N/A|(?:DIV/0|REF|VALUE|NUM|NULL)!|NAME\?)|!|//|--(?!\S*\d))")
"""The start of a comment. A spreadsheet's errors, such as #N/A, are none."""

_NUMBER_WITH_COMMA = re.compile(r"[+-]?(\d*,\d+([eE][+-]?\d+)?|\d{1,3}(,\d{3})+\.\d+|\d{1,3}(\.\d{3})+,\d+)")
_TWO_NUMBERS_IN_A_CELL = re.compile(
    r"(^|\t) *(?![+-]?\d{1,3}( \d{3})+([.,]\d+)? *(\t|$))[+-]?[\d.,]+( +[+-]?[\d.,]+)+ *(\t|$)"
)
_DATE = re.compile(r"\d[-/.]\w+[-/.]\d")
_SAMPLED_LINES = 500
_LEAST_SHARE = 0.6


def find_delimiter(lines: list[str]) -> str:
    """Judge by the rows with digits near the end, since titles and headings come first. A space is any white space."""
    sample = [line for line in lines[-_SAMPLED_LINES:] if re.search(r"\d", line) and not COMMENT.match(line)]
    sample = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in sample[len(sample) // 3 :]]
    if not sample:
        return "," if any("," in line for line in lines[:50]) else " "
    enough = _LEAST_SHARE * len(sample)

    for delimiter in ";|":
        if sum(delimiter in line for line in sample) > enough:
            return delimiter
    with_tabs = [line for line in sample if "\t" in line.strip()]
    if len(with_tabs) > enough and not any(map(_TWO_NUMBERS_IN_A_CELL.search, sample)):
        return " " if _tabs_only_align(with_tabs) else "\t"
    return "," if sum(map(_is_parted_by_commas, sample)) > enough else " "


def _tabs_only_align(lines: list[str]) -> bool:
    """Tabs that only line the columns up come in varying numbers. So do those of a history with empty cells."""
    counts = {line.count("\t") for line in lines}
    has_double_tabs = any("\t\t" in line for line in lines)
    return len(counts) > 1 and has_double_tabs and not any(map(_DATE.search, lines))


def _is_parted_by_commas(line: str) -> bool:
    """Say whether a line has commas that cannot be the decimal marks of numbers between spaces."""
    with_commas = [word for word in line.split() if "," in word]
    is_one_word = " " not in line and "\t" not in line
    return bool(with_commas) and (is_one_word or not all(map(_NUMBER_WITH_COMMA.fullmatch, with_commas)))
