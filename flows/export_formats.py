"""The name under which release b2ee2c6 had `updip.tools.export_formats`, which programs may still import."""

from updip.tools.export_formats import exports_of

__all__ = ["exports_of"]
