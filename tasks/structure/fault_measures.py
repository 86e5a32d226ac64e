"""The orientation, size, throw and heave of faults, in a survey's units.

`steps` is as `index_steps` gives it. Without it, whatever needs map coordinates is NaN.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.survey import OnSurvey
from updip.numerics.structure.fault_geometry import measure_fault, strike_and_dip
from updip.tasks.structure.fault_edits import Fault

_COLUMNS = ("strike", "dip", "area", "length", "throw", "largest_throw", "heave", "top", "base", "confidence")
_UNITS = {"strike": "degrees", "dip": "degrees", "area": "m2", "length": "m", "heave": "m"}
"""The other columns are in the unit of `z`, but for the confidence, which has none."""
_LEAST_MATCHES = 8  # Fewer matched reflectors give no throw.
_LARGEST_THROW_QUANTILE = 0.95  # The very largest throws are often mismatches.
_LEAST_DIP_DEGREES = 0.1  # A level surface would have an infinite heave.


def fault_table(faults: Mapping[int, Fault], steps: np.ndarray | None, survey: OnSurvey) -> xr.Dataset:
    """Measure each fault as a whole."""
    rows = [_measures(fault, steps, survey) for fault in faults.values()]
    columns = {}
    for name in _COLUMNS:
        attrs = {} if name == "confidence" else {"units": _UNITS.get(name, survey.z_unit)}
        columns[name] = ("fault", np.array([row[name] for row in rows], float), attrs)
    numbers = np.array(list(faults), np.int32)
    names = np.array([fault.name for fault in faults.values()], str)
    return xr.Dataset(columns, {"fault": numbers, "name": ("fault", names)})


def vertex_measures(faults: Mapping[int, Fault], steps: np.ndarray | None, survey: OnSurvey) -> dict[str, xr.Variable]:
    """Give the throw and the heave at the vertices of all the faults."""
    throw = np.concatenate([[], *(fault.vertex_throw for fault in faults.values())])
    heave = np.full(throw.size, np.nan)
    if steps is not None and faults:
        normals = np.concatenate([fault.mesh.point_normals for fault in faults.values()])
        _, dip = strike_and_dip(normals, steps)
        heave = _heave(throw / survey.sample_interval, dip, steps)
    return {
        "vertex_throw": xr.Variable("vertex", throw, {"units": survey.z_unit}),
        "vertex_heave": xr.Variable("vertex", heave, {"units": "m"}),
    }


def _measures(fault: Fault, steps: np.ndarray | None, survey: OnSurvey) -> dict[str, float]:
    row = dict.fromkeys(_COLUMNS, np.nan)
    throws = fault.match_throws[np.isfinite(fault.match_throws)]
    if throws.size >= _LEAST_MATCHES:
        row["throw"] = float(np.median(throws))
        row["largest_throw"] = float(np.quantile(np.abs(throws), _LARGEST_THROW_QUANTILE))
    if steps is not None:
        row["strike"], row["dip"], row["area"], row["length"] = measure_fault(fault.mesh, steps)
        row["heave"] = float(_heave(row["throw"] / survey.sample_interval, row["dip"], steps))
    levels = np.clip(fault.mesh.points[:, 2], 0, survey.z.size - 1)
    row["top"] = survey.from_samples(levels.min())
    row["base"] = survey.from_samples(levels.max())
    row["confidence"] = fault.mesh.confidence
    return row


def _heave(throw_samples: np.ndarray | float, dip_degrees: np.ndarray | float, steps: np.ndarray) -> np.ndarray:
    metres_per_sample = steps[2, 2]
    return throw_samples * metres_per_sample / np.tan(np.radians(np.maximum(dip_degrees, _LEAST_DIP_DEGREES)))
