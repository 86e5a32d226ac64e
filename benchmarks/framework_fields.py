"""Small fields of known shape, written as the files that a user would have. They use none of Updip's code."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import segyio
from scipy import ndimage

BIN_M = 25
SAMPLES = 1100 + 4.0 * np.arange(80)
OVERBURDEN_M_PER_MS = 1.25
RESERVOIR_M_PER_MS = 1.5
STUDY = """name = "field"
[seismic]
path = "cube.sgy"
[[wells]]
name = "W1"
logs = "W1.las"
checkshots = "W1_checkshots.txt"
tops = "W1_tops.txt"
kelly_bushing_m = 0
[well_tie]
reservoir_top = "Top"
reservoir_base = "Base"
"""
IMPORTED = """[[horizons]]
path = "top.txt"
[[horizons]]
path = "base.txt"
"""


def _dome(i: np.ndarray, j: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-((i - 0.5) ** 2 + (j - 0.5) ** 2) / (2 * width**2))


def _ramp(values: np.ndarray) -> np.ndarray:
    return np.clip(values, 0, 1)


SHAPES: dict[str, Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]] = {
    "mound": lambda i, j: (1240 - 40 * _dome(i, j, 0.125), 1280 + 0 * i),
    "reef": lambda i, j: (1250 - 50 * _ramp((0.26 - np.hypot(i - 0.5, j - 0.5)) / 0.07), 1280 + 0 * i),
    "wedge": lambda i, j: (1250 - 45 * j, 1315 - 100 * j),
    "pinch-out": lambda i, j: (1250 - 45 * j, 1250 - 45 * j + 45 * _ramp((0.85 - j) / 0.6)),
    "canyon": lambda i, j: (
        1245 - 40 * _dome(i, j, 0.3) + 35 * _ramp((0.09 - np.abs(i - 0.45 - 0.1 * np.sin(6 * j))) / 0.06),
        1290 + 0 * i,
    ),
}
"""The top and the base in ms, from the shares of the way along both axes."""


@dataclass(frozen=True)
class Field:
    """A reservoir between two maps of two-way time, in layers that drape its top and its base."""

    top: np.ndarray
    base: np.ndarray
    seed: int = 0

    @classmethod
    def shaped(cls, name: str, size: int = 48) -> "Field":
        """Make one of the `SHAPES`."""
        return cls(*SHAPES[name](*np.indices((size, size)) / size))

    @property
    def well(self) -> tuple[int, int]:
        """The trace of the one well, which is on a flank."""
        return self.top.shape[0] * 3 // 4, self.top.shape[1] // 4

    def rock_above(self, contact_m: float) -> float:
        """Give the true volume of the reservoir above a depth, in m3."""
        height = (contact_m - OVERBURDEN_M_PER_MS * self.top).clip(0, RESERVOIR_M_PER_MS * (self.base - self.top))
        return float(height.sum() * BIN_M**2)

    def seismic(self, noise: float = 0.1) -> np.ndarray:
        """Convolve with a Ricker wavelet of 30 Hz, and add noise as a share of the signal."""
        fine = np.arange(1040.0, 1480.0)
        velocity, density, _ = self._rock(fine, self.top[..., None], self.base[..., None])
        lag = (np.pi * 30 * np.arange(-60, 61) / 1000) ** 2
        reflectivity = np.gradient(np.log(velocity * density), axis=2) / 2
        cube = ndimage.convolve1d(reflectivity, (1 - 2 * lag) * np.exp(-lag), axis=2)[..., np.isin(fine, SAMPLES)]
        return cube + noise * cube.std() * np.random.default_rng(self.seed).normal(size=cube.shape)

    def write(self, folder: Path, cube: np.ndarray | None = None, imported: bool = False) -> Path:
        """Write the seismic, the well, both horizons and the study file, which is returned."""
        folder.mkdir(parents=True, exist_ok=True)
        write_cube(folder / "cube.sgy", self.seismic() if cube is None else cube, SAMPLES)
        i, j = np.indices(self.top.shape).reshape(2, -1) + 1
        for name, level in (("top", self.top), ("base", self.base)):
            table = np.column_stack([i, j, level.ravel()])
            np.savetxt(folder / f"{name}.txt", table, "%d %d %.3f", header="inline crossline twt_ms", comments="")
        self._write_well(folder)
        (folder / "study.toml").write_text(STUDY + (IMPORTED if imported else ""))
        return folder / "study.toml"

    def _rock(self, time: np.ndarray, top: np.ndarray, base: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give the velocity, the density and whether it is sand. A ramp of 1 ms puts each boundary between samples."""
        rng = np.random.default_rng(self.seed)
        lags = np.arange(500.0)
        above, below = ndimage.gaussian_filter1d(rng.normal(0, 130, (2, lags.size)), 1.5)
        inside = _ramp(time - top + 0.5) - _ramp(time - base + 0.5)
        is_sand = (inside > 0.5) & ((10 * (time - top) / np.maximum(base - top, 1e-6)).astype(int) % 5 != 2)
        around = 2250 + np.where(time < top, np.interp(top - time, lags, above), np.interp(time - base, lags, below))
        density = around + inside * (np.where(is_sand, 2350, 2250) - around)
        return 2500 + 500 * inside, density, is_sand

    def _write_well(self, folder: Path) -> None:
        top, base = self.top[self.well], self.base[self.well]
        top_m = OVERBURDEN_M_PER_MS * top
        base_m = top_m + RESERVOIR_M_PER_MS * (base - top)
        depth = np.arange(1300, 1820, 0.5)
        time = np.interp(depth, [0, top_m, base_m, base_m + 1250], [0, top, base, base + 1000])
        velocity, density, is_sand = self._rock(time, top, base)
        scatter = np.random.default_rng(self.seed).normal(size=(4, depth.size))
        logs = np.array([1e6 / velocity, density, np.where(is_sand, 30, 100), np.where(is_sand, 0.2, 0.03)])
        logs += scatter * np.array([2, 8, 4, 0.005])[:, None]
        x, y = _position(*self.well)
        header = (
            f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\nWELL. W1 :\nLOC. X = {x} Y = {y} :\n"
            "~C\nDEPT.M :\nDT.us/m :\nRHOB.kg/m3 :\nGR.API :\nPHIE.v/v :\n~A"
        )
        np.savetxt(folder / "W1.las", np.column_stack([depth, *logs]), "%.4f", header=header, comments="")
        shots = np.column_stack([depth, time])[::100]
        np.savetxt(folder / "W1_checkshots.txt", shots, "%.2f", header="md_m twt_ms", comments="")
        (folder / "W1_tops.txt").write_text(f"name,md_m\nTop,{top_m:.2f}\nBase,{base_m:.2f}\n")


def blemished_field(seed: int, size: int = 72) -> tuple[Field, np.ndarray]:
    """Make a field without faults, and its seismic with acquisition stripes, ragged edges and steep flanks."""
    rng = np.random.default_rng(seed)
    i, j = np.indices((size, size))
    centre_i, centre_j = rng.uniform(0.35, 0.55, 2) * size
    radius = np.hypot(i - centre_i, (j - centre_j) * rng.uniform(0.6, 1))
    # The flanks dip by up to 6 ms from trace to trace, which is about 17 degrees.
    top = (
        1235
        - 25 * np.tanh((rng.uniform(10, 16) - radius) / rng.uniform(4, 7))
        + rng.uniform(-0.2, 0.2) * (j - size / 2)
    )
    is_stripe = rng.random(size) < 0.15
    is_stripe = np.repeat(is_stripe[::2], 2)[:size]
    static = is_stripe * np.repeat(rng.uniform(-2.5, 2.5, size), 2)[:size]
    gain = np.where(is_stripe, rng.uniform(0.4, 1.6, size), 1)
    field = Field(top, top + 40, seed)
    cube = Field(top + static[:, None], top + static[:, None] + 40, seed).seismic(0.3) * gain[:, None, None]
    cube += is_stripe[:, None, None] * 0.4 * cube.std() * rng.normal(size=cube.shape)

    margins = np.abs(ndimage.gaussian_filter1d(rng.normal(0, 9, (4, size)), 1.5)).clip(max=8)
    inland = np.min([i - margins[0], size - i - margins[1], j - margins[2][:, None], size - j - margins[3][:, None]], 0)
    cube += (inland < 3)[..., None] * cube.std() * rng.normal(size=cube.shape)  # The fold falls off towards the edge.
    return field, cube * (inland > 0)[..., None]


def write_cube(path: Path, cube: np.ndarray, samples: np.ndarray) -> None:
    """Write SEG-Y with line numbers and coordinates in their usual places."""
    layout = segyio.spec()
    layout.format = 5
    layout.sorting = 2
    layout.samples = samples
    layout.ilines = np.arange(1, cube.shape[0] + 1)
    layout.xlines = np.arange(1, cube.shape[1] + 1)
    interval = round(1000 * (samples[1] - samples[0]))
    with segyio.create(str(path), layout) as file:
        for number, (i, j) in enumerate(np.ndindex(cube.shape[:2])):
            x, y = _position(i, j)
            file.header[number] = {189: i + 1, 193: j + 1, 181: x, 185: y, 71: 1, 109: int(samples[0]), 117: interval}
        file.trace = cube.reshape(-1, samples.size).astype("f4")


def _position(i: int, j: int) -> tuple[int, int]:
    return 500_000 + BIN_M * j, 6_000_000 + BIN_M * i
