"""Wavelets, well ties, rock physics and stochastic inversion."""
