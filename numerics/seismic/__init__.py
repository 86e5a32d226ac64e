"""Smoothing, orientation and attributes of seismic volumes."""
