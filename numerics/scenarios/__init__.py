"""Comparing geological scenarios by their seismic patterns."""

from updip.numerics.scenarios.pattern_histograms import count_patterns, pyramid_distances
from updip.numerics.scenarios.probabilities import screen_scenarios

__all__ = ["count_patterns", "pyramid_distances", "screen_scenarios"]
