"""Stage `import_seismic`: a SEG-Y file becomes a chunked volume."""

from dataclasses import fields
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import dask
import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from updip.datasets.survey import AXES
from updip.datasets.typed import Datasets
from updip.formats.map_frame import metres_per_unit
from updip.formats.notes import Notes
from updip.formats.segy.layout import Layout
from updip.formats.segy.samples import clean_traces, read_samples
from updip.formats.segy.survey import SegySettings, Survey, scan_segy
from updip.numerics.errors import InputError
from updip.tasks.imports.input_keys import Crs, LengthUnit
from updip.tasks.runtime.blocks.chunks import even_chunks
from updip.tasks.runtime.blocks.halos import blocks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Blank, Source, extend_dataset
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

HeaderByte = Annotated[int, Field(ge=1, le=237)]
_CHUNKS_PER_READ = 4


class Seismic(Parameters):
    """A post-stack 3D survey or 2D line. What is left out is [found from the file](formats.md#seismic)."""

    path: Path
    """The SEG-Y file."""
    domain: Literal["time", "depth"] | None = None
    """What the samples measure; SEG-Y does not say. By default time. In depth, wells cannot be tied."""
    crs: Crs | None = None
    """Its projected coordinate system, such as `"EPSG:23031"`. Inputs that name another are brought into it."""
    datum_elevation_m: float = 0
    """The height above sea level of time zero."""
    replacement_velocity_m_per_s: float | None = Field(None, ge=300, le=7000)
    """Between the datum and that of the checkshots; or, where no well has any, the top of the sonic log."""
    inline_range: tuple[int, int] | None = None
    """The first and the last inline to import."""
    crossline_range: tuple[int, int] | None = None
    """The first and the last crossline."""
    z_range: tuple[float, float] | None = None
    """The first and the last time in ms, or depth in m."""
    inline_byte: HeaderByte | None = None
    """The trace-header byte at which the inline number's four bytes start."""
    crossline_byte: HeaderByte | None = None
    """Likewise for the crossline number."""
    x_byte: HeaderByte | None = None
    """Likewise for the easting."""
    y_byte: HeaderByte | None = None
    """Likewise for the northing."""
    coordinate_scalar: int | None = Field(None, ge=-100_000, le=100_000)
    """Replaces that of byte 71. A negative one divides."""
    map_unit: LengthUnit | None = None
    """That of x and y, where there is no `crs` to say."""
    depth_unit: LengthUnit | None = None
    """That of the samples of depth data."""
    sample_format: Literal["ibm", "ieee"] | None = None
    """Replaces that of the file header."""
    sample_interval: float | None = Field(None, gt=0)
    """In ms, or the `depth_unit`."""
    first_sample: float | None = None
    """Where every trace starts, in the same unit. Replaces the delays of byte 109."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.x_byte is None) != (self.y_byte is None):
            raise ValueError("give both x_byte and y_byte, or neither")
        if self.crs and (self.map_unit or metres_per_unit(self.crs) is None):
            raise ValueError("crs must be a projected system, and gives the map_unit itself")
        return self

    def scan(self) -> Survey:
        """Read and check the file's headers. A process does so once, unless the file changes."""
        status = self.path.stat() if self.path.is_file() else None
        settings = SegySettings(**{each.name: getattr(self, each.name) for each in fields(SegySettings)})
        return _scan(self.path, settings, status and (status.st_ino, status.st_size, status.st_ctime_ns))

    def geometry(self) -> xr.Dataset:
        """The `seismic` dataset without its variables."""
        survey = self.scan()
        datum = self.model_dump(include={"datum_elevation_m", "replacement_velocity_m_per_s"})
        return xr.Dataset(coords=survey.coordinates(), attrs=survey.frame.as_attributes() | datum)


@lru_cache(maxsize=1)
def _scan(path: Path, settings: SegySettings, _status: object) -> Survey:
    return scan_segy(path, settings)


def run(parameters: Seismic, context: Context) -> Outcome:
    survey, stored = parameters.scan(), import_survey(parameters, context, "seismic", notes := Notes())
    figures: dict[str, float | str] = {
        "Inlines x crosslines x samples": " x ".join(map(str, survey.shape)),
        "Live traces": int(stored.open()["live"].sum()),
        f"Samples, read as {parameters.domain or 'time'} ({survey.z_unit})": f"{survey.z[0]:g} to {survey.z[-1]:g}",
    }
    derived: dict[str, Any] = dict(zip(("inline_byte", "crossline_byte"), survey.header_bytes or (), strict=False))
    return Outcome({"seismic": stored}, figures, notes.warnings, derived | {"assumed": notes.assumed})


def import_survey(parameters: Seismic, context: Context, name: str, notes: Notes) -> Source:
    survey = parameters.scan()
    stored = context.scratch(name, parameters.geometry())
    chunks = even_chunks(survey.shape)
    amplitude = Blank.add(stored, "amplitude", AXES, survey.shape, chunks)
    regions = [each.own for each in blocks_of(survey.shape, (*chunks[:2], _CHUNKS_PER_READ * chunks[2]), (0, 0, 0))]
    live, unreadable = np.zeros(survey.shape[:2], bool), 0
    copies = (
        dask.delayed(_Copy(survey.layout, survey.traces[each[:2]], survey.firsts[each[:2]], amplitude, each))()
        for each in regions
    )
    for region, (alive, count) in zip(regions, dask.compute(*copies), strict=True):
        live[region[:2]] |= alive
        unreadable += count
    if not live.any():
        raise InputError(f"{parameters.path}: every sample is zero. Export the file again, or choose another window.")
    extend_dataset(stored, xr.Dataset({"live": (AXES[:2], live)}))
    notes.warnings += survey.notes.warnings
    notes.assumed += survey.notes.assumed
    if unreadable:
        notes.warn(f"{unreadable} samples of {parameters.path.name} are NaN or infinite, and were set to zero.")
    return stored


class _Copy:
    """From the file straight into the store, so that no block waits in a worker's memory."""

    def __init__(
        self, layout: Layout, traces: np.ndarray, firsts: np.ndarray, target: Blank, region: tuple[slice, ...]
    ) -> None:
        self.layout, self.traces, self.firsts, self.target, self.region = layout, traces, firsts, target, region
        self.__name__ = "import"

    def __call__(self) -> tuple[np.ndarray, int]:
        levels = self.region[2]
        block = read_samples(self.layout, self.traces, self.firsts + levels.start, levels.stop - levels.start)
        unreadable, squares = clean_traces(block)
        self.target.fill(self.region, block)
        return squares > 0, int(unreadable.sum())


def _check_inputs(seismic: Seismic) -> Datasets:
    return {"seismic": seismic.geometry()}


STAGE = Stage(
    "import_seismic",
    run,
    group="import",
    table="seismic",
    check_inputs=_check_inputs,
    gives=("seismic",),
)
