"""Stage `attribute_maps`: the seismic or an attribute along a horizon, or between two."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Literal, Self

import dask.array as da
import numpy as np
import xarray as xr
from pydantic import model_validator

from updip.datasets.horizons import HorizonsDataset, MapLabel
from updip.datasets.survey import AXES, MAP_AXES, SurveyDataset
from updip.datasets.typed import units_of
from updip.numerics.errors import InputError
from updip.numerics.seismic.horizon_extraction import Statistic, along_horizon, between_horizons
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.input_keys import VariableName, check_names_differ
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.halos import Block, blocks_of, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.attribute_parameters import Attributes
from updip.tasks.structure.exports import export_attribute_maps
from updip.tasks.structure.horizon_keys import HorizonKey, horizon_number
from updip.tasks.structure.horizon_names import check_horizon_names
from updip.tasks.structure.named_parameters import NamedHorizon

_ANGLES = {"azimuth": 0, "instantaneous_phase": -180}
"""Those that wrap round, with their lowest value."""


class AttributeMap(Parameters):
    """A map along a horizon, or of a window that hangs from one or lies between two."""

    name: VariableName
    """Its variable in `attribute_maps.zarr`, of letters, digits and underscores."""
    attribute: str = "amplitude"
    """`amplitude`, which is the seismic before smoothing, or a variable of `[attributes]`, such as `gabor_2`."""
    horizon: HorizonKey
    """By number or name."""
    base_horizon: HorizonKey | None = None
    """Where the window ends. By default, the same horizon."""
    offset: float = 0
    """How far below `horizon` the window starts, in the seismic's ms or m."""
    base_offset: float | None = None
    """How far below `base_horizon` it ends. Without either, there is no window."""
    statistic: Statistic | None = None
    """Of the window: `mean`, `rms`, `sum`, `maximum`, `minimum` or `largest_magnitude`. By default, `rms` for the
    amplitude and `mean` for the others."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.name in (*AXES, "x", "y"):
            raise ValueError(f"the name {self.name} is that of a coordinate")
        if self.statistic and self.summary == "value":
            raise ValueError("a statistic needs a window: give base_horizon or base_offset")
        hangs_from_one_horizon = self.summary != "value" and self.base_horizon in (None, self.horizon)
        if hangs_from_one_horizon and (self.base_offset or 0) <= self.offset:
            raise ValueError("base_offset must be greater than offset; both count downwards")
        if self.attribute in _ANGLES and self.summary not in ("value", "mean"):
            raise ValueError(f"{self.attribute} is an angle, so its only statistic is the mean")
        return self

    @property
    def summary(self) -> Statistic | Literal["value"]:
        """The statistic of the window, or "value" for a map that has no window."""
        if self.base_horizon is None and self.base_offset is None:
            return "value"
        return self.statistic or ("rms" if self.attribute == "amplitude" else "mean")


class AttributeMaps(Parameters):
    """All the maps of a study."""

    attribute_maps: tuple[AttributeMap, ...]


def run(parameters: AttributeMaps, context: Context) -> Outcome:
    horizons = HorizonsDataset(context.inputs["horizons"].open())
    seismic = SurveyDataset(context.inputs["seismic"].open())
    maps = xr.Dataset(coords=seismic.map_coordinates)
    for wanted in parameters.attribute_maps:
        source = context.inputs["seismic" if wanted.attribute == "amplitude" else "attributes"]
        if wanted.attribute not in source.open():
            raise InputError(f"The map {wanted.name} is of {wanted.attribute}, which needs map coordinates.")
        units = units_of(source.open()[wanted.attribute], "amplitude")
        if wanted.summary == "sum":
            units += " x samples"
        lazy = _lazy_map(wanted, source, _window_ends(wanted, horizons, seismic))
        maps[wanted.name] = MAP_AXES, lazy, asdict(MapLabel(wanted.attribute, wanted.summary, units))
    stored = context.scratch("attribute_maps", maps)

    figures = {}
    warnings = []
    for name, values in stored.open().items():
        coverage = int(values.count()) / seismic.live.sum()
        figures[f"Coverage of {name} (%)"] = 100 * coverage
        if not coverage:
            warnings.append(f"The map {name} is empty: its window lies outside the seismic, or its base above its top.")
    return Outcome({"attribute_maps": stored}, figures, warnings)


def _window_ends(wanted: AttributeMap, horizons: HorizonsDataset, seismic: SurveyDataset) -> np.ndarray:
    """Give the window's top and base in samples, over (end, inline, crossline). Dead traces have NaN."""

    def position(key: HorizonKey) -> np.ndarray:
        number = horizon_number(horizons.data, key, f"The map {wanted.name}")
        return horizons.position[number].values.astype(float)

    base_horizon = wanted.horizon if wanted.base_horizon is None else wanted.base_horizon
    top = position(wanted.horizon) + wanted.offset
    base = position(base_horizon) + (wanted.base_offset or 0)
    return np.where(seismic.live, seismic.to_samples(np.array([top, base])), np.nan)


def _lazy_map(wanted: AttributeMap, source: Source, samples: np.ndarray) -> da.Array:
    """Give the map as a Dask array. `samples` holds the window's top and base over (end, inline, crossline)."""
    blocks = blocks_of(samples.shape[1:], chunks_of(source, wanted.attribute)[:2])
    return map_blocks(partial(_map_block, wanted, source), blocks, samples).array("map")


def _map_block(
    wanted: AttributeMap, source: Source, block: Block, ends: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    yield "map", _extract(wanted, source, block, ends)


def _extract(wanted: AttributeMap, source: Source, block: Block, ends: np.ndarray) -> np.ndarray:
    """Work out a block of the map, and read only the levels that the window touches."""
    if np.isnan(ends).all():
        return np.full(ends.shape[1:], np.nan, np.float32)
    stored = source.open()[wanted.attribute]
    # Cubic interpolation reaches two samples each way.
    first = int(np.clip(np.nanmin(ends) - 2, 0, stored.shape[2] - 1))
    stop = max(int(np.nanmax(ends)) + 3, first + 1)
    volume = stored[*block.own, first:stop].values
    top, base = ends - first

    def extract(values: np.ndarray) -> np.ndarray:
        if wanted.summary == "value":
            return along_horizon(values, top, cubic=wanted.attribute == "amplitude")
        return between_horizons(values, top, base, wanted.summary)

    if wanted.attribute not in _ANGLES:
        return extract(volume)
    # The mean of 359 and 1 degrees is 0, so an angle is interpolated and averaged as a vector.
    radians = np.radians(volume)
    angle = np.degrees(np.arctan2(extract(np.sin(radians)), extract(np.cos(radians))))
    lowest = _ANGLES[wanted.attribute]
    return (angle - lowest) % 360 + lowest


def _parameters(attribute_maps: tuple[AttributeMap, ...]) -> AttributeMaps:
    return AttributeMaps(attribute_maps=attribute_maps)


def _check_tables(
    attribute_maps: tuple[AttributeMap, ...],
    attributes: Attributes,
    horizons: tuple[Horizon, ...],
    named_horizons: tuple[NamedHorizon, ...],
) -> None:
    check_names_differ("[[attribute_maps]]", [each.name.casefold() for each in attribute_maps])
    known = ["amplitude", *attributes.variables]
    for each in attribute_maps:
        check_horizon_names(f"the map {each.name}", (each.horizon, each.base_horizon), horizons, named_horizons)
        if each.attribute not in known:
            raise ValueError(
                f"the map {each.name} is of {each.attribute}, which is not among {', '.join(known)}. "
                "Name one of those, or add its attribute to attributes.include"
            )


STAGE = Stage(
    "attribute_maps",
    run,
    group="interpretation",
    table="attribute_maps",
    parameters=_parameters,
    needs=("import_seismic", "attributes", "extrema"),
    uses_if_present=("named_horizons",),
    reads_all_of=("attributes",),
    check_tables=_check_tables,
    gives=("attribute_maps",),
    exports={"attribute_maps": export_attribute_maps},
)
