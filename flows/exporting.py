"""The name under which release b2ee2c6 had `updip.tools.exporting`, which programs may still import."""

from updip.tools.exporting import export

__all__ = ["export"]
