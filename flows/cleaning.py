"""The name under which release b2ee2c6 had `updip.flows.running.cleaning`, which programs may still import."""

from updip.flows.running.cleaning import clean

__all__ = ["clean"]
