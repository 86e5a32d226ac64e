"""Write `keywords.md` from the table that the deck reader uses. A test fails when the page is out of date."""

from pathlib import Path

from updip.formats.decks.keywords import REFUSED, SECTIONS, TABLE

PAGE = Path(__file__).with_name("keywords.md")
OPENING = """# The keywords of a deck

These are the keywords that Updip's engines [read](decks.md), besides INCLUDE, IMPORT, PATHS, SKIP and END. A name that
ends in `*` stands for all that start like it. `python docs/make_keyword_reference.py` writes this page from the code.
"""


def names(text: str) -> str:
    return ", ".join(f"`{name}`" for name in text.split())


def reference() -> str:
    lines = [OPENING, "## Used\n", "A keyword that is marked as black oil calls for the fully implicit engine.\n"]
    lines.append("| Keywords | Sections | Black oil | What they do |\n|---|---|---|---|")
    for entry in TABLE:
        if entry.use in ("either engine", "black oil"):
            sections = "Any" if entry.sections.split() == list(SECTIONS) else ", ".join(entry.sections.split())
            lines.append(
                f"| {names(entry.names)} | {sections} | {'yes' * (entry.use == 'black oil')} | {entry.meaning} |"
            )
    lines.append("\n## Passed over\n\n| Keywords | Why that is harmless |\n|---|---|")
    for entry in TABLE:
        if entry.use in ("harmless", "ignored"):
            lines.append(f"| {names(entry.names)} | {entry.meaning}{' Updip warns.' * (entry.use == 'ignored')} |")
    lines.append("\n## Refused\n\nAny other keyword is refused with its line. These also have the feature named.\n")
    lines.append("| Feature | Keywords |\n|---|---|")
    lines += [f"| {feature.capitalize()} | {names(keywords)} |" for feature, keywords in REFUSED.items()]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
