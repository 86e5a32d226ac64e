"""Stage `ant_tracking`: from seismic to numbered, triangulated fault surfaces."""

from collections.abc import Iterator
from functools import partial

import dask
import numpy as np
import xarray as xr

from updip.datasets.survey import AXES, AttributesDataset, SurveyDataset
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
    source = context.inputs["conditioned"]
    attributes = context.inputs["attributes"]
    seismic = SurveyDataset(source.chunked())
    chunks = chunks_of(source, "amplitude")
    metres_per_sample = AttributesDataset(attributes.open()).metres_per_sample
    steps = index_steps(seismic.data, metres_per_sample, parameters.key_needing_map)
    is_wanted = None if steps is None else partial(_has_wanted_orientation, parameters, steps)

    measure = partial(_evidence, parameters.attribute, source, attributes)
    measured = map_blocks(measure, blocks_of(seismic.shape, chunks, EVIDENCE_HALO))
    evidence = context.scratch("evidence", xr.Dataset({"evidence": measured.volume("evidence", chunks)}))

    for number, controls in enumerate(parameters.passes):
        context.say("releasing the ants")
        seed = int(context.seed(number).generate_state(1)[0])
        track = partial(_track, evidence, attributes, controls, allowed_planes(controls, is_wanted), seed)
        blocks = blocks_of(seismic.shape, chunks, ant_halo(controls))
        deposits = [dask.delayed(partial(track, block))() for block in blocks]
        facets = dask.delayed(_thin)(deposits, full_pheromone(controls)).persist()
        pheromone = painted_volume(Facets.painted, facets, seismic.amplitude.data, "f4") * seismic.live[:, :, None]
        if number + 1 < len(parameters.passes):
            evidence = context.scratch("tracks", xr.Dataset({"evidence": (AXES, pheromone * PHEROMONE_AS_EVIDENCE)}))

    context.say("making surfaces")
    meshes = dask.delayed(_surfaces)(facets, source, parameters.rules).compute()
    faults = painted_faults(dict(enumerate(meshes, start=1)), source)
    figures = {"Fault surfaces": faults.count, "Samples on faults": int(faults.samples.sum())}
    dataset = faults.data.assign(pheromone=(AXES, pheromone))
    return Outcome({"faults": dataset}, figures, derived=parameters.from_preset)


def orientation_of(attributes: Source, block: Block) -> Orientation:
    """Read the layers' slopes in a block, with its halo."""
    return Orientation(block.read(attributes, "inline_slope"), block.read(attributes, "crossline_slope"))


def _has_wanted_orientation(parameters: AntTracking, steps: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Say which planes pass the study's filters of strike and dip."""
    strike, dip = strike_and_dip(normals, steps)
    sectors = parameters.strike_sectors_degrees or [(0, 180)]
    least_dip, greatest_dip = parameters.dip_range_degrees or (0, 90)
    return in_sectors(strike, sectors) & (dip >= least_dip) & (dip <= greatest_dip)


def _evidence(name: str, seismic: Source, attributes: Source, block: Block) -> Iterator[tuple[str, np.ndarray]]:
    live = block.read(seismic, "live")
    if name == "amplitude":
        yield "evidence", fault_evidence(block.read(seismic, name), orientation_of(attributes, block), live)
    else:
        lowest_value = -1 if name == "chaos" else 0
        yield "evidence", attribute_evidence(block.read(attributes, name), lowest_value, live)


def _track(
    evidence: Source, attributes: Source, controls: AntControls, allowed: np.ndarray, seed: int, block: Block
) -> Deposits:
    values = block.read(evidence, "evidence")
    orientation = orientation_of(attributes, block)
    origin = [axis.start for axis in block.whole]
    return track_ants(values, orientation, controls, seed=seed, allowed=allowed, origin=origin, own=block.core)


def _thin(parts: list[Deposits], full: float) -> Facets:
    return Facets.from_deposits(Deposits.total(parts), full)


def _surfaces(facets: Facets, source: Source, rules: SurfaceRules) -> list[FaultMesh]:
    seismic = SurveyDataset(source.open())
    return find_surfaces(facets, seismic.live, seismic.z.size, rules)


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
