"""The grid of a voxel model."""

import numpy as np

from updip.datasets.grid import GridDataset


class VoxelGridDataset(GridDataset):
    """The dataset `grid` as `voxel_model` gives it: boxes without faults, with what the seismic says of each.

    It has, besides what every geological grid has:

    - `impedance` (i, j, k) in kg/m2/s, whose attribute `factor` is what tied it to the logs.
    - `top_depth` (i, j) in m.
    - `well_x`, `well_y`, `well_reach` and `well_mistie` (well), and `well_top` (well, xyz), in m.
    - With seismic facies, `facies_probability` (name, i, j, k), and `facies_zone` (i, j, k), which is -1 outside all.
    - The attributes `voxels`, `connected_share`, `top_horizon` and `base_horizon`.
    """

    @property
    def impedance(self) -> np.ndarray:
        """Each voxel's acoustic impedance, in kg/m2/s."""
        return self.data["impedance"].values

    @property
    def impedance_factor(self) -> float:
        """The factor by which the inverted impedance was tied to the logs."""
        return self.data["impedance"].attrs["factor"]

    @property
    def connected_share(self) -> float:
        """The share of the active voxels that lie in the largest connected body."""
        return self.data.attrs["connected_share"]

    @property
    def top_horizon(self) -> int:
        """The number of the horizon that shapes the top."""
        return self.data.attrs["top_horizon"]

    @property
    def base_horizon(self) -> int:
        """The number of the horizon that shapes the base."""
        return self.data.attrs["base_horizon"]
