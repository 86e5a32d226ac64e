"""Gaussian fields, object models and direct sampling."""

from updip.numerics.geostats.channels import ChannelGeometry, channel_model
from updip.numerics.geostats.continuous_sampling import simulate_values
from updip.numerics.geostats.direct_sampling import Sampler, simulate_facies
from updip.numerics.geostats.gaussian_fields import gaussian_field

__all__ = ["ChannelGeometry", "Sampler", "channel_model", "gaussian_field", "simulate_facies", "simulate_values"]
