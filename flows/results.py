"""The name under which release b2ee2c6 had `updip.flows.running.results`, which programs may still import."""

from updip.flows.running.results import published_entries

__all__ = ["published_entries"]
