"""Wavelets, well ties, rock physics and stochastic inversion."""

from updip.numerics.inversion.spatial_resampling import InversionProblem, burn_in, continue_chain
from updip.numerics.inversion.time_depth import calibrate_sonic
from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.inversion.well_tie import WellAndSeismic, tie_wells
from updip.numerics.inversion.zone_seismic import ZoneSeismic

__all__ = [
    "InversionProblem",
    "Wavelet",
    "WellAndSeismic",
    "ZoneSeismic",
    "burn_in",
    "calibrate_sonic",
    "continue_chain",
    "tie_wells",
]
