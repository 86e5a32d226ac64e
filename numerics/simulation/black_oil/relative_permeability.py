"""The relative permeabilities of a cell that may hold all three phases, and their hysteresis.

The default model weights the oil's two curves by the gas and by the water beyond the connate (Baker 1988). Stone's
first and second models (1970, 1973) are normalised as by Aziz and Settari (1979). As in OPM Flow, the first has no
least oil saturation of its own.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import lane_function
from updip.numerics.simulation.black_oil.duals import Dual, constant, value
from updip.numerics.simulation.black_oil.model import BlackOilModel
from updip.numerics.simulation.black_oil.saturation_functions import (
    KRG,
    KROG,
    KROW,
    KRW,
    PCOW,
    CellCurves,
    curve_value,
    curve_values,
    pack_curves,
)

_MODELS = ("default", "stone1", "stone2")
_DEFAULT = 0
_STONE_1 = 1
_LEAST_DISPLACING = 1e-9  # Where there is less gas and mobile water than this, the default model has no weights.
_FACTOR = 0
_SHIFT = 1
_STRETCH = 2
_NOT_SCANNING = -1.0  # No saturation is below this one.


class Permeabilities(NamedTuple):
    """All that the relative permeabilities depend on, packed for the kernels.

    `curves` has each cell twice if there is hysteresis: first for drainage, and `imbibition_offset` further on
    for imbibition.
    """

    curves: CellCurves
    connate_water: np.ndarray
    flooded: np.ndarray
    """Each cell's capillary pressure and the water's relative permeability, when it holds water alone."""
    imbibition_offset: int
    wetting_offset: int
    """The offset of the curves that the wetting phases follow."""
    three_phase_model: int
    turning_point: np.ndarray
    """The highest saturation so far, over (cell, oil or gas). Below it, the phase is on a scanning curve."""
    scanning: np.ndarray
    """Each scanning curve as factor * imbibition(shift + stretch * saturation), over (cell, oil or gas, 3)."""


def pack_permeabilities(model: BlackOilModel) -> Permeabilities:
    """Pack a model's curves, with every cell on its drainage curves."""
    curves = model.curves
    imbibition_offset = 0
    wetting_offset = 0
    if model.hysteresis:
        curves = curves.joined_with(model.hysteresis.imbibition)
        imbibition_offset = model.size
        wetting_offset = model.size if model.hysteresis.is_wetting_imbibing else 0
    packed = pack_curves(curves)
    cells = np.arange(model.size)
    return Permeabilities(
        packed,
        model.curves.scaled_end_points()["SWL"],
        np.column_stack([curve_values(packed, cells, PCOW, 1), curve_values(packed, cells + wetting_offset, KRW, 1)]),
        imbibition_offset,
        wetting_offset,
        _MODELS.index(model.three_phase_oil),
        np.full((model.size, 2), _NOT_SCANNING),
        np.zeros((model.size, 2, 3)),
    )


@lane_function
def water_permeability(rock: Permeabilities, cell: int, water: Dual) -> Dual:
    """Give the water's relative permeability."""
    return curve_value(rock.curves, cell + rock.wetting_offset, KRW, water)


@lane_function
def gas_permeability(rock: Permeabilities, cell: int, gas: Dual) -> Dual:
    """Give the gas's relative permeability."""
    return _non_wetting(rock, cell, KRG, 1, gas)


@lane_function
def _non_wetting(rock: Permeabilities, cell: int, curve: int, phase: int, saturation: Dual) -> Dual:
    curves_of = cell
    factor = 1.0
    if rock.imbibition_offset and value(saturation) < rock.turning_point[cell, phase]:
        saturation = rock.scanning[cell, phase, _SHIFT] + rock.scanning[cell, phase, _STRETCH] * saturation
        curves_of = cell + rock.imbibition_offset
        factor = rock.scanning[cell, phase, _FACTOR]
    return factor * curve_value(rock.curves, curves_of, curve, saturation)


@lane_function
def oil_permeability(rock: Permeabilities, cell: int, water: Dual, gas: Dual, krw: Dual, krg: Dual) -> Dual:
    """Give the oil's relative permeability, from the saturations and the relative permeabilities of the others."""
    connate = rock.connate_water[cell]
    mobile_water = water - connate if value(water) >= connate else constant(0.0)
    is_default = rock.three_phase_model == _DEFAULT
    # The default model reads both curves at the oil's saturation, and Stone's as if the third phase were oil too.
    beside_water = 1 - connate - mobile_water
    beside_gas = 1 - connate - gas
    if is_default:
        beside_water = beside_water - gas
        beside_gas = beside_water
    krow = _non_wetting(rock, cell, KROW, 0, beside_water)
    if value(gas) <= 0 and (is_default or rock.three_phase_model == _STONE_1):
        return krow
    krog = curve_value(rock.curves, cell + rock.wetting_offset, KROG, beside_gas)
    if is_default:
        return (gas * krog + (mobile_water + _LEAST_DISPLACING) * krow) / (gas + mobile_water + _LEAST_DISPLACING)

    highest = value(curve_value(rock.curves, cell, KROW, constant(1 - connate)))
    if highest <= 0 or min(value(beside_water), value(beside_gas)) <= 0:
        return constant(0.0)
    if rock.three_phase_model == _STONE_1:
        oil = beside_water - gas
        kro = oil * (1 - connate) / (beside_water * beside_gas) * krow * krog / highest
    else:
        kro = highest * ((krow / highest + krw) * (krog / highest + krg) - krw - krg)
    if value(kro) < 0:
        return constant(0.0)
    return kro
