"""Variograms, kriging, splines, Gaussian fields, pluri-Gaussian facies, object models and direct sampling."""

from updip.numerics.geostats.channels import ChannelGeometry, channel_model
from updip.numerics.geostats.continuous_sampling import simulate_values
from updip.numerics.geostats.direct_sampling import Sampler, simulate_facies
from updip.numerics.geostats.gaussian_fields import GaussianModel, gaussian_field
from updip.numerics.geostats.kriging import collocate, krige
from updip.numerics.geostats.lobes import LobeGeometry, lobe_model
from updip.numerics.geostats.normal_scores import NormalScores
from updip.numerics.geostats.plurigaussian import plurigaussian_model
from updip.numerics.geostats.splines import b_spline_surface, radial_surface
from updip.numerics.geostats.variograms import Variogram, estimate_variogram, fit_variogram

__all__ = [
    "ChannelGeometry",
    "GaussianModel",
    "LobeGeometry",
    "NormalScores",
    "Sampler",
    "Variogram",
    "b_spline_surface",
    "channel_model",
    "collocate",
    "estimate_variogram",
    "fit_variogram",
    "gaussian_field",
    "krige",
    "lobe_model",
    "plurigaussian_model",
    "radial_surface",
    "simulate_facies",
    "simulate_values",
]
