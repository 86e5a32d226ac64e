"""Write this example's inputs from the public F3 data in the folder named by UPDIP_DATA."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np

from updip.formats.segy.writing import write_segy
from updip.formats.volume import as_volume
from updip.numerics.lattice import Lattice

# The stored cube starts at inline 300 and crossline 300, and its eight-bit amplitudes are centred on 9.
INLINES, CROSSLINES, ZERO_LEVEL = np.arange(300, 460), np.arange(300, 500), 9
FIRST_MS, SAMPLE_MS = 1119, 2.7
LATTICE = Lattice(np.array([605_695.92, 6_078_554.43]), np.array([[-0.698, 24.9897], [24.9902, 0.6984]]))
WELL_FILES = ("F02-1_logs.las", "F02-1.track", "F02-1_checkshots.txt", "F02-1_markers.txt")


def prepare(data: Path, inputs: Path) -> None:
    """Cut the window around F02-1 out of the cube, and copy that well's files."""
    inputs.mkdir(parents=True, exist_ok=True)
    parts = [np.load(path)["amplitude"][:, : CROSSLINES.size] for path in sorted((data / "f3").glob("cube_*.npz"))]
    window = np.concatenate(parts)[: INLINES.size].astype(np.float32) - ZERO_LEVEL
    z = FIRST_MS + SAMPLE_MS * np.arange(window.shape[2])
    write_segy(inputs / "f3_well.sgy", as_volume(window, INLINES, CROSSLINES, z, LATTICE))
    for name in WELL_FILES:
        shutil.copyfile(data / "f3" / "wells" / name, inputs / name)


if __name__ == "__main__":
    folder = Path(os.environ.get("UPDIP_DATA", ""))
    if not (folder / "f3" / "cube_0.npz").is_file():
        sys.exit("Set UPDIP_DATA to the folder that holds f3/cube_0.npz and f3/wells/.")
    prepare(folder, Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "inputs")
