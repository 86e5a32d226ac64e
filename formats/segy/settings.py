"""What a study may say about a SEG-Y file."""

from dataclasses import dataclass

Range = tuple[float, float] | None


@dataclass(frozen=True)
class SegySettings:
    """What settles a file's ambiguities, and the window to read. The study's `[seismic]` describes each."""

    domain: str | None = None
    inline_byte: int | None = None
    crossline_byte: int | None = None
    x_byte: int | None = None
    y_byte: int | None = None
    coordinate_scalar: int | None = None
    sample_format: str | None = None
    sample_interval: float | None = None
    first_sample: float | None = None
    map_unit: str | None = None
    depth_unit: str | None = None
    crs: str | None = None
    inline_range: Range = None
    crossline_range: Range = None
    z_range: Range = None
