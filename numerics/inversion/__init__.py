"""Wavelets, well ties, rock physics, and inversion for impedance and for facies."""

from updip.numerics.inversion.background import WellColumn, background_model
from updip.numerics.inversion.chains import burn_in, continue_chain
from updip.numerics.inversion.clinoforms import Clinoforms
from updip.numerics.inversion.facies_problem import InversionProblem, Likelihood
from updip.numerics.inversion.gassmann import PoreFluid, substitute_fluid
from updip.numerics.inversion.grid_inversion import invert_grid
from updip.numerics.inversion.impedance_model import Convolution, InversionWeights
from updip.numerics.inversion.layer_inversion import invert_layers
from updip.numerics.inversion.log_conditioning import backus_average
from updip.numerics.inversion.ray_bending import LinearVelocity, refracted_times
from updip.numerics.inversion.reflection_tomography import Layer, invert_reflections
from updip.numerics.inversion.refraction_tomography import fit_background, invert_refractions
from updip.numerics.inversion.rock_types import RockType, predict_rock
from updip.numerics.inversion.spatial_resampling import rejection_sample
from updip.numerics.inversion.stretching import stretch_well
from updip.numerics.inversion.time_depth import calibrate_sonic
from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.inversion.well_tie import WellAndSeismic, tie_wells
from updip.numerics.inversion.zone_seismic import ZoneSeismic

__all__ = [
    "Clinoforms",
    "Convolution",
    "InversionProblem",
    "InversionWeights",
    "Layer",
    "Likelihood",
    "LinearVelocity",
    "PoreFluid",
    "RockType",
    "Wavelet",
    "WellAndSeismic",
    "WellColumn",
    "ZoneSeismic",
    "background_model",
    "backus_average",
    "burn_in",
    "calibrate_sonic",
    "continue_chain",
    "fit_background",
    "invert_grid",
    "invert_layers",
    "invert_reflections",
    "invert_refractions",
    "predict_rock",
    "refracted_times",
    "rejection_sample",
    "stretch_well",
    "substitute_fluid",
    "tie_wells",
]
