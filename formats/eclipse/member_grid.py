"""One member's grid and rock, under Eclipse's keywords."""

import numpy as np
import xarray as xr

from updip.datasets.grid import PERMEABILITIES, face_multipliers, grid_from_dataset
from updip.formats.eclipse.grid_file import GridFile


def grid_file(grid: xr.Dataset, cells: xr.Dataset) -> GridFile:
    """A grid with its faults, and the rock or the facies of one member in `cells`, under Eclipse's keywords."""
    keywords = dict(
        zip(("porosity", *PERMEABILITIES, "facies"), ("PORO", "PERMX", "PERMY", "PERMZ", "FACIES"), strict=True)
    )
    values = {keyword: cells[name].values for name, keyword in keywords.items() if name in cells}
    # No simulator knows this keyword, so it stays out of a file with rock.
    if (facies := values.pop("FACIES", None)) is not None and "porosity" not in cells:
        values["FACIES"] = facies.ravel()[grid["box_cell"].values]
    values |= {
        f"MULT{a}": each for a, each in zip("XYZ", face_multipliers(grid, cells), strict=True) if (each != 1).any()
    }
    faults = np.stack([grid["fault_i"].values, grid["fault_j"].values])
    names = grid.attrs.get("fault_names") or [f"F{number}" for number in range(1, faults.max() + 1)]
    return GridFile(grid_from_dataset(grid), values, tuple(names), faults)
