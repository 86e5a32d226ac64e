"""Stage `ant_tracking`: from seismic to numbered, triangulated fault surfaces."""

from collections.abc import Iterator, Mapping
from functools import partial

import dask
import numpy as np
import xarray as xr

from updip.datasets.survey import AXES
from updip.datasets.typed import Datasets
from updip.numerics.seismic.structure_tensor import Orientation
from updip.numerics.structure.ant_controls import AntControls, allowed_planes
from updip.numerics.structure.ant_tracking import ant_halo, full_pheromone, track_ants
from updip.numerics.structure.fault_evidence import EVIDENCE_HALO, attribute_evidence, fault_evidence
from updip.numerics.structure.fault_geometry import in_sectors, strike_and_dip
from updip.numerics.structure.fault_mesh import FaultMesh
from updip.numerics.structure.fault_surfaces import PHEROMONE_AS_EVIDENCE, SurfaceRules, find_surfaces
from updip.numerics.structure.pheromone import Deposits, Facets
from updip.tasks.imports.fault_volumes import index_steps, painted_faults
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.survey_checks import check_is_cube
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.chunks import painted_volume
from updip.tasks.runtime.blocks.halos import Block, blocks_of, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.ant_parameters import AntTracking
from updip.tasks.structure.exports import export_faults


def run(parameters: AntTracking, context: Context) -> Outcome:
    source, attributes = context.inputs["conditioned"], context.inputs["attributes"]
    seismic, chunks = source.chunked(), chunks_of(source, "amplitude")
    steps = index_steps(seismic, attributes.open().attrs["metres_per_sample"], parameters.key_needing_map)
    wanted = partial(_is_wanted, parameters, steps) if steps is not None else None
    measure = partial(_evidence, parameters.attribute, dict(context.inputs))
    measured = map_blocks(measure, blocks_of(seismic["amplitude"].shape, chunks, EVIDENCE_HALO))
    evidence = context.scratch("evidence", xr.Dataset({"evidence": measured.volume("evidence", chunks)}))

    for n, controls in enumerate(parameters.passes):
        context.say("releasing the ants")
        seed, allowed = int(context.seed(n).generate_state(1)[0]), allowed_planes(controls, wanted)
        deposits = [
            dask.delayed(partial(_track, evidence, attributes, controls, allowed, seed, block))()
            for block in blocks_of(seismic["amplitude"].shape, chunks, ant_halo(controls))
        ]
        facets = dask.delayed(_thin)(deposits, full_pheromone(controls)).persist()
        pheromone = painted_volume(Facets.painted, facets, seismic["amplitude"].data, "f4")
        pheromone = pheromone * seismic["live"].values[:, :, None]
        if n + 1 < len(parameters.passes):
            evidence = context.scratch("tracks", xr.Dataset({"evidence": (AXES, pheromone * PHEROMONE_AS_EVIDENCE)}))

    context.say("making surfaces")
    meshes = dask.delayed(_surfaces)(facets, source, parameters.rules).compute()
    faults = painted_faults(dict(enumerate(meshes, start=1)), source).assign(pheromone=(AXES, pheromone))
    figures = {"Fault surfaces": len(meshes), "Samples on faults": int(faults["samples"].sum())}
    return Outcome({"faults": faults}, figures, derived=parameters.from_preset)


def orientation_of(attributes: Source, block: Block) -> Orientation:
    return Orientation(block.read(attributes, "inline_slope"), block.read(attributes, "crossline_slope"))


def _is_wanted(parameters: AntTracking, steps: np.ndarray, normals: np.ndarray) -> np.ndarray:
    (strike, dip), (least, most) = strike_and_dip(normals, steps), parameters.dip_range_degrees or (0, 90)
    return in_sectors(strike, parameters.strike_sectors_degrees or [(0, 180)]) & (dip >= least) & (dip <= most)


def _evidence(name: str, inputs: Mapping[str, Source], block: Block) -> Iterator[tuple[str, np.ndarray]]:
    live, attributes = block.read(inputs["conditioned"], "live"), inputs["attributes"]
    if name == "amplitude":
        yield (
            "evidence",
            fault_evidence(block.read(inputs["conditioned"], name), orientation_of(attributes, block), live),
        )
    else:
        yield "evidence", attribute_evidence(block.read(attributes, name), -1 if name == "chaos" else 0, live)


def _track(
    evidence: Source, attributes: Source, controls: AntControls, allowed: np.ndarray, seed: int, block: Block
) -> Deposits:
    values, origin = block.read(evidence, "evidence"), [each.start for each in block.whole]
    orientation = orientation_of(attributes, block)
    return track_ants(values, orientation, controls, seed=seed, allowed=allowed, origin=origin, own=block.core)


def _thin(parts: list[Deposits], full: float) -> Facets:
    return Facets.from_deposits(Deposits.total(parts), full)


def _surfaces(facets: Facets, source: Source, rules: SurfaceRules) -> list[FaultMesh]:
    seismic = source.open()
    return find_surfaces(facets, seismic["live"].values, seismic.sizes["z"], rules)


def _check_inputs(ant_tracking: AntTracking, seismic: Seismic, previews: Datasets) -> None:
    check_is_cube(seismic.scan())
    index_steps(previews["seismic"], 1, ant_tracking.key_needing_map)


STAGE = Stage(
    "ant_tracking",
    run,
    table="ant_tracking",
    seeded=True,
    needs=("precondition", "attributes"),
    check_inputs=_check_inputs,
    gives=("faults",),
    exports={"faults": export_faults},
)
