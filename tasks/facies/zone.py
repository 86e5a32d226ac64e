"""Stage `zone`: the stratigraphic box between two horizons, with its faults, wells and seismic."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from pydantic import Field
from scipy import ndimage

from updip.datasets.survey import map_lattice, sample_interval
from updip.numerics.errors import InputError
from updip.numerics.structure.surface_fitting import SurfaceMethod
from updip.tasks.facies.zone_horizons import Boundary, choose_boundaries
from updip.tasks.facies.zone_impedance import with_impedance
from updip.tasks.facies.zone_surfaces import MAP, NO_OVERLAP, Columns, zone_surfaces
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

_COLUMN_M, _MOST_DEFAULT_COLUMNS, _LAYER_MS = 50, 10_000, 2.5
_MOST_CELLS = 5_000_000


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
    seismic, horizons, ties = inputs["conditioned"].open(), inputs["horizons"].open(), inputs["ties"].load()
    wells, lattice = inputs["wells"].load(), require_coordinates(map_lattice(seismic))
    fitting = int(np.ceil(np.sqrt(seismic["live"].size / _MOST_DEFAULT_COLUMNS)))
    columns = Columns(parameters.traces_per_column or max(round(_COLUMN_M / lattice.spacing.mean()), fitting))
    top, base = choose_boundaries(horizons, wells, ties, (parameters.top_horizon, parameters.base_horizon))
    picks = [
        _picks(horizons.isel({"horizon": each.horizon, **columns.traces})) + each.offset_ms for each in (top, base)
    ]
    if not (picks[1] > picks[0]).any():
        raise InputError(NO_OVERLAP)
    seismic = seismic.isel(columns.traces)
    layers = parameters.layers or int(np.clip(round(np.nanmedian(picks[1] - picks[0]) / _LAYER_MS), 8, 60))
    if min(picks[0].shape) < 8 or picks[0].size * layers > _MOST_CELLS:
        raise InputError(
            f"The zone would have {picks[0].shape[0]} x {picks[0].shape[1]} x {layers} cells; it needs 8 columns "
            f"each way, and at most {_MOST_CELLS:,} cells. Change zone.traces_per_column or zone.layers."
        )
    period = horizons.attrs["dominant_period"]
    zone = zone_surfaces(
        picks,
        inputs["faults"].open()["fault_id"],
        columns,
        period,
        parameters.least_throw_ms,
        parameters.surface_method,
    )
    zone = zone.assign_coords(
        {name: (axis, seismic[name].values) for name, axis in zip(("inline", "crossline"), MAP, strict=True)}
        | {name: (MAP, seismic[name].values, {"units": "m"}) for name in "xy"}
        | {"k": np.arange(layers)}
    )
    zone["active"] = (MAP, seismic["live"].values)
    ties["facies"] = inputs["rock_physics"].open()["well_facies"]
    zone = place_wells(_with_seismic(zone, seismic, period), wells, ties)
    if "impedance" in inputs:
        zone = with_impedance(zone, inputs["impedance"].open().isel(columns.traces))
    zone.attrs = {"top_horizon": top.horizon, "base_horizon": base.horizon}
    derived = {**zone.attrs, "traces_per_column": columns.stride, "layers": layers}
    names = inputs["faults"].open()["name"].to_series()
    zone.attrs["fault_names"] = [str(names.get(n, f"F{n}")) for n in range(1, max(names.index, default=0) + 1)]
    return Outcome({"zone": zone}, _figures(zone), _doubts(zone, top, base, period), derived)


def _picks(horizon: xr.Dataset) -> np.ndarray:
    """Without what was filled in, so that the zone knows where the seismic supports it."""
    return np.where(horizon["filled"].values if "filled" in horizon else False, np.nan, horizon["position"].values)


def _with_seismic(zone: xr.Dataset, seismic: xr.Dataset, period: float) -> xr.Dataset:
    """Read each column's trace at even levels through the zone, and for half a period above and below."""
    z, step = seismic["z"].values, sample_interval(seismic)
    top, base = zone["top_time"].values[:, :, None], zone["base_time"].values[:, :, None]
    margin = step * np.arange(1, np.ceil(period / 2 / step) + 1)
    within = np.linspace(0, 1, int(np.ceil(np.median(base - top) / step)) + 1)
    time = np.concatenate([top - margin[::-1], top + (base - top) * within, base + margin], axis=2)
    first, last = np.clip(
        np.searchsorted(z, [time.min() - 4 * step, time.max() + 4 * step]), (0, 1), (z.size - 1, z.size)
    )
    i, j, _ = np.indices(time.shape)
    traces = seismic["amplitude"][:, :, first:last].values
    amplitude = ndimage.map_coordinates(traces, [i, j, (time - z[first]) / step], mode="nearest")
    recorded = (top[:, :, 0] >= z[0]) & (base[:, :, 0] <= z[-1])
    return zone.assign(
        amplitude=((*MAP, "level"), amplitude),
        time=((*MAP, "level"), time, {"units": "ms"}),
        reliable=zone["reliable"] & zone["active"] & recorded,
    )


def _figures(zone: xr.Dataset) -> dict[str, float | str]:
    faults = np.union1d(zone["fault_i"], zone["fault_j"])
    return {
        "Cells": " x ".join(str(zone.sizes[axis]) for axis in "ijk"),
        "Mean thickness (ms)": float((zone["base_time"] - zone["top_time"]).mean()),
        "Faults in the zone": int((faults > 0).sum()),
        "Columns on a picked horizon (%)": 100 * float(zone["reliable"].sum() / zone["active"].sum()),
    }


def _doubts(zone: xr.Dataset, top: Boundary, base: Boundary, period: float) -> list[str]:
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
    filled = 1 - float(zone["reliable"].sum() / zone["active"].sum())
    if filled > 0.3:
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
