"""Write this example's inputs, or with --atlas or --salt that example's, from the public F3 data under UPDIP_DATA."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np

from updip.datasets.survey import as_volume
from updip.formats.segy.writing import write_segy
from updip.numerics.lattice import Lattice

# The stored cube starts at inline 300 and crossline 300, and its eight-bit amplitudes are centred on 9.
FIRST_LINE, ZERO_LEVEL, FIRST_MS, SAMPLE_MS = 300, 9, 1119, 2.7
LATTICE = Lattice(np.array([605_695.92, 6_078_554.43]), np.array([[-0.698, 24.9897], [24.9902, 0.6984]]))
WELL_FILES = ("F02-1_logs.las", "F02-1.track", "F02-1_checkshots.txt", "F02-1_markers.txt")


def prepare(data: Path, inputs: Path) -> None:
    """Cut the window around F02-1 out of the cube, and copy that well's files."""
    write_window(data, inputs / "f3_well.sgy", np.arange(300, 460), np.arange(300, 500))
    for name in WELL_FILES:
        shutil.copyfile(data / "f3" / "wells" / name, inputs / name)


def write_window(data: Path, path: Path, inlines: np.ndarray, crosslines: np.ndarray) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    parts = [
        np.load(each)["amplitude"][:, crosslines - FIRST_LINE] for each in sorted((data / "f3").glob("cube_*.npz"))
    ]
    window = np.concatenate(parts)[inlines - FIRST_LINE].astype(np.float32) - ZERO_LEVEL
    lattice = Lattice(np.array(LATTICE.to_map(inlines[0] - FIRST_LINE, crosslines[0] - FIRST_LINE)), LATTICE.steps)
    z = FIRST_MS + SAMPLE_MS * np.arange(window.shape[2])
    write_segy(path, as_volume(window, inlines, crosslines, z, lattice))


if __name__ == "__main__":
    folder, here = Path(os.environ.get("UPDIP_DATA", "")), Path(__file__).resolve().parent
    if not (folder / "f3" / "cube_0.npz").is_file():
        sys.exit("Set UPDIP_DATA to the folder that holds f3/cube_0.npz and f3/wells/.")
    if sys.argv[1:] == ["--atlas"]:
        write_window(folder, here.with_name("f3_atlas") / "inputs/f3.sgy", np.arange(310, 430), np.arange(640, 1000))
    elif sys.argv[1:] == ["--salt"]:
        write_window(folder, here.with_name("f3_salt") / "inputs/f3.sgy", np.arange(300, 480), np.arange(740, 1000))
    else:
        prepare(folder, Path(sys.argv[1]) if sys.argv[1:] else here / "inputs")
