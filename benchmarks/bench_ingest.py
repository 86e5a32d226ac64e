"""Importing SEG-Y: the time against a plain loop with segyio, and how memory grows with the file."""

import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import dask.array
import numpy as np
import zarr
from scipy import ndimage

from measuring import peak_bytes
from updip.datasets.survey import as_volume
from updip.formats.segy.writing import write_segy
from updip.numerics.lattice import Lattice

IMPORTERS = Path(__file__).with_name("importers.py")
SAMPLES, ROUNDS = 1000, 3


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        small, large = (_peak_bytes(_write_cube(folder, size), folder) for size in (0.3e9, 3e9))
        cube = _write_cube(folder, 1e9)
        rounds = [[_seconds(name, cube, folder) for name in ("segyio", "updip")] for _ in range(ROUNDS)]
        theirs, ours = (zarr.open_array(next(folder.glob(f"{name}/**/amplitude"))) for name in ("segyio", "updip"))
        if not all(np.array_equal(theirs[i], ours[i]) for i in (0, theirs.shape[0] // 2, -1)):
            sys.exit("The two importers disagree.")
        loop, updip = map(statistics.median, zip(*rounds, strict=True))
        return {
            "speedup_vs_segyio_loop": loop / updip,
            "memory_growth_at_10x": large / small,
            "segyio_loop_seconds": loop,
            "import_seconds": updip,
            "peak_gb_at_3_gb": large / 1e9,
        }


def _write_cube(folder: Path, size: float) -> Path:
    """A square survey of band-limited noise, which compresses as badly as seismic."""
    side = round((size / (240 + 4 * SAMPLES)) ** 0.5)
    noise = dask.array.random.default_rng(0).standard_normal((side, side, SAMPLES), (16, -1, -1)).astype("f4")
    amplitude = 3000 * noise.map_blocks(ndimage.gaussian_filter1d, sigma=1.5, axis=2)
    lines, lattice = np.arange(1, side + 1), Lattice(np.array([4e5, 6e6]), 25 * np.eye(2))
    write_segy(folder / "cube.sgy", as_volume(amplitude, lines, lines, 4.0 * np.arange(SAMPLES), lattice), ibm=True)
    return folder / "cube.sgy"


def _seconds(importer: str, cube: Path, folder: Path) -> float:
    shutil.rmtree(folder / importer, ignore_errors=True)
    subprocess.run(["sync"], check=True)
    return float(subprocess.check_output([sys.executable, IMPORTERS, importer, cube, folder / importer], text=True))


def _peak_bytes(cube: Path, folder: Path) -> int:
    """The largest sum of the resident sets of the importing process and its workers."""
    shutil.rmtree(folder / "updip", ignore_errors=True)
    return peak_bytes([sys.executable, IMPORTERS, "updip", cube, folder / "updip"], 0.02, stdout=subprocess.DEVNULL)
