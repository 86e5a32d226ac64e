"""Write the tables of `attributes.md` from the atlas. A test fails when the page is out of date."""

from pathlib import Path

from updip.numerics.seismic import AttributeSettings
from updip.numerics.seismic.atlas import ATLAS

PAGE = Path(__file__).with_name("attributes.md")
MARK = "`python docs/make_atlas_reference.py` writes the rest of this page from the code.\n"


def reference() -> str:
    lines = [PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK]
    for family in dict.fromkeys(each.family for each in ATLAS.values()):
        lines.append(f"### {family}\n\n| Name | Parts | Units | Meaning |\n|---|---|---|---|")
        for name, each in ATLAS.items():
            if each.family == family:
                parts = ", ".join(f"`{part}`" for part in each.parts(AttributeSettings())) if each.parts else ""
                units = each.units.format(z="ms/km or m", frequency="Hz or cycles/km")
                lines.append(f"| `{name}` | {parts} | {units} | {each.meaning} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
