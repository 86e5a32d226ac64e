"""What the tables on facies, geobodies and voxels need of one another, and of the survey."""

from collections.abc import Collection
from typing import TYPE_CHECKING

import xarray as xr

from updip.formats.notes import Notes
from updip.tasks.geobodies.facies_picks import PickedSamples
from updip.tasks.geobodies.seismic_facies import check_attributes, probability_of
from updip.tasks.seismic.survey_window import in_window

if TYPE_CHECKING:
    from updip.flows.study.model import Study


def check_tables(study: "Study") -> None:
    facies, bodies = study.seismic_facies.names if study.seismic_facies else [], [each.name for each in study.geobodies]
    if len({name.casefold() for name in bodies}) < len(bodies):
        raise ValueError("two of the [[geobodies]] have the same name")
    known = ["amplitude", *study.attributes.variables, *map(probability_of, facies)]
    for table in ("segmentation", "geobodies"):
        if unknown := [name for name in volumes_named(study, table) if name not in known]:
            raise ValueError(
                f"{table} names {unknown[0]}, which is not among {', '.join(known)}. "
                "Name one of those, or add it to attributes.include or [seismic_facies]"
            )
    if study.facies_calibration and not (facies and study.wells):
        raise ValueError("[facies_calibration] needs [seismic_facies] and [[wells]]")
    for each in study.depth_conversion.bodies if study.depth_conversion else ():
        if each.name not in bodies:
            raise ValueError(f"[depth_conversion] names the body {each.name!r}, which is not among the [[geobodies]]")
    if not (voxels := study.voxel_model):
        return
    if (voxels.use_facies or voxels.facies) and not facies:
        raise ValueError("the facies of [voxel_model] need [seismic_facies]")
    zones = study.facies_calibration.names if study.facies_calibration else []
    for rock in voxels.facies:
        if rock.name not in facies or rock.zone not in (None, *zones):
            raise ValueError(f"[[voxel_model.facies]] can name {', '.join(facies)}, and as a zone {', '.join(zones)}")


def volumes_named(study: "Study", stage: str) -> list[str]:
    """Those that a stage reads. Geobodies from the hierarchy are refined on its attributes."""
    own = [*table.attributes, *[table.relief] * bool(table.relief)] if (table := study.segmentation) else []
    if stage == "geobodies":
        own = [name for each in study.geobodies for name in (own if each.method == "hierarchy" else each.volumes)]
    return list(map(str, own))


def check_on_survey(study: "Study", stages: Collection[str], survey: xr.Dataset) -> None:
    if study.seismic_facies and "seismic_facies" in stages:
        check_attributes(study.seismic_facies, survey)
        if study.seismic_facies.classes:
            PickedSamples.of(study.seismic_facies.classes, survey, Notes())
    if study.segmentation and "segmentation" in stages:
        segmented = study.segmentation.window.box(survey, len(study.segmentation.attributes), "[segmentation]")
    for each in study.geobodies if "geobodies" in stages else ():
        subject = f"The geobody {each.name}"
        box = segmented if each.method == "hierarchy" else each.window.box(survey, len(each.volumes), subject)
        in_window(survey, box, [*each.seeds, *each.outside], subject)
