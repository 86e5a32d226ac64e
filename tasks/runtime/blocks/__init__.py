"""Volumes as Dask arrays, computed a block at a time."""
