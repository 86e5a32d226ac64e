"""Write Sleipner's nine layer tops as IRAP grids, and copy the outline of its top plume."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np

from updip.formats.surfaces.gridded import GriddedSurface, write_irap
from updip.numerics.lattice import Lattice

NODE_M = 50


def prepare(source: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    tops = np.load(source / "sleipner_topographies.npz")
    lattice = Lattice(np.array([tops["xmin"], tops["ymax"]]), np.diag([NODE_M, -NODE_M]))
    for number, depth in enumerate(tops["topographies"], 1):
        write_irap(folder / f"L{number}.irap", GriddedSurface(lattice, depth), binary=False)
    shutil.copyfile(source / "plume_2010_L9_outline.csv", folder / "outline_2010.csv")


if __name__ == "__main__":
    target = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("inputs")
    prepare(Path(os.environ["UPDIP_DATA"]) / "sleipner", target)
