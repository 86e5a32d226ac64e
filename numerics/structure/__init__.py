"""Faults and horizons."""

from updip.numerics.structure.ant_controls import AntControls
from updip.numerics.structure.bodies import extract_bodies
from updip.numerics.structure.extrema import find_extrema
from updip.numerics.structure.fault_displacement import measure_displacement
from updip.numerics.structure.fault_geometry import find_systems, measure_fault
from updip.numerics.structure.fault_mesh import FaultMesh
from updip.numerics.structure.fault_patterns import sample_patterns
from updip.numerics.structure.fault_surfaces import Faults, SurfaceRules, extract_faults
from updip.numerics.structure.fault_traces import FaultFaces
from updip.numerics.structure.hexagons import Hexagons, covering_hexagons
from updip.numerics.structure.horizon_tracking import track_horizon
from updip.numerics.structure.horizons import extract_horizons
from updip.numerics.structure.pattern_evidence import Evidence, weigh_evidence
from updip.numerics.structure.pattern_prior import PatternPrior
from updip.numerics.structure.surface_fitting import fit_surface
from updip.numerics.structure.surface_following import follow_picks
from updip.numerics.structure.waveform_classes import WaveformClasses

__all__ = [
    "AntControls",
    "Evidence",
    "FaultFaces",
    "FaultMesh",
    "Faults",
    "Hexagons",
    "PatternPrior",
    "SurfaceRules",
    "WaveformClasses",
    "covering_hexagons",
    "extract_bodies",
    "extract_faults",
    "extract_horizons",
    "find_extrema",
    "find_systems",
    "fit_surface",
    "follow_picks",
    "measure_displacement",
    "measure_fault",
    "sample_patterns",
    "track_horizon",
    "weigh_evidence",
]
