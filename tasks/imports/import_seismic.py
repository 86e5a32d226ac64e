"""Stage `import_seismic`: a SEG-Y file becomes a chunked volume."""

from collections.abc import Iterator
from dataclasses import fields
from functools import lru_cache, partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from updip.datasets.survey import MAP_AXES, SurveyDataset, SurveyReference
from updip.datasets.typed import Datasets
from updip.formats.map_frame import metres_per_unit
from updip.formats.notes import Notes
from updip.formats.segy.layout import Layout
from updip.formats.segy.samples import clean_traces, read_samples
from updip.formats.segy.settings import SegySettings
from updip.formats.segy.survey import Survey, scan_segy
from updip.numerics.errors import InputError
from updip.tasks.imports.input_keys import Crs, LengthUnit
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.chunks import even_chunks
from updip.tasks.runtime.blocks.halos import Block, blocks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, extend_dataset
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

HeaderByte = Annotated[int, Field(ge=1, le=237)]
_CHUNKS_PER_READ = 4  # Down a trace. The file holds whole traces, so longer reads are faster.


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
        version = None
        if self.path.is_file():
            status = self.path.stat()
            version = (status.st_ino, status.st_size, status.st_ctime_ns)
        settings = SegySettings(**{field.name: getattr(self, field.name) for field in fields(SegySettings)})
        return _scan(self.path, settings, version)

    def geometry(self) -> xr.Dataset:
        """Give the `seismic` dataset without its variables."""
        survey = self.scan()
        reference = SurveyReference(
            crs=survey.frame.crs,
            metres_per_map_unit=survey.frame.metres_per_map_unit,
            datum_elevation_m=self.datum_elevation_m,
            replacement_velocity_m_per_s=self.replacement_velocity_m_per_s,
        )
        return SurveyDataset.preview(survey.coordinates(), reference).data


@lru_cache(maxsize=1)
def _scan(path: Path, settings: SegySettings, _version: object) -> Survey:
    """Scan a file. The version is only there so that a changed file misses the cache."""
    return scan_segy(path, settings)


def run(parameters: Seismic, context: Context) -> Outcome:
    survey = parameters.scan()
    notes = Notes()
    stored = import_survey(parameters, context, "seismic", notes)
    figures: dict[str, float | str] = {
        "Inlines x crosslines x samples": " x ".join(map(str, survey.shape)),
        "Live traces": int(SurveyDataset(stored.open()).live.sum()),
        f"Samples, read as {parameters.domain or 'time'} ({survey.z_unit})": f"{survey.z[0]:g} to {survey.z[-1]:g}",
    }
    derived: dict[str, Any] = {}
    if survey.header_bytes:
        derived["inline_byte"], derived["crossline_byte"] = survey.header_bytes
    derived["assumed"] = notes.assumed
    return Outcome({"seismic": stored}, figures, notes.warnings, derived)


def import_survey(parameters: Seismic, context: Context, name: str, notes: Notes) -> Source:
    """Copy a SEG-Y file into a scratch dataset of this name, and add what was doubtful to the notes."""
    survey = parameters.scan()
    chunks = even_chunks(survey.shape)
    blocks = blocks_of(survey.shape, (*chunks[:2], _CHUNKS_PER_READ * chunks[2]))
    read = map_blocks(partial(_read_block, survey.layout), blocks, survey.traces, survey.firsts)
    dataset = parameters.geometry().assign(amplitude=read.volume("amplitude", chunks))
    stored, (live_by_block, sums) = context.scratch_with({name: dataset}, (read.gathered("live"), read.sums()))

    live = np.zeros(survey.shape[:2], bool)
    for block, is_live in zip(blocks, live_by_block, strict=True):
        live[block.own[:2]] |= is_live
    if not live.any():
        raise InputError(f"{parameters.path}: every sample is zero. Export the file again, or choose another window.")
    extend_dataset(stored[name], xr.Dataset({"live": (MAP_AXES, live)}))

    notes.warnings += survey.notes.warnings
    notes.assumed += survey.notes.assumed
    unreadable = int(sums["unreadable"])
    if unreadable:
        notes.warn(f"{unreadable} samples of {parameters.path.name} are NaN or infinite, and were set to zero.")
    return stored[name]


def _read_block(layout: Layout, block: Block, traces: np.ndarray, firsts: np.ndarray) -> Iterator[tuple[str, Any]]:
    """Read a block's samples, given the number in the file of each of its traces and of each one's first sample."""
    levels = block.own[2]
    amplitude = read_samples(layout, traces, firsts + levels.start, levels.stop - levels.start)
    unreadable, squares = clean_traces(amplitude)
    yield "amplitude", amplitude
    yield "live", squares > 0
    yield "unreadable", int(unreadable.sum())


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
