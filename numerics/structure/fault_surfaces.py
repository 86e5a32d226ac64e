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
# A faint fault is the shadow of clear ones if most of its points lie near them.
_FAINT_CONFIDENCE = 0.42
_CLEAR_CONFIDENCE = 0.58
_SHADOW_TRACES = 7.0
_SHADED_SHARE = 0.8


class SurfaceRules(NamedTuple):
    """The rules say what counts as a fault."""

    least_pheromone: float = 0.12
    """Weaker facets are ignored."""
    largest_gap: float = 18.0
    """The widest gap within one fault, in traces. Downwards it is a third longer."""
    least_size: float = 300.0
    """The least area, in traces times samples."""
    least_confidence: float = 0.3
    """The least mean pheromone, from 0 to 1."""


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
    """Extract the faults of a whole volume by ant tracking (Pedersen, Skov, Randen and Sønneland 2005).

    Parameters
    ----------
    amplitude : (inline, crossline, z) array
        Seismic that has been lightly smoothed along its layers. Traces of only zeros or NaN are dead.
    orientation : Orientation, optional
        The slopes of the layers. By default they are estimated from the amplitude.
    controls : AntControls, optional
        How the agents walk.
    rules : SurfaceRules, optional
        What counts as a fault.
    seed : int
        It decides the directions in which agents set out.

    Returns
    -------
    Faults
        Triangulated surfaces in fractional indices, from the largest, and an int32 volume of their numbers.
    """
    amplitude, live, _ = live_traces(amplitude)
    samples = amplitude.shape[2]
    controls = controls or AntControls()
    orientation = orientation or estimate_orientation(amplitude, live=live)
    deposits = track_ants(fault_evidence(amplitude, orientation, live), orientation, controls, seed=seed)
    facets = Facets.from_deposits(deposits, full_pheromone(controls))
    meshes = find_surfaces(facets, live, samples, rules)
    i, j, z, number = sample_table(dict(enumerate(meshes, start=1)), live, samples).T
    fault_id = np.zeros(amplitude.shape, np.int32)
    fault_id[i, j, z] = number
    return Faults(meshes, fault_id)


def find_surfaces(facets: Facets, live: np.ndarray, samples: int, rules: SurfaceRules | None = None) -> list[FaultMesh]:
    """Group facets into faults, and fit a surface to each.

    Parameters
    ----------
    facets : Facets
        Those of the whole survey.
    live : (inline, crossline) array of bool
        The survey's live traces, to which the surfaces keep.
    samples : int
        The length of a trace.
    rules : SurfaceRules, optional

    Returns
    -------
    list of FaultMesh
        From the largest.
    """
    rules = rules or SurfaceRules()
    check_between(0, **rules._asdict())
    facets = facets.where(facets.strength >= rules.least_pheromone)
    meshes = []
    for group in group_facets(facets, rules.largest_gap):
        # A group is not worth fitting if it would be too small even at twice the area of its facets' cells.
        generous_size = 2 * group.size * np.prod(facets.steps)
        if generous_size < rules.least_size or facets.strength[group].mean() < rules.least_confidence:
            continue
        mesh = fit_fault(facets.where(group), rules.largest_gap, live, samples)
        if mesh.size >= rules.least_size and mesh.confidence >= rules.least_confidence:
            meshes.append(mesh)
    return sorted(_without_shadows(meshes), key=lambda each: -each.size)


def _without_shadows(meshes: list[FaultMesh]) -> list[FaultMesh]:
    """Drop the faint ridges of evidence that a clear fault leaves a few traces away, where it bends the dip field."""
    clear = [each for each in meshes if each.confidence >= _CLEAR_CONFIDENCE]
    clear_points = KDTree(FaultMesh.joined(clear).points)

    def is_shadow(mesh: FaultMesh) -> bool:
        distance, _ = clear_points.query(mesh.points, distance_upper_bound=_SHADOW_TRACES)
        return np.isfinite(distance).mean() > _SHADED_SHARE

    return [each for each in meshes if each.confidence > _FAINT_CONFIDENCE or not is_shadow(each)]
