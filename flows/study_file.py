"""The name under which release b2ee2c6 had `updip.flows.study.file`, which programs may still import."""

from updip.flows.study.file import build_study, load_study
from updip.flows.study.model import table_model

__all__ = ["build_study", "load_study", "table_model"]
