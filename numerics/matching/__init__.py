"""History matching, and forecast percentiles."""

from updip.numerics.matching.data_errors import Measurements
from updip.numerics.matching.es_mda import Nearness, es_mda_update, inflations
from updip.numerics.matching.gauss_newton import most_probable
from updip.numerics.matching.gradual_deformation import deform
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.numerics.matching.weighting import reject_members, resample_members

__all__ = [
    "Measurements",
    "Nearness",
    "deform",
    "es_mda_update",
    "inflations",
    "most_probable",
    "p90_p50_p10",
    "reject_members",
    "resample_members",
]
