"""The posterior of facies and porosity given seismic and wells, and adaptive spatial resampling (ASR) of it."""

from updip.numerics.posterior.image_posterior import draw_member, posterior_of_image

__all__ = ["draw_member", "posterior_of_image"]
