"""What OPM Flow gives for the decks of `black_oil_decks`. Run this file to make `black_oil_references.json` anew."""

import json
import os
import tempfile
from pathlib import Path

from black_oil_decks import CASES, write_case
from updip.formats.notes import Notes
from updip.tasks.simulation.deck_simulation import by_flow
from updip.tasks.simulation.flow_program import CHOICE_VARIABLE, PACKAGE, flow_version

REFERENCES = Path(__file__).with_suffix(".json")
STEP_DAYS = 4
_COMPARED = (
    "FOPT",
    "FWPT",
    "FGPT",
    "FWIT",
    "FGIT",
    "FOIP",
    "FGIP",
    "FPR",
    "WOPT:P2",
    "WBHP:P2",
    "WBHP:I1",
    "WTPTSEA:P2",
)


def sampled(summary):
    """Take a few vectors at the middle and at the end of a run."""
    rows = summary.iloc[[len(summary) // 2 - 1, -1]]
    return {name: [float(f"{value:.6g}") for value in rows[name]] for name in _COMPARED if name in rows}


def main():
    os.environ[CHOICE_VARIABLE] = PACKAGE
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        for name in CASES:
            summary = by_flow(write_case(Path(folder), name), Notes(), STEP_DAYS, 5).summary
            lines.append(f" {json.dumps(name)}: {json.dumps(sampled(summary))}")
    REFERENCES.write_text(f'{{\n "made by": "{flow_version()}",\n' + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
