"""Stage `import_seismic`: a SEG-Y file becomes a chunked volume."""

from functools import partial
from pathlib import Path
from typing import Literal

import dask.array as da
import numpy as np
import xarray as xr
from pydantic import Field, field_validator

from updip.formats.segy import HEADER_BYTES, Survey, read_traces, scan_segy
from updip.formats.volume import AXES
from updip.numerics.errors import InputError
from updip.tasks.runtime.blockwise import even_chunks
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage


class Seismic(Parameters):
    """A post-stack 3D survey."""

    path: Path
    """The SEG-Y file."""
    domain: Literal["time", "depth"] = "time"
    """What the samples measure; SEG-Y does not say. Only faults and horizons can be found in depth data."""
    inline_byte: int = 189
    """The trace-header byte at which the inline number starts."""
    crossline_byte: int = 193
    """The trace-header byte at which the crossline number starts."""
    sample_interval: float | None = Field(None, gt=0)
    """In ms, or the file's unit of length for depth data. By default, from the headers."""

    @field_validator("inline_byte", "crossline_byte")
    @classmethod
    def _starts_a_field(cls, byte: int) -> int:
        if byte not in HEADER_BYTES:
            raise ValueError("no standard trace-header field starts there; usual bytes are 189, 193, 5, 9, 17 and 21")
        return byte

    def scan(self) -> Survey:
        """Read and check the file's headers."""
        return scan_segy(self.path, self.inline_byte, self.crossline_byte, self.sample_interval)


def run(parameters: Seismic, context: Context) -> Outcome:
    survey = context.compute(Seismic.scan, parameters)
    raw = _traces(survey)
    readable = da.isfinite(raw)
    amplitude = da.where(readable, raw, np.float32(0))
    dataset = xr.Dataset(coords=_coordinates(survey, parameters.domain))
    dataset["amplitude"] = (AXES, amplitude.rechunk(even_chunks(raw.shape)))
    dataset["live"] = (AXES[:2], (amplitude != 0).any(axis=2))
    dataset["unreadable_samples"] = (AXES[:2], (~readable).sum(axis=2, dtype=np.int32))
    stored = context.scratch("seismic", dataset)
    written = stored.open()
    live, unreadable = int(written["live"].values.sum()), int(written["unreadable_samples"].values.sum())
    if not live:
        raise InputError(f"{parameters.path}: every sample is zero. Export the file again.")
    warnings = []
    if unreadable:
        warnings.append(f"{unreadable} samples of {parameters.path.name} are NaN or infinite, and were set to zero.")
    if survey.lattice is None:
        warnings.append(f"{parameters.path.name} has no regular map coordinates at header bytes 181 and 185.")
    z = written["z"]
    figures: dict[str, float | str] = {
        "Inlines x crosslines x samples": " x ".join(map(str, raw.shape)),
        "Live traces": live,
        f"Samples, read as {parameters.domain} ({z.units})": f"{z.values[0]:g} to {z.values[-1]:g}",
    }
    return Outcome({"seismic": stored}, figures, warnings, {"sample_interval": round(survey.z[1] - survey.z[0], 6)})


def _traces(survey: Survey) -> da.Array:
    shape = (*survey.trace_numbers.shape, survey.z.size)
    numbers = da.from_array(survey.trace_numbers, chunks=even_chunks(shape)[:2])
    read = partial(read_traces, survey.path, survey.endian)
    return numbers.map_blocks(read, new_axis=2, chunks=(*numbers.chunks, shape[2:]), meta=np.empty((0, 0, 0), "f4"))


def _coordinates(survey: Survey, domain: str) -> dict[str, tuple[object, ...]]:
    shape = survey.trace_numbers.shape
    x, y = survey.lattice.to_map(*np.indices(shape)) if survey.lattice else np.full((2, *shape), np.nan)
    z, unit = (survey.z, "ms") if domain == "time" else (survey.z * survey.metres_per_unit, "m")
    return {
        "inline": ("inline", survey.inlines),
        "crossline": ("crossline", survey.crosslines),
        "z": ("z", z, {"units": unit}),
        "x": (AXES[:2], x, {"units": "m"}),
        "y": (AXES[:2], y, {"units": "m"}),
    }


STAGE = Stage("import_seismic", run)
