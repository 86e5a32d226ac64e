"""The seismic, its horizons and its faults, moved to the other domain by the stored `conversion`."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.horizons import HORIZON_AXES
from updip.datasets.survey import SurveyDataset
from updip.datasets.typed import units_of
from updip.numerics.errors import InputError
from updip.numerics.grids.velocity_models import read_rows
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.halos import Block, blocks_of, chunks_of
from updip.tasks.runtime.datasets import Source
from updip.tasks.seismic.sample_traces import read_traces, spread_traces

_MOST_SAMPLES = 20_000
_VERTICES_AT_ONCE = 20_000  # A whole trace is read for each.


def new_axis(conversion: Source, seismic: Source, interval: float | None) -> np.ndarray:
    """Lay out even samples that span all live traces, by default about as fine as the finest converted ones."""
    converted_z = _as_survey(conversion)
    live = seismic.open()["live"]
    finest = np.quantile(np.diff(spread_traces(converted_z.assign(live=live))), 0.1)
    step = interval or _first_digit_only(finest)
    ends = converted_z["amplitude"][:, :, [0, -1]].values[live.values]
    first = np.floor(ends.min() / step)
    last = np.ceil(ends.max() / step)
    if not 1 <= last - first <= _MOST_SAMPLES:
        raise InputError(
            f"The converted traces would have {last - first + 1:.0f} samples. Change depth_conversion.sample_interval."
        )
    return step * np.arange(first, last + 1)


def converted_seismic(conversion: Source, seismic: Source, z: np.ndarray) -> xr.Dataset:
    """Resample the seismic to the new axis, as a Dask array."""
    survey = SurveyDataset(seismic.open())
    square = chunks_of(seismic, "amplitude")[:2]
    resampled = map_blocks(partial(_resample, conversion, seismic, z), blocks_of(survey.map_shape, square))
    amplitude = resampled.volume("amplitude", (*square, z.size), samples=z.size)
    return xr.Dataset({"amplitude": amplitude}, {**survey.map_coordinates, "z": ("z", z, _units(conversion))})


def converted_horizons(conversion: Source, source: Source, square: tuple[int, ...]) -> xr.Dataset:
    """Move the horizons, as a Dask array in squares of this size. Of their other maps, only `filled` is kept."""
    horizons = source.open()
    count, *map_shape = horizons["position"].shape
    other_maps = [name for name, variable in horizons.items() if variable.ndim > 1 and name != "filled"]
    kept = horizons.drop_vars(other_maps).drop_attrs(deep=False)
    if not count:
        return kept.assign(position=(HORIZON_AXES, np.empty((0, *map_shape), np.float32), _units(conversion)))
    moved = map_blocks(partial(_move_horizons, conversion, source), blocks_of(map_shape, square))
    position = moved.array("position", before=(count,)).rechunk({0: 1}, method="tasks")
    return kept.assign(position=(HORIZON_AXES, position, _units(conversion)))


def converted_faults(conversion: Source, source: Source, z: np.ndarray) -> xr.Dataset:
    """Move the faults' surfaces, so that their indices point into the converted seismic."""
    converted_z = _as_survey(conversion)
    faults = source.open()[["vertex_index", "vertex_fault", "vertex_support", "triangles", "confidence"]].load()
    points = faults["vertex_index"].values  # Changed in place.
    last_trace = np.subtract(converted_z["x"].shape, 1)
    for start in range(0, len(points), _VERTICES_AT_ONCE):
        batch = points[start : start + _VERTICES_AT_ONCE]
        i, j = np.clip(np.rint(batch[:, :2]), 0, last_trace).astype(int).T
        moved = read_rows(batch[:, 2:], np.arange(converted_z.sizes["z"]), read_traces(converted_z, i, j))
        batch[:, 2] = (moved[:, 0] - z[0]) / (z[1] - z[0])
    return faults.assign_coords({**converted_z["x"].coords, "z": ("z", z, _units(conversion))})


def _as_survey(conversion: Source) -> xr.Dataset:
    """Open the conversion under the name that the readers of traces expect."""
    return conversion.open().rename(converted_z="amplitude")


def _units(conversion: Source) -> dict[str, str]:
    return {"units": units_of(conversion.open()["converted_z"])}


def _first_digit_only(value: float) -> float:
    """Cut a number down to a round one, such as 3.7 to 3."""
    first_digit = float(f"{value:.1e}"[0])
    return first_digit * 10 ** np.floor(np.log10(value))


def _resample(conversion: Source, seismic: Source, z: np.ndarray, block: Block) -> Iterator[tuple[str, np.ndarray]]:
    """Read a square of traces at the new axis. Beyond the seismic's ends they are zero."""
    converted_z = _traces_of(block, conversion, "converted_z")
    traces = _traces_of(block, seismic, "amplitude")
    samples = read_rows(z, converted_z, np.arange(converted_z.shape[1]))
    resampled = [ndimage.map_coordinates(trace, [at]) for trace, at in zip(traces, samples, strict=True)]
    yield "amplitude", np.reshape(resampled, (*block.shape, -1))


def _move_horizons(conversion: Source, horizons: Source, block: Block) -> Iterator[tuple[str, np.ndarray]]:
    picks = horizons.open()["position"][:, *block.own].values
    converted_z = _traces_of(block, conversion, "converted_z")
    moved = read_rows(picks.reshape(len(picks), -1).T, conversion.open()["z"].values, converted_z)
    yield "position", moved.T.reshape(picks.shape)


def _traces_of(block: Block, source: Source, name: str) -> np.ndarray:
    """Read a square of a volume with a row for each trace."""
    return block.read(source, name).reshape(np.prod(block.shape), -1)
