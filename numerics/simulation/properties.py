"""The fluids' properties in every cell, from tables packed for the kernels."""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.model import Model

# Columns of `Cells.flow`, which fills one cache line. The non-wetting fluid's column follows the wetting one's.
MOBILITY, SHRINKAGE, FLUIDITY, CAPILLARY, ROOM = 0, 2, 4, 6, 7
# Columns of `Cells.drive`. The slopes are by pressure: that of the mobility times 1 / B, and that of ln(1 / B).
PRESSURE, DENSITY, FLOW_SLOPE, VOLUME_FACTOR, COMPRESSIBILITY, ROOM_SLOPE = 0, 2, 4, 6, 8, 10
_LEAST_SHARE = 1e-3
"""Of a table's value, below which it is not extrapolated."""


class Tables(NamedTuple):
    pvt: np.ndarray
    """The `pieces` of all phases: wetting, non-wetting and connate, for one fluid region after another."""
    pvt_start: np.ndarray
    density: np.ndarray
    rock: np.ndarray
    """The compressibility and its reference pressure, by fluid region."""
    curves: np.ndarray
    """Rows of a saturation, the three curves there, and their slopes. Each region's run from 0 to beyond 1."""
    wetting_is_reference: bool


class Cells(NamedTuple):
    flow: np.ndarray
    drive: np.ndarray
    row: np.ndarray
    """Of `Tables.curves`, where the search for the cell's saturation starts."""
    region: np.ndarray
    pore_volume: np.ndarray
    connate: np.ndarray
    """The surface volume of the water that does not flow."""


def pack(model: Model, pressure: np.ndarray) -> tuple[Tables, Cells]:
    """`pressure` is that at the start."""
    phases = [
        phase for each in model.fluids for phase in (each.wetting, each.non_wetting, each.connate_water or each.wetting)
    ]
    pieces, curves = [phase.pieces() for phase in phases], []
    for table in model.curves:
        knots = np.union1d(table.saturation, [0, 2])
        values = np.array(
            [np.interp(knots, table.saturation, each) for each in (table.wetting, table.non_wetting)]
            + [np.interp(knots, table.saturation, table.capillary_pressure)]
        )
        curves.append(np.vstack([knots, values, np.pad(np.diff(values) / np.diff(knots), ((0, 0), (0, 1)))]).T)
    tables = Tables(
        np.concatenate(pieces),
        np.cumsum([0, *map(len, pieces)]),
        np.array([phase.surface_density for phase in phases], float),
        np.array([(each.rock_compressibility, each.rock_reference_pressure) for each in model.fluids], float),
        np.ascontiguousarray(np.concatenate(curves)),
        model.phases[0] == "oil",
    )
    each_cell = np.zeros(model.size, np.int32)
    cells = Cells(
        np.zeros((model.size, 8)),
        np.zeros((model.size, 11)),
        (each_cell + np.cumsum([0, *map(len, curves)])[model.rock_region]).astype(np.int32),
        (each_cell + model.fluid_region).astype(np.int32),
        model.pore_volume.astype(float),
        np.zeros(model.size),
    )
    if np.any(model.connate_water):
        _fill_connate(tables, cells, pressure, each_cell + np.asarray(model.connate_water, float))
    return tables, cells


@inner_kernel
def phase_at(tables: Tables, number: int, pressure: float) -> tuple[float, float, float, float]:
    """1 / B, its slope, 1 / (B mu) and its slope, for phase `number` of the packed ones."""
    pvt, n = tables.pvt, tables.pvt_start[number]
    while n + 1 < tables.pvt_start[number + 1] and pressure >= pvt[n + 1, 0]:
        n += 1
    d = pressure - pvt[n, 0]
    return (
        max(pvt[n, 1] + d * (pvt[n, 2] + d * pvt[n, 3]), _LEAST_SHARE * pvt[n, 1]),
        pvt[n, 2] + 2 * d * pvt[n, 3],
        max(pvt[n, 4] + d * (pvt[n, 5] + d * pvt[n, 6]), _LEAST_SHARE * pvt[n, 4]),
        pvt[n, 5] + 2 * d * pvt[n, 6],
    )


@inner_kernel
def find_row(curves: np.ndarray, row: int, saturation: float) -> int:
    """The row whose interval holds a saturation between 0 and 1, from any row of the same region."""
    while saturation < curves[row, 0]:
        row -= 1
    while saturation >= curves[row + 1, 0]:
        row += 1
    return row


@inner_kernel
def curves_at(curves: np.ndarray, row: int, saturation: float) -> tuple[float, float, float]:
    """Both relative permeabilities and the capillary pressure."""
    d = saturation - curves[row, 0]
    return (
        max(curves[row, 1] + d * curves[row, 4], 0.0),
        max(curves[row, 2] + d * curves[row, 5], 0.0),
        curves[row, 3] + d * curves[row, 6],
    )


@inner_kernel
def _pores(tables: Tables, cells: Cells, cell: int, pressure: float) -> tuple[float, float]:
    compressibility = tables.rock[cells.region[cell], 0]
    x = compressibility * (pressure - tables.rock[cells.region[cell], 1])
    return cells.pore_volume[cell] * (1 + x + x * x / 2), cells.pore_volume[cell] * compressibility * (1 + x)


@inner_kernel
def _fill_connate(tables: Tables, cells: Cells, pressure: np.ndarray, share: np.ndarray) -> None:
    for cell in range(pressure.size):
        shrinkage = phase_at(tables, 3 * cells.region[cell] + 2, pressure[cell])[0]
        cells.connate[cell] = share[cell] * _pores(tables, cells, cell, pressure[cell])[0] * shrinkage


@inner_kernel
def evaluate(tables: Tables, cells: Cells, pressure: np.ndarray, saturation: np.ndarray) -> None:
    """Fill `cells.flow` and `cells.drive`."""
    flow, drive = cells.flow, cells.drive
    for cell in range(saturation.size):
        row = find_row(tables.curves, cells.row[cell], saturation[cell])
        cells.row[cell] = row
        wetting, non_wetting, capillary = curves_at(tables.curves, row, saturation[cell])
        lowest = pressure[cell] if tables.wetting_is_reference else pressure[cell] - capillary
        for phase in range(2):
            number, own = 3 * cells.region[cell] + phase, lowest + phase * capillary
            shrinkage, slope, conductance, conductance_slope = phase_at(tables, number, own)
            relative, factor = non_wetting if phase else wetting, 1 / shrinkage
            flow[cell, MOBILITY + phase] = relative * conductance * factor
            flow[cell, SHRINKAGE + phase] = shrinkage
            flow[cell, FLUIDITY + phase] = conductance * factor
            drive[cell, PRESSURE + phase] = own
            drive[cell, DENSITY + phase] = tables.density[number] * shrinkage
            drive[cell, FLOW_SLOPE + phase] = relative * conductance_slope
            drive[cell, VOLUME_FACTOR + phase] = factor
            drive[cell, COMPRESSIBILITY + phase] = slope * factor
        room, room_slope = _pores(tables, cells, cell, pressure[cell])
        if cells.connate[cell] > 0:
            shrinkage, slope, _, _ = phase_at(tables, 3 * cells.region[cell] + 2, pressure[cell])
            room -= cells.connate[cell] / shrinkage
            room_slope += cells.connate[cell] * slope / shrinkage**2
        flow[cell, CAPILLARY], flow[cell, ROOM], drive[cell, ROOM_SLOPE] = capillary, room, room_slope
