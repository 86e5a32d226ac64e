"""What OPM Flow finds in place, by compartment, in the deck that Updip exports of a member."""

import re
import subprocess

import numpy as np
import resfo

from updip.tasks.simulation.member_simulation import member_of


def flow_volumes(grid, rock, plan, folder):
    """Run the deck for a moment with no wells, and give its oil and its gas in m3, each over the compartments."""
    path = folder / "MEMBER.DATA"
    member_of(grid, rock, plan).write_deck(path)
    path.write_text(re.sub(r"\nSCHEDULE\n.*", "\nSCHEDULE\nTSTEP\n 0.001 /\nEND\n", path.read_text(), flags=re.DOTALL))
    done = subprocess.run(["flow", path.name, "--threads-per-process=1"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
    heads = {name.strip(): values for name, values in resfo.read(path.with_suffix(".SMSPEC"))}
    last = [values for name, values in resfo.read(path.with_suffix(".UNSMRY")) if name.strip() == "PARAMS"][-1]
    keywords = np.char.strip(heads["KEYWORDS"].astype(str))
    return {
        name: last[keywords == keyword][np.argsort(heads["NUMS"][keywords == keyword])].astype(float)
        for name, keyword in (("stoiip", "ROIP"), ("giip", "RGIP"))
    }
