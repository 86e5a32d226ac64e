"""Comparing geological scenarios by their seismic patterns."""

from updip.numerics.scenarios.descriptors import Describer
from updip.numerics.scenarios.distances import pyramid_distances
from updip.numerics.scenarios.probabilities import rejection_probabilities, screen_scenarios

__all__ = ["Describer", "pyramid_distances", "rejection_probabilities", "screen_scenarios"]
