"""Comparing geological scenarios by their seismic patterns."""
