"""Numerical methods on plain arrays: no files, Dask or Prefect."""

from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice
from updip.numerics.well_paths import minimum_curvature

__all__ = ["InputError", "Lattice", "minimum_curvature"]
