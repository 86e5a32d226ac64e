"""Ensemble smoothers and forecast percentiles."""
