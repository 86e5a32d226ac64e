"""One member's rock on the simulation grid, block by block."""

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.grid import (
    CELLS,
    face_multipliers,
    faults_from_dataset,
    own_grid,
    own_structure,
    rock_from_dataset,
    rock_to_dataset,
)
from updip.numerics.grids.coarsening import block_numbers, block_sums, coarse_faults, coarse_multipliers
from updip.numerics.grids.upscaling import POWERS, permeability_tensor, power_mean, upscale_permeability


def upscale_member(fine: xr.Dataset, coarse: xr.Dataset, rock: xr.Dataset) -> xr.Dataset:
    edges, method = [coarse[f"edges_{name}"].values for name in CELLS], coarse.attrs["upscaling"]["method"]
    fine = own_grid(fine, rock)
    structure = _structure(fine, coarse, edges) if "shift" in rock else xr.Dataset()
    coarse, (porosity, permeability) = own_grid(coarse, structure), rock_from_dataset(rock)
    volume = fine["bulk_volume"].values
    bulk = coarse["bulk_volume"].values
    pores = np.bincount(block_numbers(coarse["owner"].values, edges[2]).ravel(), (porosity * volume).ravel(), bulk.size)
    # An inactive cell would cut a block in two. It copies its nearest neighbour, and the block is then scaled down.
    active, sizes, extras = fine["active"].values, fine["cell_size"].values.astype(float), {}
    nearest = ndimage.distance_transform_edt(~active, return_distances=False, return_indices=True)
    permeability, whole = permeability[:, *nearest], sizes.prod(axis=0) + 1e-9
    if method in ("global", "sealed"):
        found = upscale_permeability(permeability, sizes, edges)
    elif method == "periodic":
        tensor = permeability_tensor(permeability, sizes, edges)
        found = np.einsum("aa...->a...", tensor)
        extras = {f"permeability_{CELLS[a]}{CELLS[b]}": tensor[a, b] for a, b in ((0, 1), (0, 2), (1, 2))}
    else:
        power = POWERS.get(method, coarse.attrs["upscaling"]["power"])
        found = np.array([power_mean(each, whole, edges, power) for each in permeability])
    share = np.maximum(block_sums(whole * active, edges) / block_sums(whole, edges), 0.1)
    extras = {name: share * each for name, each in extras.items()}
    for axis, name in enumerate(f"multiplier_{each}" for each in "ij" if f"multiplier_{each}" in rock):
        # Weighted by the flow, since only the sands' seal matters.
        both = coarse_multipliers(face_multipliers(fine, rock)[axis], edges, axis, permeability[axis] * whole)
        extras[name] = np.divide(both, coarse[name].values, out=np.ones(both.shape), where=coarse[name].values > 0)
    upscaled = rock_to_dataset(
        np.divide(pores.reshape(bulk.shape), bulk, out=np.zeros_like(bulk), where=bulk > 0), share * found
    )
    upscaled = upscaled.assign({name: (CELLS, each.astype(np.float32)) for name, each in extras.items()})
    return upscaled.assign(structure.data_vars)


def _structure(fine: xr.Dataset, coarse: xr.Dataset, edges: list[np.ndarray]) -> xr.Dataset:
    """The member's own, in the blocks that all members share."""
    owner = coarse["owner"].values.ravel()
    shift = [np.bincount(owner, each) / np.bincount(owner) for each in fine["shift"].values.reshape(-1, 2).T]
    multipliers = [coarse_multipliers(fine[f"multiplier_{name}"].values, edges, n) for n, name in enumerate("ij")]
    faults = coarse_faults(faults_from_dataset(fine), edges)
    return own_structure(coarse, faults, multipliers, np.transpose(shift).reshape(*coarse["x"].shape, 2))
