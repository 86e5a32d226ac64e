"""Stage `ant_tracking`: from the variance attribute to numbered fault surfaces."""

from functools import partial

import dask
import numpy as np
import xarray as xr
from pydantic import Field

from updip.formats.volume import AXES
from updip.numerics.structure.ant_tracking import EVIDENCE_HALO, AntControls, fault_evidence, track_ants
from updip.numerics.structure.fault_surfaces import (
    LEAST_PHEROMONE,
    LEAST_SURFACE_SAMPLES,
    THINNING_HALO,
    FaultPoints,
    Ridges,
    label_surfaces,
    thin_tracks,
)
from updip.tasks.runtime.blockwise import Triple, live_volume, map_with_halo, painted_volume
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_DEFAULT = AntControls()
_TRACKED = ("pheromone", "strength", "strike", "lean")


class AntTracking(Parameters):
    """Fault extraction by agents that follow discontinuities."""

    seed_spacing_samples: int = Field(_DEFAULT.seed_spacing, ge=2, le=16)
    """One agent starts in each cube of this size."""
    step_size_traces: int = Field(_DEFAULT.step_size, ge=1, le=5)
    """The length of an agent's step."""
    track_deviation_traces: float = Field(_DEFAULT.track_deviation, ge=0, le=3)
    """How far sideways an agent may move in a step."""
    least_evidence: float = Field(_DEFAULT.least_evidence, gt=0, le=1.5)
    """The mean logarithm of variance over its surroundings that makes a step legal. Lower finds subtler faults."""
    illegal_steps_allowed: int = Field(_DEFAULT.illegal_steps_allowed, ge=0, le=5)
    """How many illegal steps in a row an agent survives."""
    legal_steps_required: int = Field(_DEFAULT.legal_steps_required, ge=1, le=20)
    """An agent that makes fewer leaves no pheromone."""
    steepest_lean_traces_per_sample: float = Field(_DEFAULT.steepest_lean, gt=0, le=2)
    """Surfaces that lean further from the vertical are taken for reflectors."""
    least_pheromone: float = Field(LEAST_PHEROMONE, gt=0)
    """The pheromone that a sample needs to be part of a surface."""
    least_surface_samples: int = Field(LEAST_SURFACE_SAMPLES, ge=1)
    """Smaller surfaces are dropped."""

    @property
    def controls(self) -> AntControls:
        return AntControls(
            self.seed_spacing_samples,
            self.step_size_traces,
            float(self.track_deviation_traces),
            float(self.least_evidence),
            self.illegal_steps_allowed,
            self.legal_steps_required,
            float(self.steepest_lean_traces_per_sample),
        )


def run(parameters: AntTracking, context: Context) -> Outcome:
    variance = context.inputs["attributes"].chunked()["variance"]
    live = live_volume(context.inputs["conditioned"].chunked())
    [evidence] = map_with_halo(_evidence, [variance.data, live], EVIDENCE_HALO, 1)
    evidence = context.scratch("evidence", xr.Dataset({"evidence": (AXES, evidence)})).chunked()["evidence"].data

    context.say("releasing the ants")
    i, j, z = np.add(parameters.controls.halo, THINNING_HALO).tolist()
    track = partial(_track, parameters, int(context.seed().generate_state(1)[0]))
    volumes = zip(_TRACKED, map_with_halo(track, [evidence, live], (i, j, z), len(_TRACKED)), strict=True)
    tracked = context.scratch("tracks", xr.Dataset({name: (AXES, volume) for name, volume in volumes})).chunked()

    context.say("labelling surfaces")
    chunks = tracked["strength"].chunks or ()
    starts = [np.cumsum((0, *sizes)) for sizes in chunks]
    blocks = [tracked[name].data.to_delayed() for name in _TRACKED[1:]]
    points = [
        dask.delayed(_points)(*(each[block] for each in blocks), [starts[axis][block[axis]] for axis in range(3)])
        for block in np.ndindex(blocks[0].shape)
    ]
    table = dask.persist(dask.delayed(_label)(points, parameters.least_surface_samples))[0]
    sizes = dask.delayed(_sizes)(table).compute()
    fault_id = painted_volume(table, chunks)
    faults = xr.Dataset(
        {"fault_id": (AXES, fault_id), "pheromone": tracked["pheromone"], "samples": ("fault", sizes)},
        {**variance.coords, "fault": np.arange(1, sizes.size + 1)},
    )
    return Outcome({"faults": faults}, {"Fault surfaces": sizes.size, "Samples on faults": int(sizes.sum())})


def _evidence(_origin: Triple, variance: np.ndarray, live: np.ndarray) -> list[np.ndarray]:
    return [fault_evidence(variance, live[:, :, 0])]


def _track(
    parameters: AntTracking, seed: int, origin: Triple, evidence: np.ndarray, live: np.ndarray
) -> list[np.ndarray]:
    tracks = track_ants(evidence, parameters.controls, seed, origin)
    ridges = thin_tracks(tracks, parameters.least_pheromone)
    return [tracks.pheromone * live, ridges.strength * live, ridges.strike, ridges.lean]


def _points(strength: np.ndarray, strike: np.ndarray, lean: np.ndarray, origin: list[int]) -> FaultPoints:
    return FaultPoints.from_ridges(Ridges(strength, strike, lean), origin)


def _label(parts: list[FaultPoints], least_samples: int) -> np.ndarray:
    """Rows of three indices and a surface's number."""
    points = FaultPoints(np.concatenate([p.index for p in parts]), np.concatenate([p.normal for p in parts]))
    labels = label_surfaces(points, least_samples)
    return np.column_stack([points.index, labels])[labels > 0]


def _sizes(table: np.ndarray) -> np.ndarray:
    return np.bincount(table[:, 3])[1:]


STAGE = Stage("ant_tracking", run, needs=("precondition", "attributes"), seeded=True)
