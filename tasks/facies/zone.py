"""Stage `zone`: the stratigraphic box between two horizons, with its faults, wells and seismic."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from updip.datasets.faults import FaultsDataset
from updip.datasets.grid import COLUMNS
from updip.datasets.horizons import HorizonsDataset
from updip.datasets.survey import SurveyDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.wells import WellsDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.errors import InputError
from updip.numerics.structure.surface_fitting import SurfaceMethod
from updip.tasks.facies.zone_horizons import Boundary, choose_boundaries
from updip.tasks.facies.zone_surfaces import NO_OVERLAP, Columns, zone_surfaces
from updip.tasks.facies.zone_volumes import with_impedance, with_seismic
from updip.tasks.facies.zone_wells import place_wells
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.well_placement import require_coordinates
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.horizon_keys import HorizonKey
from updip.tasks.structure.horizon_names import check_horizon_names
from updip.tasks.structure.named_horizons import NamedHorizon

_USUAL_COLUMN_M = 50
_MOST_DEFAULT_COLUMNS = 10_000
_USUAL_LAYER_MS = 2.5
_LEAST_DEFAULT_LAYERS = 8
_MOST_DEFAULT_LAYERS = 60
_LEAST_COLUMNS = 8
_MOST_CELLS = 5_000_000
_LARGEST_UNREMARKED_FILL = 0.3  # The share of the columns that may lack picks without a warning.


class Zone(Parameters):
    """The box in which the reservoir is modelled. `[well_tie]` says where the reservoir is in the wells."""

    top_horizon: HorizonKey | None = None
    """The horizon that shapes the top, by number or name. By default, the best one near the wells' top."""
    base_horizon: HorizonKey | None = None
    """Likewise for the base. If it is the top's, the zone has a constant thickness in time."""
    traces_per_column: int | None = Field(None, ge=1)
    """The width of a column. By default about 50 m, or more if that would make over 10,000 columns."""
    layers: int | None = Field(None, ge=2, le=200)
    """By default, layers are about 2.5 ms thick."""
    least_throw_ms: float = Field(3.0, ge=0)
    """A fault enters the zone only if it offsets it by this much along a quarter of its length."""
    surface_method: SurfaceMethod = "minimum_curvature"
    """How the zone's shape is [fitted](methods/zone.md) to the picks."""


def run(parameters: Zone, context: Context) -> Outcome:
    return context.compute(_build, parameters, dict(context.inputs))


def _build(parameters: Zone, inputs: Mapping[str, Source]) -> Outcome:
    survey = SurveyDataset(inputs["conditioned"].open())
    horizons = HorizonsDataset(inputs["horizons"].open())
    faults = FaultsDataset(inputs["faults"].open())
    wells = WellsDataset(inputs["wells"].load())
    ties = TiesDataset(inputs["ties"].load())
    period = horizons.dominant_period

    columns = _columns(parameters, survey)
    top, base = choose_boundaries(horizons, wells, ties, (parameters.top_horizon, parameters.base_horizon))
    picks = [_picks(horizons, top, columns), _picks(horizons, base, columns)]
    layers = _layer_count(parameters, picks[1] - picks[0])
    surfaces = zone_surfaces(
        picks, faults.fault_id, columns, period, parameters.least_throw_ms, parameters.surface_method
    )

    on_columns = SurveyDataset(survey.data.isel(columns.traces))
    box = surfaces.assign(active=(COLUMNS, on_columns.live)).assign_coords(
        inline=("i", on_columns.data["inline"].values),
        crossline=("j", on_columns.data["crossline"].values),
        x=(COLUMNS, on_columns.x, {"units": "m"}),
        y=(COLUMNS, on_columns.y, {"units": "m"}),
        k=np.arange(layers),
    )
    zone = with_seismic(ZoneDataset(box), on_columns, period)
    zone = place_wells(zone, wells, ties, inputs["rock_physics"].open()["well_facies"].values)
    if "impedance" in inputs:
        zone = with_impedance(zone, inputs["impedance"].open().isel(columns.traces))

    chosen = {"top_horizon": top.horizon, "base_horizon": base.horizon}
    stored = zone.data.assign_attrs(chosen, fault_names=_names_by_number(faults))
    derived = {**chosen, "traces_per_column": columns.stride, "layers": layers}
    return Outcome({"zone": stored}, _figures(zone), _doubts(zone, top, base, period), derived)


def _columns(parameters: Zone, survey: SurveyDataset) -> Columns:
    lattice = require_coordinates(survey.lattice)
    if parameters.traces_per_column:
        return Columns(parameters.traces_per_column)
    usual_stride = round(_USUAL_COLUMN_M / lattice.spacing.mean())
    least_stride = int(np.ceil(np.sqrt(survey.live.size / _MOST_DEFAULT_COLUMNS)))
    return Columns(max(usual_stride, least_stride))


def _picks(horizons: HorizonsDataset, boundary: Boundary, columns: Columns) -> np.ndarray:
    """Read a boundary's times without what was filled in, so that the zone knows where the seismic supports it."""
    horizon = HorizonsDataset(horizons.data.isel({"horizon": boundary.horizon, **columns.traces}))
    return horizon.picked_position + boundary.offset_ms


def _layer_count(parameters: Zone, thickness_ms: np.ndarray) -> int:
    """Choose the number of layers, and refuse a zone that is empty, too small or too large."""
    if not (thickness_ms > 0).any():
        raise InputError(NO_OVERLAP)
    usual = round(np.nanmedian(thickness_ms) / _USUAL_LAYER_MS)
    layers = parameters.layers or int(np.clip(usual, _LEAST_DEFAULT_LAYERS, _MOST_DEFAULT_LAYERS))
    rows, columns = thickness_ms.shape
    if min(rows, columns) < _LEAST_COLUMNS or rows * columns * layers > _MOST_CELLS:
        raise InputError(
            f"The zone would have {rows} x {columns} x {layers} cells; it needs {_LEAST_COLUMNS} columns "
            f"each way, and at most {_MOST_CELLS:,} cells. Change zone.traces_per_column or zone.layers."
        )
    return layers


def _names_by_number(faults: FaultsDataset) -> list[str]:
    """List a name for every number from 1, also for those of faults that were dropped."""
    names = dict(zip(faults.numbers.tolist(), faults.names, strict=True))
    return [names.get(number, f"F{number}") for number in range(1, max(names, default=0) + 1)]


def _picked_share(zone: ZoneDataset) -> float:
    return float(zone.data["reliable"].sum() / zone.data["active"].sum())


def _figures(zone: ZoneDataset) -> dict[str, float | str]:
    fault_numbers = np.union1d(*zone.faults.by_axis)
    return {
        "Cells": " x ".join(map(str, zone.shape)),
        "Mean thickness (ms)": zone.mean_thickness_ms,
        "Faults in the zone": int((fault_numbers > 0).sum()),
        "Columns on a picked horizon (%)": 100 * _picked_share(zone),
    }


def _doubts(zone: ZoneDataset, top: Boundary, base: Boundary, period: float) -> list[str]:
    doubts = []
    for name, boundary in (("top", top), ("base", base)):
        if boundary.mistie_ms > period / 4:
            doubts.append(
                f"The zone's {name} follows horizon {boundary.horizon}, which misses a well's marker by "
                f"{boundary.mistie_ms:.0f} ms. It may jump reflectors: check it, or set zone.{name}_horizon."
            )
        if abs(boundary.offset_ms) > 1.5 * period:
            doubts.append(f"The zone's {name} is drawn parallel to a horizon {abs(boundary.offset_ms):.0f} ms away.")
    if top.horizon == base.horizon:
        doubts.append("The zone's top and base follow the same horizon, so its thickness in time is constant.")
    filled = 1 - _picked_share(zone)
    if filled > _LARGEST_UNREMARKED_FILL:
        doubts.append(f"In {filled:.0%} of the zone its surfaces are interpolated, and the seismic is not used.")
    return doubts


def _check_tables(zone: Zone, horizons: tuple[Horizon, ...], named_horizons: tuple[NamedHorizon, ...]) -> None:
    check_horizon_names("[zone]", (zone.top_horizon, zone.base_horizon), horizons, named_horizons)


STAGE = Stage(
    "zone",
    run,
    table="zone",
    needs=("import_wells", "precondition", "extrema", "well_tie", "rock_physics", "fault_analysis"),
    uses_if_present=("named_horizons", "impedance"),
    check_tables=_check_tables,
    gives=("zone",),
)
