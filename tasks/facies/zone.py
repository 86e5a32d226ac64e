"""Stage `zone`: the stratigraphic box between two horizons, with its faults, wells and seismic."""

from collections.abc import Mapping, Sequence

import numpy as np
from pydantic import Field

from updip.datasets.faults import FaultsDataset
from updip.datasets.grid import COLUMNS
from updip.datasets.horizons import HorizonsDataset
from updip.datasets.placement import require_coordinates
from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.survey import SurveyDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.typed import Datasets
from updip.datasets.wells import WellsDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.errors import InputError
from updip.numerics.structure.surface_fitting import SurfaceMethod
from updip.tasks.facies.own_cubes import SHARED_KEYS, Cube, with_cubes
from updip.tasks.facies.zone_boundaries import ZoneBases, check_order
from updip.tasks.facies.zone_columns import Columns, nearest_column
from updip.tasks.facies.zone_horizons import ENDS, TRACKED, Boundary, find_boundaries
from updip.tasks.facies.zone_parameters import ONE_ZONE, GridZone, ReservoirZone, check_zones
from updip.tasks.facies.zone_quality import zone_doubts, zone_figures
from updip.tasks.facies.zone_surfaces import NO_OVERLAP, zone_surfaces
from updip.tasks.facies.zone_volumes import with_impedance, with_seismic
from updip.tasks.facies.zone_wells import place_wells
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.survey_checks import check_is_cube
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.exports import export_horizons
from updip.tasks.structure.horizon_keys import HorizonKey
from updip.tasks.structure.horizon_names import check_horizon_names
from updip.tasks.structure.named_parameters import NamedHorizon

_USUAL_COLUMN_M = 50
_MOST_DEFAULT_COLUMNS = 10_000
_USUAL_LAYER_MS = 2.5
_LEAST_DEFAULT_LAYERS = 8
_MOST_DEFAULT_LAYERS = 60
_LEAST_COLUMNS = 8
_MOST_CELLS = 5_000_000


class Zone(Parameters):
    """The box in which the reservoir is modelled. `[well_tie]` says where the reservoir is in the wells."""

    top_horizon: HorizonKey | None = None
    """The horizon that shapes the top, by number or name. By default, an imported or named one near the wells' top;
    failing that, the top is tracked from the wells."""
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


class _Part(GridZone):
    """What the box needs of one of the `[[zones]]`."""

    facies: tuple[str, ...] = ()


class ZoneBox(Zone):
    """All that decides the box: the table `[zone]`, and what it needs of `[[zones]]` and `[[cubes]]`."""

    zones: tuple[_Part, ...] = (_Part(name=ONE_ZONE),)
    cubes: tuple[Cube, ...] = ()


def run(parameters: ZoneBox, context: Context) -> Outcome:
    return context.compute(_build, parameters, dict(context.inputs))


def _build(parameters: ZoneBox, inputs: Mapping[str, Source]) -> Outcome:
    survey = SurveyDataset(inputs["conditioned"].open())
    horizons = HorizonsDataset(inputs["horizons"].open())
    faults = FaultsDataset(inputs["faults"].open())
    wells = WellsDataset(inputs["wells"].load())
    ties = TiesDataset(inputs["ties"].load())
    period = horizons.dominant_period

    columns = _columns(parameters, survey)
    boundaries = find_boundaries(survey, horizons, wells, ties, (parameters.top_horizon, parameters.base_horizon))
    top, base = boundaries
    layers = _layer_count(parameters, columns.of_map(base.picks - top.picks))
    surfaces = zone_surfaces(
        [top.picks, base.picks], faults.fault_id, columns, period, parameters.least_throw_ms, parameters.surface_method
    )

    on_columns = SurveyDataset(survey.data.isel(columns.traces))
    box = surfaces.data.assign(active=(COLUMNS, on_columns.live)).assign_coords(
        inline=("i", on_columns.data["inline"].values),
        crossline=("j", on_columns.data["crossline"].values),
        x=(COLUMNS, on_columns.x, {"units": "m"}),
        y=(COLUMNS, on_columns.y, {"units": "m"}),
    )
    bases = ZoneBases(ZoneDataset(box), wells, ties, inputs["horizons"])
    zone = with_seismic(_in_layers(parameters.zones, bases, layers), on_columns, period)
    rock = RockPhysicsDataset(inputs["rock_physics"].load())
    markers = [top.markers, *map(bases.markers, parameters.zones[:-1]), base.markers]
    zone = place_wells(zone, wells, ties, rock, markers, _allowed_types(parameters, rock))
    warnings: list[str] = []
    zone = with_cubes(zone, parameters.cubes, period, warnings)
    if "impedance" in inputs:
        zone = with_impedance(zone, inputs["impedance"].open().isel(columns.traces))

    chosen = {"top_horizon": top.horizon, "base_horizon": base.horizon}
    stored = zone.data.assign_attrs(chosen, fault_names=_names_by_number(faults))
    derived = {key: number for key, number in chosen.items() if number != TRACKED}
    derived |= {"traces_per_column": columns.stride, "layers": layers}
    figures = zone_figures(zone, boundaries)
    if surfaces.without_throw:
        names = _names_by_number(faults)
        figures["Faults left out, for lack of throw"] = ", ".join(names[n - 1] for n in surfaces.without_throw)
    have_names = [each.horizon != TRACKED and horizons.has_name[each.horizon] for each in boundaries]
    datasets = {"zone": stored, "framework": _framework(zone, boundaries, survey, columns, period).data}
    return Outcome(datasets, figures, zone_doubts(zone, boundaries, have_names, period) + warnings, derived)


def _in_layers(parts: Sequence[GridZone], bases: ZoneBases, usual_layers: int) -> ZoneDataset:
    layer_share, layer_zone = bases.layer_shares(parts, usual_layers)
    if layer_share.size > 2 * _MOST_CELLS or layer_zone.size < 2:
        raise InputError(f"The zones would have {layer_zone.size} layers in all. Change their layer_m.")
    data = bases.zone.data.assign(layer_share=((*COLUMNS, "boundary"), layer_share), layer_zone=("k", layer_zone))
    return ZoneDataset(data.assign_coords(k=np.arange(layer_zone.size), zone=[part.name for part in parts]))


def _allowed_types(parameters: ZoneBox, rock: RockPhysicsDataset) -> np.ndarray:
    """Say which rock types each zone may hold, over (zone, type)."""
    is_allowed = np.ones((len(parameters.zones), len(rock.type_names)), bool)
    for row, part in zip(is_allowed, parameters.zones, strict=True):
        row[:] = not part.facies
        row[[rock.type_number(name, f"The zone {part.name}") for name in part.facies]] = True
    for cube in parameters.cubes:
        if cube.facies:
            rock.type_number(cube.facies, f"The cube {cube.path.name}")
    return is_allowed


def _framework(
    zone: ZoneDataset, boundaries: Sequence[Boundary], survey: SurveyDataset, columns: Columns, period: float
) -> HorizonsDataset:
    """Give the top and the base as horizons on all traces: their picks, and the zone's surfaces in the gaps."""
    all_traces = np.argwhere(np.ones(survey.map_shape, bool))
    nearest = nearest_column(columns.of_traces(all_traces), zone.shape)
    surfaces = np.array([zone.top_time[nearest], zone.base_time[nearest]]).reshape(2, *survey.map_shape)
    picks = np.array([each.picks for each in boundaries])
    position = np.where(survey.live, np.where(np.isnan(picks), surfaces, picks), np.nan)
    confidence = np.array([each.confidence for each in boundaries])
    return HorizonsDataset.of_maps(survey, ENDS, position, confidence, np.isnan(picks), period)


def _columns(parameters: Zone, survey: SurveyDataset) -> Columns:
    lattice = require_coordinates(survey.lattice)
    if parameters.traces_per_column:
        return Columns(parameters.traces_per_column)
    usual_stride = round(_USUAL_COLUMN_M / lattice.spacing.mean())
    least_stride = int(np.ceil(np.sqrt(survey.live.size / _MOST_DEFAULT_COLUMNS)))
    return Columns(max(usual_stride, least_stride))


def _layer_count(parameters: Zone, thickness_ms: np.ndarray) -> int:
    """Choose the number of layers, and refuse a zone that is empty, too small or too large."""
    if not (thickness_ms > 0).any():
        raise InputError(NO_OVERLAP)
    usual = round(np.median(thickness_ms[thickness_ms > 0]) / _USUAL_LAYER_MS)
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


def _parameters(
    zone: Zone, zones: tuple[ReservoirZone, ...], cubes: tuple[Cube, ...], seismic: Seismic | None
) -> ZoneBox:
    shared = {key: getattr(seismic, key) for key in SHARED_KEYS} if seismic else {}
    box = ZoneBox(**dict(zone), cubes=tuple(cube.model_copy(update=shared) for cube in cubes))
    parts = tuple(_Part(**dict(each.layers), facies=each.facies) for each in zones)
    return box.model_copy(update={"zones": parts}) if parts else box


def _check_tables(
    zone: Zone,
    zones: tuple[ReservoirZone, ...],
    cubes: tuple[Cube, ...],
    seismic: Seismic | None,
    impedance: Impedance | None,
    horizons: tuple[Horizon, ...],
    named_horizons: tuple[NamedHorizon, ...],
) -> None:
    check_horizon_names("[zone]", (zone.top_horizon, zone.base_horizon), horizons, named_horizons)
    check_horizon_names("[[zones]]", [each.base_horizon for each in zones], horizons, named_horizons)
    check_zones(zones)
    if zones and zones[-1].has_barrier:
        raise ValueError(f"{zones[-1].name} is the last zone, so its base has no barrier")
    held = [cube.facies for cube in cubes] + ([None] if impedance else [])
    if len(set(held)) < len(held):
        raise ValueError("two of the [[cubes]] hold the same thing, or one holds impedance beside [impedance]")
    for cube in cubes:
        for key in cube.model_fields_set.intersection(SHARED_KEYS):
            if seismic and getattr(cube, key) not in (Seismic.model_fields[key].default, getattr(seismic, key)):
                raise ValueError(f"the {key} of the cube {cube.path.name} must be that of [seismic]")


def _check_inputs(
    seismic: Seismic, zone: Zone, zones: tuple[ReservoirZone, ...], cubes: tuple[Cube, ...], previews: Datasets
) -> None:
    check_is_cube(seismic.scan(), "a reservoir model", "Run with --until interpretation, impedance or rock_prediction.")
    check_order(WellsDataset(previews["wells"]), zones)
    for cube in _parameters(zone, zones, cubes, seismic).cubes:
        cube.scan()


STAGE = Stage(
    "zone",
    run,
    table="zone",
    other_tables=("zones", "cubes"),
    parameters=_parameters,
    needs=("import_wells", "precondition", "extrema", "well_tie", "rock_physics", "fault_analysis"),
    uses_if_present=("named_horizons", "impedance"),
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("zone", "framework"),
    exports={"framework": export_horizons},
)
