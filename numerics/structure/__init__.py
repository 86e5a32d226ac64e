"""Faults and horizons."""

from updip.numerics.structure.ant_tracking import AntControls
from updip.numerics.structure.fault_surfaces import extract_faults
from updip.numerics.structure.fault_traces import FaultFaces
from updip.numerics.structure.horizons import extract_horizons

__all__ = ["AntControls", "FaultFaces", "extract_faults", "extract_horizons"]
