"""Ensemble smoothers and forecast percentiles."""

from updip.numerics.matching.es_mda import es_mda_update, gaspari_cohn
from updip.numerics.matching.percentiles import p90_p50_p10

__all__ = ["es_mda_update", "gaspari_cohn", "p90_p50_p10"]
