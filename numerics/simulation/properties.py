"""The fluids' properties in every cell, from tables packed for the kernels."""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.fluids import SaturationTable
from updip.numerics.simulation.model import Model

# Columns of `Cells.flow`, which fills one cache line. A phase property has two: the wetting fluid's comes first.
MOBILITY = 0
SHRINKAGE = 2  # 1 / B
FLUIDITY = 4  # 1 / mu
CAPILLARY = 6
PORE_VOLUME = 7  # At the present pressure, less any immobile connate water.

# Columns of `Cells.drive`, which the pressure equation needs. Slopes are derivatives by pressure.
PRESSURE = 0
DENSITY = 2
FLOW_SLOPE = 4  # The slope of the mobility over B.
VOLUME_FACTOR = 6
COMPRESSIBILITY = 8  # The slope of ln(1 / B).
PORE_VOLUME_SLOPE = 10

_LEAST_SHARE = 1e-3  # A table is not extrapolated below this share of its value, so that properties stay positive.


class Tables(NamedTuple):
    """The PVT and saturation tables of all regions, as arrays that a kernel can take."""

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
    """Each cell's properties at its latest pressure and saturation, and the constants from which they follow."""

    flow: np.ndarray
    drive: np.ndarray
    row: np.ndarray
    """The row of `Tables.curves` at which the search for the cell's saturation starts."""
    region: np.ndarray
    pore_volume: np.ndarray
    connate: np.ndarray
    """The surface volume of the water that does not flow."""


def pack(model: Model, pressure: np.ndarray) -> tuple[Tables, Cells]:
    """Pack a model for the kernels. The initial `pressure` fixes how much connate water each cell holds."""
    phases = []
    for fluids in model.fluids:
        # Every region has three places, so one without connate water repeats a fluid that is never read there.
        phases += [fluids.wetting, fluids.non_wetting, fluids.connate_water or fluids.wetting]
    pieces = [phase.pieces() for phase in phases]
    curves = [_curve_rows(table) for table in model.curves]
    tables = Tables(
        np.concatenate(pieces),
        np.cumsum([0, *map(len, pieces)]),
        np.array([phase.surface_density for phase in phases], float),
        np.array([(each.rock_compressibility, each.rock_reference_pressure) for each in model.fluids], float),
        np.ascontiguousarray(np.concatenate(curves)),
        model.phases[0] == "oil",
    )
    zeros = np.zeros(model.size, np.int32)
    first_rows = np.cumsum([0, *map(len, curves)])
    cells = Cells(
        flow=np.zeros((model.size, PORE_VOLUME + 1)),
        drive=np.zeros((model.size, PORE_VOLUME_SLOPE + 1)),
        row=(zeros + first_rows[model.rock_region]).astype(np.int32),
        region=(zeros + model.fluid_region).astype(np.int32),
        pore_volume=model.pore_volume.astype(float),
        connate=np.zeros(model.size),
    )
    if np.any(model.connate_water):
        _fill_connate(tables, cells, pressure, zeros + np.asarray(model.connate_water, float))
    return tables, cells


def _curve_rows(table: SaturationTable) -> np.ndarray:
    """Lay out one region's rows of `Tables.curves`."""
    # With knots at 0 and beyond 1, `find_row` never leaves the region.
    knots = np.union1d(table.saturation, [0, 2])
    curves = (table.wetting, table.non_wetting, table.capillary_pressure)
    values = np.array([np.interp(knots, table.saturation, curve) for curve in curves])
    slopes = np.pad(np.diff(values) / np.diff(knots), ((0, 0), (0, 1)))
    return np.vstack([knots, values, slopes]).T


@inner_kernel
def phase_at(tables: Tables, number: int, pressure: float) -> tuple[float, float, float, float]:
    """Return 1 / B, its slope, 1 / (B mu) and its slope, for phase `number` of the packed ones."""
    pvt = tables.pvt
    piece = tables.pvt_start[number]
    while piece + 1 < tables.pvt_start[number + 1] and pressure >= pvt[piece + 1, 0]:
        piece += 1
    offset = pressure - pvt[piece, 0]
    return (
        max(pvt[piece, 1] + offset * (pvt[piece, 2] + offset * pvt[piece, 3]), _LEAST_SHARE * pvt[piece, 1]),
        pvt[piece, 2] + 2 * offset * pvt[piece, 3],
        max(pvt[piece, 4] + offset * (pvt[piece, 5] + offset * pvt[piece, 6]), _LEAST_SHARE * pvt[piece, 4]),
        pvt[piece, 5] + 2 * offset * pvt[piece, 6],
    )


@inner_kernel
def find_row(curves: np.ndarray, row: int, saturation: float) -> int:
    """Find the row whose interval holds a saturation between 0 and 1, starting from any row of the same region."""
    while saturation < curves[row, 0]:
        row -= 1
    while saturation >= curves[row + 1, 0]:
        row += 1
    return row


@inner_kernel
def curves_at(curves: np.ndarray, row: int, saturation: float) -> tuple[float, float, float]:
    """Return both relative_permeability permeabilities and the capillary pressure."""
    offset = saturation - curves[row, 0]
    return (
        max(curves[row, 1] + offset * curves[row, 4], 0.0),
        max(curves[row, 2] + offset * curves[row, 5], 0.0),
        curves[row, 3] + offset * curves[row, 6],
    )


@inner_kernel
def _pore_volume_at(tables: Tables, cells: Cells, cell: int, pressure: float) -> tuple[float, float]:
    """Return a cell's pore volume at a pressure, and its slope."""
    compressibility = tables.rock[cells.region[cell], 0]
    strain = compressibility * (pressure - tables.rock[cells.region[cell], 1])
    return cells.pore_volume[cell] * (1 + strain + strain * strain / 2), cells.pore_volume[cell] * compressibility * (
        1 + strain
    )


@inner_kernel
def _fill_connate(tables: Tables, cells: Cells, pressure: np.ndarray, share: np.ndarray) -> None:
    for cell in range(pressure.size):
        shrinkage = phase_at(tables, 3 * cells.region[cell] + 2, pressure[cell])[0]
        cells.connate[cell] = share[cell] * _pore_volume_at(tables, cells, cell, pressure[cell])[0] * shrinkage


@inner_kernel
def evaluate(tables: Tables, cells: Cells, pressure: np.ndarray, saturation: np.ndarray) -> None:
    """Fill `cells.flow` and `cells.drive` for these pressures and saturations."""
    flow = cells.flow
    drive = cells.drive
    for cell in range(saturation.size):
        row = find_row(tables.curves, cells.row[cell], saturation[cell])
        cells.row[cell] = row
        wetting, non_wetting, capillary = curves_at(tables.curves, row, saturation[cell])
        wetting_pressure = pressure[cell] if tables.wetting_is_reference else pressure[cell] - capillary
        for phase in range(2):
            number = 3 * cells.region[cell] + phase
            phase_pressure = wetting_pressure + phase * capillary
            shrinkage, slope, conductance, conductance_slope = phase_at(tables, number, phase_pressure)
            relative_permeability = non_wetting if phase else wetting
            factor = 1 / shrinkage
            flow[cell, MOBILITY + phase] = relative_permeability * conductance * factor
            flow[cell, SHRINKAGE + phase] = shrinkage
            flow[cell, FLUIDITY + phase] = conductance * factor
            drive[cell, PRESSURE + phase] = phase_pressure
            drive[cell, DENSITY + phase] = tables.density[number] * shrinkage
            drive[cell, FLOW_SLOPE + phase] = relative_permeability * conductance_slope
            drive[cell, VOLUME_FACTOR + phase] = factor
            drive[cell, COMPRESSIBILITY + phase] = slope * factor
        pore_volume, pore_volume_slope = _pore_volume_at(tables, cells, cell, pressure[cell])
        if cells.connate[cell] > 0:
            shrinkage, slope, _, _ = phase_at(tables, 3 * cells.region[cell] + 2, pressure[cell])
            pore_volume -= cells.connate[cell] / shrinkage
            pore_volume_slope += cells.connate[cell] * slope / shrinkage**2
        flow[cell, CAPILLARY] = capillary
        flow[cell, PORE_VOLUME] = pore_volume
        drive[cell, PORE_VOLUME_SLOPE] = pore_volume_slope
