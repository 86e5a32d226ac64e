"""The stratigraphic box in which the facies are modelled."""

import numpy as np

from updip.datasets.grid import CELLS, faults_from_dataset
from updip.datasets.typed import TypedDataset, units_of
from updip.numerics.lattice import Lattice
from updip.numerics.structure.fault_traces import FaultFaces

LEVELS = ("i", "j", "level")
"""The axes of the seismic in the zone. Its levels run evenly from top to base, and on a little above and below."""

_THINNEST_LAYER_M = 0.01
_TWO_WAY_MS = 2000  # The two-way time, in ms, of one second of travel.


class ZoneDataset(TypedDataset):
    """The dataset `zone`: columns (i, j) on a subset of the traces, each cut into the same number of layers k.

    - `layer_zone` (k) indexes the coordinate `zone`. `layer_share` (i, j, boundary) is each layer's top, and the last
      one's base, as a share of the way down.
    - Over (i, j): `top_time` and `base_time` in ms; `active`; `reliable`, where a horizon was picked and the seismic
      is used; `fault_i` and `fault_j`; and the coordinates `x`, `y`, `inline` and `crossline`.
    - Also over (i, j), in ms: `top_misfit` and `base_misfit`, each surface less its picks or NaN where it has none;
      and `top_gap_error` and `base_gap_error`, the standard deviations of what was interpolated.
    - `fault_point` (point, i_j_time) and `fault_point_number` (point): the faults' samples within the zone.
    - `amplitude`, and `time` in ms, over (i, j, level).
    - Over (i, j, k), the blocked logs: `well_facies` and `well_type` (-1 away from wells), `well_porosity`,
      `well_log10_permeability` and `well_log_impedance`; and `well_number`, the index in the dataset `wells`.
    - With cubes of probability: `cube_probability` (cube_facies, i, j, k), which is NaN where a cube does not reach.
    - Over `well`, for those that cross the whole zone: `well_x` and `well_y` at its middle, `well_top_time`,
      `well_top_depth`, `well_overburden_velocity`, `well_zone_velocity`, `well_reach` (how far it runs sideways),
      `well_base_x`, `well_base_y` and `well_base_depth`.
    - If the study has an impedance: `log_impedance` (i, j, k), `level_log_impedance` (i, j, level),
      `impedance_response` (lag), `impedance_response_noise` and `impedance_error`.
    - The attributes `fault_names`, `top_horizon` and `base_horizon`. An end that was tracked from the wells has -1.

    If the seismic is in depth, so are all these times, in metres, and the velocities are 2000 m/s.
    """

    @property
    def shape(self) -> tuple[int, int, int]:
        """The number of cells along i, j and k."""
        i, j, k = (self.data.sizes[axis] for axis in CELLS)
        return i, j, k

    @property
    def top_time(self) -> np.ndarray:
        """The two-way time of each column's top, in ms."""
        return self.data["top_time"].values

    @property
    def base_time(self) -> np.ndarray:
        """The two-way time of each column's base, in ms."""
        return self.data["base_time"].values

    @property
    def z_unit(self) -> str:
        """The unit of the top and the base: "ms", or "m" for seismic in depth."""
        return units_of(self.data["top_time"])

    @property
    def mean_thickness_ms(self) -> float:
        """The mean two-way time from top to base."""
        return float((self.data["base_time"] - self.data["top_time"]).mean())

    @property
    def zone_names(self) -> list[str]:
        """The names of the reservoir's zones, from the top down."""
        return self.data["zone"].values.tolist()

    @property
    def layer_zone(self) -> np.ndarray:
        """The index of each layer's zone."""
        return self.data["layer_zone"].values

    def layers_of(self, zone: int) -> slice:
        """Give the layers of one zone."""
        first, past_last = np.searchsorted(self.layer_zone, [zone, zone + 1])
        return slice(int(first), int(past_last))

    @property
    def boundaries_ms(self) -> np.ndarray:
        """The time of each layer's top, and of the last one's base, after the column's top."""
        return (self.base_time - self.top_time)[:, :, None] * self.data["layer_share"].values

    @property
    def zone_shares(self) -> np.ndarray:
        """Each zone's top, and the last one's base, as a share of the way down, over (i, j, zone + 1)."""
        edges = np.searchsorted(self.layer_zone, np.arange(len(self.zone_names) + 1))
        return self.data["layer_share"].values[:, :, edges]

    def layer_at(self, i: np.ndarray, j: np.ndarray, zone: int | None, share_down: np.ndarray) -> np.ndarray:
        """Find the layer at a share of the way down through one zone, or through all, in the columns `i` and `j`."""
        layers = slice(0, self.shape[2]) if zone is None else self.layers_of(zone)
        boundaries = self.data["layer_share"].values[:, :, layers.start : layers.stop + 1]
        level = boundaries[i, j, 0] + share_down * (boundaries[i, j, -1] - boundaries[i, j, 0])
        layer = np.full(level.shape, layers.start)
        for inner in range(1, boundaries.shape[2] - 1):
            layer += boundaries[i, j, inner] <= level
        return layer

    def layer_m(self, zone: int) -> float:
        """Give the mean thickness of one zone's layers where it is present, at the wells' velocity."""
        thickness_ms = np.diff(self.boundaries_ms)[:, :, self.layers_of(zone)]
        velocity = float(self.data["well_zone_velocity"].mean())
        present_ms = thickness_ms.sum() / max((thickness_ms > 0).sum(), 1)
        return max(float(present_ms) * velocity / _TWO_WAY_MS, _THINNEST_LAYER_M)

    @property
    def lattice(self) -> Lattice:
        """Where the columns lie on the map."""
        return Lattice.fit(self.data["x"], self.data["y"])

    @property
    def traces(self) -> dict[str, np.ndarray]:
        """The columns' inlines and crosslines, with which `sel` takes them from a volume or a map."""
        return {axis: self.data[axis].values for axis in ("inline", "crossline")}

    @property
    def faults(self) -> FaultFaces:
        """The faulted faces of the columns."""
        return faults_from_dataset(self.data)

    @property
    def fault_names(self) -> list[str]:
        """The faults' names, from fault number 1."""
        return list(self.data.attrs["fault_names"])

    @property
    def well_names(self) -> list[str]:
        """The wells that cross the whole zone."""
        return self.data["well"].values.tolist()

    @property
    def has_impedance(self) -> bool:
        """Whether it holds the inverted impedance."""
        return "log_impedance" in self.data
