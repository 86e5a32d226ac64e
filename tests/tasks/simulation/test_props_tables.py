"""A study's PROPS files, whose tables are counted since no RUNSPEC says how many there are."""

from pathlib import Path

import pytest

from updip.formats.decks.study_props import count_tables

WATER = "PVTW\n 200 1 4e-5 0.5 0 /\n{}DENSITY\n 800 1000 1 /\n{}"
TABLE = " 0.2 0 1 0 -- a / in a comment\n 1 1 0 0 /\n"


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        (WATER.format("", "") + "SWOF\n" + TABLE, (1, 1, False)),
        (WATER.format("/\n", "") + "SWOF\n" + TABLE, (1, 1, False)),
        (
            WATER.format("/\n", " 850 1000 1 / heavy\n") + "swof -- three\n" + 3 * TABLE + "PVTG\n 1 0 1 1 /\n/\n",
            (3, 2, True),
        ),
    ],
)
def test_tables_are_counted_past_comments_and_stray_slashes(text, counts):
    assert count_tables([(Path("props.inc"), text)]) == counts


def test_the_laboratory_files_of_drogon_have_six_rocks_and_two_fluids(public_data):
    paths = [public_data / "drogon_fields/fluids" / name for name in ("pvt.inc", "curves_base.inc")]
    assert count_tables([(path, path.read_text()) for path in paths]) == (6, 2, True)
