"""Stage `ant_tracking`: from seismic to numbered, triangulated fault surfaces."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import dask
import numpy as np
import xarray as xr

from updip.datasets.survey import AXES, AttributesDataset, SurveyDataset
from updip.datasets.typed import Datasets
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.seismic.structure_tensor import Orientation
from updip.numerics.structure.ant_controls import AntControls, allowed_planes
from updip.numerics.structure.ant_tracking import ant_halo, full_pheromone, track_ants
from updip.numerics.structure.fault_evidence import EVIDENCE_HALO, attribute_evidence, fault_evidence
from updip.numerics.structure.fault_geometry import in_sectors, strike_and_dip
from updip.numerics.structure.fault_mesh import FaultMesh
from updip.numerics.structure.fault_surfaces import PHEROMONE_AS_EVIDENCE, SurfaceRules, find_surfaces
from updip.numerics.structure.pheromone import Deposits, Facets
from updip.tasks.imports.fault_volumes import index_steps, painted_faults
from updip.tasks.imports.import_seismic import Seismic, import_survey
from updip.tasks.imports.survey_checks import check_is_large_enough
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.chunks import painted_volume
from updip.tasks.runtime.blocks.halos import Block, blocks_of, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.ant_parameters import AntTracking
from updip.tasks.structure.exports import export_faults
from updip.tasks.structure.line_faults import Ribbon


class _Volumes(NamedTuple):
    """What the agents read."""

    seismic: Source
    attributes: Source
    likelihood: Source | None


def run(parameters: AntTracking, context: Context) -> Outcome:
    source = context.inputs["conditioned"]
    seismic = SurveyDataset(source.open())
    metres_per_sample = AttributesDataset(context.inputs["attributes"].open()).metres_per_sample
    steps = index_steps(seismic.data, metres_per_sample, parameters.key_needing_map)
    notes = Notes()
    volumes = _Volumes(source, context.inputs["attributes"], None)
    if parameters.cube:
        volumes = volumes._replace(likelihood=import_survey(parameters.cube, context, "likelihood", notes))

    if seismic.is_line:
        ribbon = Ribbon(seismic.map_shape.index(1))
        meshes, pheromone = _walk(parameters, _widened(volumes, ribbon, context), None, context)
        meshes = [ribbon.narrowed(mesh) for mesh in meshes]
        pheromone = ribbon.middle(pheromone)
    else:
        is_wanted = None if steps is None else partial(_has_wanted_orientation, parameters, steps)
        meshes, pheromone = _walk(parameters, volumes, is_wanted, context)

    faults = painted_faults(dict(enumerate(meshes, start=1)), source)
    figures = {"Fault surfaces": faults.count, "Samples on faults": int(faults.samples.sum())}
    dataset = faults.data.assign(pheromone=(AXES, pheromone))
    return Outcome({"faults": dataset}, figures, notes.warnings, parameters.from_preset)


def _widened(volumes: _Volumes, ribbon: Ribbon, context: Context) -> _Volumes:
    def stored(name: str, source: Source) -> Source:
        return context.scratch(f"wide {name}", ribbon.widened(source.chunked()))

    likelihood = volumes.likelihood and stored("likelihood", volumes.likelihood)
    return _Volumes(stored("seismic", volumes.seismic), stored("attributes", volumes.attributes), likelihood)


def _walk(
    parameters: AntTracking, volumes: _Volumes, is_wanted: Callable[[np.ndarray], np.ndarray] | None, context: Context
) -> tuple[list[FaultMesh], Any]:
    """Release the agents. Gives the surfaces, and the pheromone as a Dask array."""
    seismic = SurveyDataset(volumes.seismic.chunked())
    chunks = chunks_of(volumes.seismic, "amplitude")
    measure = partial(_evidence, parameters.attribute, volumes)
    if volumes.likelihood:
        values = volumes.likelihood.chunked()["amplitude"]
        least, greatest = dask.compute(values.min(), values.max())
        measure = partial(_given_evidence, volumes, float(least), float(greatest))
    measured = map_blocks(measure, blocks_of(seismic.shape, chunks, EVIDENCE_HALO))
    evidence = context.scratch("evidence", xr.Dataset({"evidence": measured.volume("evidence", chunks)}))

    for number, controls in enumerate(parameters.passes):
        context.say("releasing the ants")
        seed = int(context.seed(number).generate_state(1)[0])
        track = partial(_track, evidence, volumes.attributes, controls, allowed_planes(controls, is_wanted), seed)
        blocks = blocks_of(seismic.shape, chunks, ant_halo(controls))
        deposits = [dask.delayed(partial(track, block))() for block in blocks]
        facets = dask.delayed(_thin)(deposits, full_pheromone(controls)).persist()
        pheromone = painted_volume(Facets.painted, facets, seismic.amplitude.data, "f4") * seismic.live[:, :, None]
        if number + 1 < len(parameters.passes):
            evidence = context.scratch("tracks", xr.Dataset({"evidence": (AXES, pheromone * PHEROMONE_AS_EVIDENCE)}))

    context.say("making surfaces")
    return dask.delayed(_surfaces)(facets, volumes.seismic, parameters.rules).compute(), pheromone


def orientation_of(attributes: Source, block: Block) -> Orientation:
    """Read the layers' slopes in a block, with its halo."""
    return Orientation(block.read(attributes, "inline_slope"), block.read(attributes, "crossline_slope"))


def _has_wanted_orientation(parameters: AntTracking, steps: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Say which planes pass the study's filters of strike and dip."""
    strike, dip = strike_and_dip(normals, steps)
    sectors = parameters.strike_sectors_degrees or [(0, 180)]
    least_dip, greatest_dip = parameters.dip_range_degrees or (0, 90)
    return in_sectors(strike, sectors) & (dip >= least_dip) & (dip <= greatest_dip)


def _evidence(name: str, volumes: _Volumes, block: Block) -> Iterator[tuple[str, np.ndarray]]:
    live = block.read(volumes.seismic, "live")
    if name == "amplitude":
        orientation = orientation_of(volumes.attributes, block)
        yield "evidence", fault_evidence(block.read(volumes.seismic, name), orientation, live)
    else:
        lowest_value = -1 if name == "chaos" else 0
        yield "evidence", attribute_evidence(block.read(volumes.attributes, name), lowest_value, live)


def _given_evidence(volumes: _Volumes, least: float, greatest: float, block: Block) -> Iterator[tuple[str, np.ndarray]]:
    """Turn the user's likelihood into evidence, whatever its scale."""
    assert volumes.likelihood
    if greatest <= least:
        raise InputError("Every sample of ant_tracking.cube has the same value, so it shows no fault.")
    likelihood = (block.read(volumes.likelihood, "amplitude") - least) / (greatest - least)
    yield "evidence", attribute_evidence(likelihood, 0, block.read(volumes.seismic, "live"))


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


def _check_same_samples(cube: Seismic, seismic: xr.Dataset) -> None:
    own = cube.geometry()
    for axis in AXES:
        if not np.array_equal(own[axis], seismic[axis]):
            spans = [
                f"{each.size} from {each.values[0]:g} to {each.values[-1]:g}" for each in (own[axis], seismic[axis])
            ]
            raise InputError(
                f"{cube.path}: must lie on the samples of the seismic. Along {axis} it has {spans[0]}, and the seismic "
                f"{spans[1]}. Give ant_tracking.cube the same ranges, or export it again."
            )


def _check_inputs(ant_tracking: AntTracking, seismic: Seismic, previews: Datasets) -> None:
    check_is_large_enough(seismic.scan())
    if ant_tracking.cube:
        _check_same_samples(ant_tracking.cube, previews["seismic"])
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
