"""Write inline 362 of the public F3 data under UPDIP_DATA as SEG-Y, and copy the files of well F02-1 beside it."""

import os
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np

from updip.datasets.survey import as_volume
from updip.formats.segy.writing import write_segy
from updip.numerics.lattice import Lattice

HERE = Path(__file__).resolve().parent
F3 = runpy.run_path(str(HERE.with_name("f3") / "prepare.py"))


def prepare(data: Path, inputs: Path) -> None:
    inputs.mkdir(parents=True, exist_ok=True)
    rows = np.loadtxt(data / "f3/inline362.txt")
    (inline, crossline), amplitude = rows[:, :2].T.astype(int), rows[None, :, 2:].astype(np.float32)
    origin = F3["LATTICE"].to_map(inline[0] - F3["FIRST_LINE"], crossline[0] - F3["FIRST_LINE"])
    lattice, time_ms = Lattice(np.array(origin), F3["LATTICE"].steps), 4.0 * np.arange(amplitude.shape[2])
    write_segy(inputs / "inline362.sgy", as_volume(amplitude, inline[:1], crossline, time_ms, lattice))
    for name in F3["WELL_FILES"]:
        shutil.copyfile(data / "f3/wells" / name, inputs / name)


if __name__ == "__main__":
    folder = Path(os.environ.get("UPDIP_DATA", ""))
    if not (folder / "f3/inline362.txt").is_file():
        sys.exit("Set UPDIP_DATA to the folder that holds f3/inline362.txt and f3/wells/.")
    prepare(folder, HERE / "inputs")
