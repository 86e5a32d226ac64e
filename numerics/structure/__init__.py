"""Faults and horizons."""
