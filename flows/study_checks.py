"""What the tables of a study need of one another. Each check raises `ValueError`, and reads no file."""

from typing import TYPE_CHECKING, Any

from updip.flows.geobody_checks import check_tables
from updip.flows.mesh_checks import check_mesh_tables
from updip.tasks.depth.conversion_parameters import DepthConversion
from updip.tasks.geobodies.facies_parameters import FaciesCalibration
from updip.tasks.geomodel.upscaling import Upscaling
from updip.tasks.imports.import_faults import FaultFile
from updip.tasks.imports.import_grid import Grid
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.well_parameters import Well

if TYPE_CHECKING:
    from updip.flows.study.model import Study

_STORAGE_NEEDS = {
    "storage_flow": ("storage_grid",),
    "storage_seismic": ("storage_flow",),
    **dict.fromkeys(("storage_ranking", "storage_matching"), ("storage_flow", "time_lapse")),
}
_OF_ANY_STUDY = ("name", "seed", "cluster", "schedules", "tomography", "storage_grid", "time_lapse", *_STORAGE_NEEDS)
_BESIDE_A_DECK = (*_OF_ANY_STUDY, "least_members", "deck", "production", "history_matching", "plans", "ader_flood")


def check_consistency(study: "Study") -> None:
    if len({each.name for each in study.plans}) < len(study.plans) or any(
        bool(each.deck) != bool(study.deck) for each in study.plans
    ):
        raise ValueError("the [[plans]] need different names, and wells; or a deck each, if the study has a [deck]")
    if study.production and study.history_matching.withheld_member is not None:
        raise ValueError("history_matching.withheld_member stands in for [production]; remove one of them")
    _check_storage(study)
    if study.deck:
        if others := _given_beyond(study, _BESIDE_A_DECK):
            raise ValueError(f"a [deck] and its members take the place of {others[0]}; remove one of them")
        return
    if not study.seismic:
        if not (study.storage_grid or study.time_lapse or study.tomography):
            raise ValueError("seismic is missing. Add it, a [deck] or a [storage_grid]")
        if others := _given_beyond(study, _OF_ANY_STUDY):
            raise ValueError(f"{others[0]} needs [seismic], which the study does not have")
        return
    if len({well.name for well in study.wells}) < len(study.wells):
        raise ValueError("two of the [[wells]] have the same name")
    if study.smallest_ensemble > study.inversion.members:
        raise ValueError(f"least_members is {study.least_members}, above inversion.members ({study.inversion.members})")
    _check_horizons(study)
    _check_imports(study)
    _check_maps(study)
    _check_voxels(study)
    _check_structure(study)
    check_tables(study)
    check_mesh_tables(study)
    if not study.wells and (study.impedance or (study.depth_conversion and study.depth_conversion.needs_wells)):
        raise ValueError(f"{'[impedance]' if study.impedance else 'this [depth_conversion]'} needs [[wells]]")
    if study.inversion.data == "impedance" and not study.impedance:
        raise ValueError('inversion.data = "impedance" needs an [impedance] table')
    if study.gridding.interpolation == "collocated" and not study.impedance:
        raise ValueError('gridding.interpolation = "collocated" needs an [impedance] table')
    matching = study.history_matching
    if matching.withheld_member is not None:
        if not matching.withheld_member < study.inversion.members > 2:
            raise ValueError(
                "history_matching.withheld_member must be below inversion.members, of which there are 3 or more"
            )
        if matching.withheld_history_years > study.simulation.forecast_years - 0.25:
            raise ValueError("history_matching.withheld_history_years must end before simulation.forecast_years")


def _given_beyond(study: "Study", allowed: tuple[str, ...]) -> list[str]:
    return [name for name, each in study if name not in allowed and each != type(study).model_fields[name].default]


def _check_storage(study: "Study") -> None:
    given = _given_beyond(study, ())
    for table, needs in _STORAGE_NEEDS.items():
        if table in given and (lacking := [each for each in needs if each not in given]):
            raise ValueError(f"[{table}] needs [{lacking[0]}]")
    if not (flow := study.storage_flow):
        return
    for monitor in study.time_lapse.monitors if study.time_lapse else ():
        if not flow.start_date < monitor.date <= flow.end_date:
            raise ValueError(f"the monitor of {monitor.date} is not within the dates of [storage_flow]")
    if (match := study.storage_matching) and match.model not in (None, *(each.name for each in flow.models)):
        raise ValueError(f"storage_matching.model is {match.model!r}, which is not among storage_flow.models")


def _check_voxels(study: "Study") -> None:
    if not study.voxel_model:
        return
    if not study.wells:
        raise ValueError("[voxel_model] needs [[wells]]")
    replaced = [name for name in _given_beyond(study, ()) if name in ("grid", "zone", "screening", "gridding")]
    replaced += [f"inversion.{key}" for key in study.inversion.model_dump(exclude_defaults=True) if key != "members"]
    if replaced:
        raise ValueError(f"[voxel_model] takes the place of {replaced[0]}; remove one of them")


def _check_structure(study: "Study") -> None:
    if study.depth_conversion and study.depth_conversion.velocity == "tomography" and not study.tomography:
        raise ValueError('depth_conversion.velocity = "tomography" needs [tomography]')
    if study.structural_uncertainty and (study.grid or study.voxel_model or not study.wells):
        raise ValueError("[structural_uncertainty] needs [[wells]], and cannot go with [grid] or [voxel_model]")
    if study.fault_patterns and study.fault_patterns.follows_reservoir and (study.voxel_model or not study.wells):
        raise ValueError("[fault_patterns] has no zone to follow; give it a horizon, or window.z_range")


def _check_horizons(study: "Study") -> None:
    if study.horizons and (study.named_horizons or study.bodies):
        raise ValueError("[[named_horizons]] and [[bodies]] need extracted horizons; remove them, or [[horizons]]")
    if not study.wells and any(each.well_top for each in study.named_horizons):
        raise ValueError("one of the [[named_horizons]] has a well_top, and the study has no [[wells]]")
    table = "[[horizons]]" if study.horizons else "[[named_horizons]]"
    names = [(each.name or each.path.stem).casefold() for each in study.horizons]
    names += [each.name.casefold() for each in study.named_horizons]
    for place, listed in ((table, names), ("[[bodies]]", [each.name.casefold() for each in study.bodies])):
        if len(set(listed)) < len(listed):
            raise ValueError(f"two of the {place} have the same name")
    zones: dict[str, Any] = {
        "[seismic_facies]": study.seismic_facies,
        "[voxel_model]": study.voxel_model,
        "[zone]": study.zone,
        "[fault_analysis]": study.fault_analysis,
    }
    zones |= {f"the zone of {each.name}": each for each in study.bodies}
    zones |= {f"the zone {each.name}": each for each in (study.facies_calibration or FaciesCalibration()).zones}
    wanted = [(place, end) for place, each in zones.items() if each for end in (each.top_horizon, each.base_horizon)]
    wanted += [
        (f"the map {each.name}", end) for each in study.attribute_maps for end in (each.horizon, each.base_horizon)
    ]
    wanted += [("[fault_patterns]", study.fault_patterns and study.fault_patterns.horizon)]
    wanted += [("[mesh]", each) for each in (study.mesh and study.mesh.horizons) or ()]
    wanted += [("[impedance]", each) for each in (study.impedance.horizons_used if study.impedance else ())]
    wanted += [("[depth_conversion]", each.horizon) for each in (study.depth_conversion or DepthConversion()).layers]
    wanted += [("[[gridding.zones]]", each.base_horizon) for each in study.gridding.zones]
    for place, name in wanted:
        if isinstance(name, str) and name.casefold() not in names:
            raise ValueError(f"{place} names the horizon {name!r}, which is not among the {table}")
    for each in study.bodies:
        each.class_numbers(study.extrema.class_names)


def _check_imports(study: "Study") -> None:
    placed: list[Well | Horizon | FaultFile | Grid | None] = [*study.wells, *study.horizons, *study.faults, study.grid]
    if study.cube.crs is None and any(each and each.crs for each in placed):
        raise ValueError("an input has a crs, so seismic.crs must name the system to bring it into")
    if study.grid and study.upscaling not in (Upscaling(), Upscaling(block_columns=1, block_layers=1)):
        raise ValueError("an imported [grid] is not upscaled; remove [upscaling], or import a coarser grid")
    shaping = study.gridding.shape.model_dump(exclude={"fault_multiplier", "fault_multipliers"}, exclude_defaults=True)
    if study.grid and shaping:
        raise ValueError(f"an imported [grid] has its own cells; remove gridding.{min(shaping)}")


def _check_maps(study: "Study") -> None:
    if len({each.name.casefold() for each in study.attribute_maps}) < len(study.attribute_maps):
        raise ValueError("two of the [[attribute_maps]] have the same name")
    known = ["amplitude", *study.attributes.variables]
    for each in study.attribute_maps:
        if each.attribute not in known:
            raise ValueError(
                f"the map {each.name} is of {each.attribute}, which is not among {', '.join(known)}. "
                "Name one of those, or add its attribute to attributes.include"
            )
