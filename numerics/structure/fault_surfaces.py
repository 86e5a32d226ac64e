"""From seismic to thin, numbered fault surfaces."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from updip.numerics.checks import check_between
from updip.numerics.seismic.live_traces import live_traces
from updip.numerics.seismic.structure_tensor import Orientation, estimate_orientation
from updip.numerics.structure.ant_controls import AntControls
from updip.numerics.structure.ant_tracking import full_pheromone, track_ants
from updip.numerics.structure.facet_groups import group_facets
from updip.numerics.structure.fault_evidence import fault_evidence
from updip.numerics.structure.fault_fitting import fit_fault
from updip.numerics.structure.fault_mesh import FaultMesh, sample_table
from updip.numerics.structure.pheromone import Facets

PHEROMONE_AS_EVIDENCE = 1.6
"""The height of a perfect ridge, for the agents of a second pass."""
_FAINT, _CLEAR, _SHADOW_TRACES, _SHADED_SHARE = 0.42, 0.58, 7.0, 0.8


class SurfaceRules(NamedTuple):
    """What counts as a fault."""

    least_pheromone: float = 0.12
    """Weaker facets are ignored."""
    largest_gap: float = 18.0
    """In traces; downwards it is a third longer."""
    least_size: float = 300.0
    """In traces times samples."""
    least_confidence: float = 0.3


@dataclass(frozen=True)
class Faults:
    """The faults of a volume, as surfaces and as numbered samples."""

    meshes: list[FaultMesh]
    """From the largest."""
    fault_id: np.ndarray
    """One sample thick. Mesh `n` has the number `n + 1`, and where two cross, the larger is shown."""


def extract_faults(
    amplitude: np.ndarray,
    orientation: Orientation | None = None,
    controls: AntControls | None = None,
    rules: SurfaceRules | None = None,
    *,
    seed: int = 0,
) -> Faults:
    """Ant tracking on a whole volume, lightly smoothed along its layers. Traces of only zeros or NaN are dead."""
    (amplitude, live, _), controls = live_traces(amplitude), controls or AntControls()
    orientation = orientation or estimate_orientation(amplitude, live=live)
    deposits = track_ants(fault_evidence(amplitude, orientation, live), orientation, controls, seed=seed)
    meshes = find_surfaces(Facets.from_deposits(deposits, full_pheromone(controls)), live, amplitude.shape[2], rules)
    table, fault_id = (
        sample_table(dict(enumerate(meshes, 1)), live, amplitude.shape[2]),
        np.zeros(amplitude.shape, "i4"),
    )
    fault_id[tuple(table[:, :3].T)] = table[:, 3]
    return Faults(meshes, fault_id)


def find_surfaces(facets: Facets, live: np.ndarray, samples: int, rules: SurfaceRules | None = None) -> list[FaultMesh]:
    """The faults that the facets make up, from the largest, in a survey whose `live` traces have so many samples."""
    rules = rules or SurfaceRules()
    check_between(0, **rules._asdict())
    facets = facets.where(facets.strength >= rules.least_pheromone)
    meshes = [
        fit_fault(facets.where(group), rules.largest_gap, live, samples)
        for group in group_facets(facets, rules.largest_gap)
        if 2 * group.size * np.prod(facets.steps) >= rules.least_size
        and facets.strength[group].mean() >= rules.least_confidence
    ]
    kept = [each for each in meshes if each.size >= rules.least_size and each.confidence >= rules.least_confidence]
    return sorted(_without_shadows(kept), key=lambda each: -each.size)


def _without_shadows(meshes: list[FaultMesh]) -> list[FaultMesh]:
    """A clear fault bends the estimated dip beside it, which leaves a faint ridge of evidence a few traces away."""
    clear = KDTree(FaultMesh.joined([each for each in meshes if each.confidence >= _CLEAR]).points)

    def is_shadow(mesh: FaultMesh) -> bool:
        return np.isfinite(clear.query(mesh.points, distance_upper_bound=_SHADOW_TRACES)[0]).mean() > _SHADED_SHARE

    return [each for each in meshes if each.confidence > _FAINT or not is_shadow(each)]
