"""Smoothing, orientation and attributes of seismic volumes."""

from updip.numerics.seismic.atlas import compute_attributes
from updip.numerics.seismic.atlas_inputs import AttributeSettings
from updip.numerics.seismic.gaussian import gaussian_smooth
from updip.numerics.seismic.horizon_extraction import along_horizon, between_horizons
from updip.numerics.seismic.layer_orthogonal import layer_orthogonal_smooth
from updip.numerics.seismic.layer_parallel import layer_parallel_smooth
from updip.numerics.seismic.reflector_shape import Sampling
from updip.numerics.seismic.structure_tensor import Orientation, estimate_orientation, estimate_tensor
from updip.numerics.seismic.variance import local_variance

__all__ = [
    "AttributeSettings",
    "Orientation",
    "Sampling",
    "along_horizon",
    "between_horizons",
    "compute_attributes",
    "estimate_orientation",
    "estimate_tensor",
    "gaussian_smooth",
    "layer_orthogonal_smooth",
    "layer_parallel_smooth",
    "local_variance",
]
