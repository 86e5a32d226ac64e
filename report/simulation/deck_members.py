"""As for a study's own simulation."""

from updip.report.simulation.simulation import pictures

__all__ = ["pictures"]
