"""One member's grid and rock, under Eclipse's keywords."""

import numpy as np
import xarray as xr

from updip.datasets.grid import GridDataset, face_multipliers
from updip.datasets.rock import RockDataset
from updip.formats.eclipse.grid_file import GridFile

_KEYWORDS = {"porosity": "PORO", "permeability_i": "PERMX", "permeability_j": "PERMY", "permeability_k": "PERMZ"}


def grid_file(dataset: xr.Dataset, cells: xr.Dataset) -> GridFile:
    """Put a grid with its faults, and the rock or the facies of one member in `cells`, under Eclipse's keywords."""
    grid = GridDataset(dataset)
    values = {keyword: cells[name].values for name, keyword in _KEYWORDS.items() if name in cells}
    # No simulator knows these keywords, so they stay out of a file with rock.
    if "facies" in cells and "PORO" not in values:
        values["FACIES"] = grid.from_zone(cells["facies"].values)
        if "rock_type" in cells:
            values["ROCKTYPE"] = grid.from_zone(cells["rock_type"].values) + 1
    # NTG would scale the permeability too, which here is already that of the whole cell.
    if "PORO" in values and (RockDataset(cells).net_pore_share < 1).any():
        values["MULTPV"] = RockDataset(cells).flowing_pore_share
    for keyword, multipliers in zip(("MULTX", "MULTY", "MULTZ"), face_multipliers(dataset, cells), strict=True):
        if (multipliers != 1).any():
            values[keyword] = multipliers

    faults = np.stack([dataset["fault_i"].values, dataset["fault_j"].values])
    names = grid.fault_names or [f"F{number}" for number in range(1, faults.max() + 1)]
    return GridFile(grid.geometry, values, tuple(names), faults)
