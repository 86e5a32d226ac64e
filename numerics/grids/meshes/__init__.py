"""Meshes that follow the faults and horizons of an image (Hale 2001; Apaza Agüero et al. 2005), in 2D or 3D."""

from updip.numerics.grids.meshes.atoms import align_atoms, split_atoms
from updip.numerics.grids.meshes.cells import Cells, delaunay_cells, voronoi_cells
from updip.numerics.grids.meshes.features import Image, enhance_edges, nominal_distances
from updip.numerics.grids.meshes.lattices import hexagonal_lattice, pseudo_regular_lattice

__all__ = [
    "Cells",
    "Image",
    "align_atoms",
    "delaunay_cells",
    "enhance_edges",
    "hexagonal_lattice",
    "nominal_distances",
    "pseudo_regular_lattice",
    "split_atoms",
    "voronoi_cells",
]
