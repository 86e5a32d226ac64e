"""How much the water that a deck of oil and gas leaves out could have flowed after all."""

from collections.abc import Sequence

import numpy as np

from updip.numerics.simulation.fluids import SaturationTable, properties_at
from updip.numerics.simulation.model import Model


def connate_water_cut(model: Model, curves: Sequence[SaturationTable], start: float, lowest: float) -> float:
    """The water's share of the flow once it has expanded, and its pores have shrunk, from one pressure to the other.

    `curves` are those of water and oil, by rock region.
    """
    cuts = [0.0]
    for fluids in model.fluids:
        assert fluids.connate_water is not None
        (before, after), (_, water) = properties_at(fluids.connate_water, np.array([start, lowest]))
        _, (oil,) = properties_at(fluids.wetting, np.array([lowest]))
        growth = before / after * np.exp(fluids.rock_compressibility * (start - lowest))
        for table in (curves[region] for region in np.unique(model.rock_region)):
            mobility = water * np.interp(table.saturation[0] * growth, table.saturation, table.wetting)
            cuts.append(float(mobility / (mobility + oil * table.non_wetting[0])))
    return max(cuts)
