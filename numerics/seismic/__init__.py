"""Smoothing, orientation and attributes of seismic volumes."""

from updip.numerics.seismic.gaussian import gaussian_smooth
from updip.numerics.seismic.layer_parallel import layer_parallel_smooth
from updip.numerics.seismic.structure_tensor import Orientation, dip_and_azimuth, estimate_orientation
from updip.numerics.seismic.variance import local_variance

__all__ = [
    "Orientation",
    "dip_and_azimuth",
    "estimate_orientation",
    "gaussian_smooth",
    "layer_parallel_smooth",
    "local_variance",
]
