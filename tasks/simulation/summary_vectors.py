"""The Eclipse-style summary vectors that every member reports, whichever engine ran it."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.formats.decks.unit_systems import METRIC, UnitSystem

Vectors = dict[str, np.ndarray]
"""Summary vectors by name, in SI, at the start and at the end of each period."""


def vectors_from_flow(summary: xr.DataArray, units: UnitSystem, well_names: Mapping[str, str]) -> Vectors:
    """Convert OPM Flow's summary. `well_names` gives the study's name for each well that the deck had to rename."""
    vectors = {}
    for name, values in zip(summary["vector"].values.tolist(), summary.values.T, strict=True):
        keyword, _, well = name.partition(":")
        values = values * units.of_vector(name)[0]
        # Flow reports nothing at the start, and a pressure of zero for a well that is shut.
        if keyword in ("WBHP", "FPR"):
            values = np.r_[np.nan, np.where(values > 0, values, np.nan)]
        else:
            values = np.r_[0, values]
        if well:
            name = f"{keyword}:{well_names.get(well, well)}"
        vectors[name] = values
    # The oil in place at the start is that at the first report, with what had left by then.
    vectors["FOIP"][0] = vectors["FOIP"][1] + vectors["FOPT"][1]
    if {"FGIP", "FGPT", "FGIT"} <= vectors.keys():
        vectors["FGIP"][0] = vectors["FGIP"][1] + vectors["FGPT"][1] - vectors["FGIT"][1]
    return vectors


def reported_vectors(
    found: Vectors, dates: np.ndarray, injected_phases: Mapping[str, str | None], has_gas: bool
) -> Vectors:
    """Choose the vectors that a member keeps. Rates are the periods' averages, so that they add up to the totals.

    `injected_phases` lists every well of the plan, with None for a producer.
    """
    times = (dates - dates[0]) / np.timedelta64(1, "s")
    produced = ["OP", "WP"]
    field_streams = ["OP", "WP", "WI"]
    if has_gas:
        produced.append("GP")
        field_streams += ["GP", "GI"]

    vectors = _totals_and_rates(found, times, "F", field_streams)
    vectors["FPR"] = found["FPR"]
    vectors["FOIP"] = found["FOIP"]
    if has_gas:
        vectors["FGIP"] = found["FGIP"]
    for well, phase in injected_phases.items():
        streams = [f"{phase[0].upper()}I"] if phase else produced
        vectors |= _totals_and_rates(found, times, "W", streams, f":{well}")
        vectors[f"WBHP:{well}"] = found.get(f"WBHP:{well}", np.full(times.size, np.nan))
    return vectors


def _totals_and_rates(found: Vectors, times: np.ndarray, prefix: str, streams: list[str], suffix: str = "") -> Vectors:
    """Give the vectors of the field or of one well. A stream is a keyword's middle, such as "OP" for oil produced."""
    vectors = {}
    for stream in streams:
        # A well that never opens has no vectors of its own.
        vectors[f"{stream}T"] = found.get(f"{prefix}{stream}T{suffix}", np.zeros(times.size))
    for stream in streams:
        vectors[f"{stream}R"] = np.r_[0, np.diff(vectors[f"{stream}T"]) / np.diff(times)]
    if "OP" in streams:
        vectors["WCT"] = vectors["WPR"] / np.maximum(vectors["OPR"] + vectors["WPR"], 1e-30)
    if "GP" in streams:
        vectors["GOR"] = np.where(vectors["OPR"] > 0, vectors["GPR"] / np.maximum(vectors["OPR"], 1e-30), 0)
    return {f"{prefix}{name}{suffix}": values for name, values in vectors.items()}


def in_metric_units(vectors: Vectors) -> tuple[np.ndarray, dict[str, str]]:
    """Gather the vectors over (date, vector) in metric units, and name the unit of each."""
    factors = []
    units = {}
    for name in vectors:
        factor, unit = METRIC.of_vector(name)
        factors.append(factor)
        units[name] = unit or "1"
    return np.column_stack(list(vectors.values())) / factors, units
