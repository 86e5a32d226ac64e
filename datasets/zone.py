"""The stratigraphic box in which the facies are modelled."""

import numpy as np

from updip.datasets.grid import CELLS, faults_from_dataset
from updip.datasets.typed import TypedDataset, units_of
from updip.numerics.lattice import Lattice
from updip.numerics.structure.fault_traces import FaultFaces

LEVELS = ("i", "j", "level")
"""The axes of the seismic in the zone. Its levels run evenly from top to base, and on a little above and below."""

_TWO_WAY_MS = 2000  # The two-way time, in ms, of one second of travel.


class ZoneDataset(TypedDataset):
    """The dataset `zone`: columns (i, j) on a subset of the traces, each cut into the same number of layers k.

    - Over (i, j): `top_time` and `base_time` in ms; `active`; `reliable`, where a horizon was picked and the seismic
      is used; `fault_i` and `fault_j`; and the coordinates `x`, `y`, `inline` and `crossline`.
    - Also over (i, j), in ms: `top_misfit` and `base_misfit`, each surface less its picks or NaN where it has none;
      and `top_gap_error` and `base_gap_error`, the standard deviations of what was interpolated.
    - `fault_point` (point, i_j_time) and `fault_point_number` (point): the faults' samples within the zone.
    - `amplitude`, and `time` in ms, over (i, j, level).
    - Over (i, j, k), the blocked logs: `well_facies` (-1 away from wells), `well_porosity`, `well_log10_permeability`.
    - Over `well`, for those that cross the whole zone: `well_x` and `well_y` at its middle, `well_top_time`,
      `well_top_depth`, `well_overburden_velocity`, `well_zone_velocity`, `well_reach` (how far it runs sideways),
      `well_base_x`, `well_base_y` and `well_base_depth`.
    - If the study inverts for impedance: `log_impedance` (i, j, k), `level_log_impedance` (i, j, level),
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
    def mean_layer_m(self) -> float:
        """The mean thickness of a layer, at the wells' velocity."""
        velocity = float(self.data["well_zone_velocity"].mean())
        return self.mean_thickness_ms * velocity / _TWO_WAY_MS / self.data.sizes["k"]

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
