"""As for a study's own simulation."""

from updip.report.stages.simulation import pictures

__all__ = ["pictures"]
