"""What CO2 in an aquifer does to seismic, and how that is measured (Lygren et al. 2005)."""

from updip.numerics.storage.acoustics import BrineSand, pull_down_ms
from updip.numerics.storage.time_shifts import measure_time_shift

__all__ = ["BrineSand", "measure_time_shift", "pull_down_ms"]
