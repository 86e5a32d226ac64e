"""Horizons and faults in the formats of interpretation and modelling programs."""
