"""Numerical methods on plain arrays: no files, Dask or Prefect."""

from updip.numerics.errors import InputError

__all__ = ["InputError"]
