"""Numerical methods on plain arrays: no files, Dask or Prefect."""

from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice

__all__ = ["InputError", "Lattice"]
