"""One member's rock on the simulation grid, block by block."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.coarse_grid import CoarseGridDataset
from updip.datasets.grid import CELLS, COLUMNS, GridDataset, face_multipliers, own_structure, rock_to_dataset
from updip.datasets.rock import RockDataset
from updip.numerics.grids.coarsening import block_sums, coarse_faults, coarse_multipliers
from updip.numerics.grids.upscaling import POWERS, permeability_tensor, power_mean, upscale_permeability

_LEAST_ACTIVE_SHARE = 0.1
_OFF_DIAGONAL = {"permeability_ij": (0, 1), "permeability_ik": (0, 2), "permeability_jk": (1, 2)}


def upscale_member(fine_grid: xr.Dataset, coarse_grid: xr.Dataset, fine_rock: xr.Dataset) -> xr.Dataset:
    """Upscale one member's rock, its fault seals and its own structure, by the coarse grid's method.

    For the method `global` this is the first step. The second needs the wells, so the simulation takes it.
    """
    rock = RockDataset(fine_rock)
    fine = GridDataset(fine_grid).for_member(fine_rock)
    coarse = CoarseGridDataset(coarse_grid)
    structure = _coarse_structure(fine, coarse) if rock.has_own_structure else xr.Dataset()
    coarse = coarse.for_member(structure)

    # An inactive cell would cut a block in two. It copies its nearest neighbour, and the block is then scaled down.
    nearest = ndimage.distance_transform_edt(~fine.active, return_distances=False, return_indices=True)
    permeability = rock.permeability[:, *nearest]
    sizes = fine.data["cell_size"].values.astype(float)
    volumes = sizes.prod(axis=0) + 1e-9
    active_share = block_sums(volumes * fine.active, coarse.edges) / block_sums(volumes, coarse.edges)
    active_share = np.maximum(active_share, _LEAST_ACTIVE_SHARE)
    diagonal, off_diagonal = _block_permeability(coarse, permeability, sizes, volumes)

    upscaled = rock_to_dataset(_block_porosity(fine, coarse, rock.porosity), active_share * diagonal)
    if rock.rock_type is not None:
        upscaled = upscaled.assign(_block_mixture(fine, coarse, rock))
    for name, values in off_diagonal.items():
        upscaled[name] = (CELLS, (active_share * values).astype(np.float32))
    for axis, letter in enumerate(COLUMNS):
        if rock.multiplier(letter) is None:
            continue
        # Weighted by the flow, since only the sands' seal matters.
        weights = permeability[axis] * volumes
        combined = coarse_multipliers(face_multipliers(fine.data, fine_rock)[axis], coarse.edges, axis, weights)
        # The coarse grid has its part of that already, and the member holds the rest.
        of_grid = coarse.data[f"multiplier_{letter}"].values
        of_member = np.divide(combined, of_grid, out=np.ones(combined.shape), where=of_grid > 0)
        upscaled[f"multiplier_{letter}"] = (CELLS, of_member.astype(np.float32))
    return upscaled.assign(structure.data_vars)


def grid_multipliers(fine: GridDataset, edges: list[np.ndarray]) -> list[np.ndarray]:
    """Upscale a grid's own transmissibility multipliers, along i and along j."""
    return [
        coarse_multipliers(fine.data[f"multiplier_{letter}"].values, edges, axis) for axis, letter in enumerate(COLUMNS)
    ]


def grid_barriers(fine: GridDataset, coarse: CoarseGridDataset) -> np.ndarray:
    """Upscale the barriers at the zones' bases, to multipliers that leave the same resistance between two blocks."""
    edges = coarse.edges
    is_in_block = np.add.reduceat(
        fine.active, edges[2][:-1], axis=2
    )  # The number of active cells in each column's part.
    tightest = np.minimum.reduceat(fine.data["multiplier_k"].values, edges[2][:-1], axis=2)
    with np.errstate(divide="ignore"):
        faces = np.maximum(is_in_block, 1)
        in_series = faces / (faces - 1 + 1 / tightest)
    # A barrier lies below the zone's lowest active cell. Side by side, the columns of a block are in parallel.
    layers = [edges[0], edges[1], np.arange(tightest.shape[2] + 1)]
    holds_rock = is_in_block > 0
    return (block_sums(in_series * holds_rock, layers) + 1e-12) / (block_sums(1.0 * holds_rock, layers) + 1e-12)


def _block_mixture(fine: GridDataset, coarse: CoarseGridDataset, rock: RockDataset) -> dict[str, Any]:
    """Find how much of each block is net, and how its net pores are shared among the rock types."""
    assert rock.rock_type is not None
    blocks = coarse.block_numbers.ravel()

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(blocks, values.ravel(), int(np.prod(coarse.shape))).reshape(coarse.shape)

    def ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
        return (part / np.maximum(whole, 1e-30)).astype(np.float32)

    bulk = fine.data["bulk_volume"].values
    pores = bulk * rock.porosity
    # A block without net rock is still of some type.
    weights = pores * np.maximum(rock.net_to_gross, 1e-6)
    types = range(len(fine.type_names))
    by_type = np.array([summed(weights * (rock.rock_type == number)) for number in types])
    quality = np.array([summed(weights * rock.quality * (rock.rock_type == number)) for number in types])
    return {
        "net_to_gross": (CELLS, ratio(summed(bulk * rock.net_to_gross), summed(bulk))),
        "net_pore_share": (CELLS, ratio(summed(pores * rock.net_to_gross), summed(pores))),
        "rock_type": (CELLS, by_type.argmax(axis=0).astype(np.int8)),
        "type_share": (("type", *CELLS), ratio(by_type, by_type.sum(axis=0))),
        "type_quality": (("type", *CELLS), ratio(quality, by_type)),
    }


def _block_porosity(fine: GridDataset, coarse: CoarseGridDataset, porosity: np.ndarray) -> np.ndarray:
    """Give each block the porosity with which it holds its cells' pore volume."""
    bulk_volume = coarse.data["bulk_volume"].values
    fine_pore_volume = porosity * fine.data["bulk_volume"].values
    pore_volume = np.bincount(coarse.block_numbers.ravel(), fine_pore_volume.ravel(), bulk_volume.size)
    return np.divide(pore_volume.reshape(coarse.shape), bulk_volume, out=np.zeros(coarse.shape), where=bulk_volume > 0)


def _block_permeability(
    coarse: CoarseGridDataset, permeability: np.ndarray, sizes: np.ndarray, volumes: np.ndarray
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Compute the tensor's diagonal over (axis, i, j, k), and its other terms by name if the method gives them."""
    if coarse.method in ("global", "sealed"):
        return upscale_permeability(permeability, sizes, coarse.edges), {}
    if coarse.method == "periodic":
        tensor = permeability_tensor(permeability, sizes, coarse.edges)
        return np.einsum("aa...->a...", tensor), {name: tensor[place] for name, place in _OFF_DIAGONAL.items()}
    power = POWERS[str(coarse.method)] if coarse.power is None else coarse.power
    return np.array([power_mean(along_axis, volumes, coarse.edges, power) for along_axis in permeability]), {}


def _coarse_structure(fine: GridDataset, coarse: CoarseGridDataset) -> xr.Dataset:
    """Carry a member's own depths and faults from its geological grid to the blocks that all members share."""
    owner = coarse.data["owner"].values.ravel()
    fine_shifts = fine.data["shift"].values.reshape(-1, 2).T  # The top's, and the base's.
    mean_shifts = [np.bincount(owner, shift) / np.bincount(owner) for shift in fine_shifts]
    shift = np.transpose(mean_shifts).reshape(*coarse.shape[:2], 2)
    faults = coarse_faults(fine.faults, coarse.edges)
    return own_structure(coarse.data, faults, grid_multipliers(fine, coarse.edges), shift)
