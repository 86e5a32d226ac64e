"""The faults of a survey as triangulated surfaces, and the displacement across them."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.survey import AXES, OnSurvey
from updip.datasets.typed import TypedDataset
from updip.numerics.structure.fault_displacement import Displacement, all_matches, throws_of
from updip.numerics.structure.fault_mesh import FaultMesh
from updip.numerics.structure.fault_sides import PAIR

_VERTEX_VALUES = ("support", "throw", "heave")
_TABLE_COLUMNS = (
    *("system", "strike", "dip", "length", "area", "top", "base"),
    *("samples", "confidence", "throw", "largest_throw", "heave"),
)


class FaultsDataset(OnSurvey):
    """The dataset `faults`: the structural framework. The coordinate `fault` holds ascending numbers from 1.

    - (inline, crossline, z): `fault_id`, a fault's number or 0. Extracted faults also have `pheromone`.
    - (vertex): `vertex_index` (vertex, axis) in fractional indices of the survey, `vertex_fault`, and `vertex_support`,
      which is the pheromone there or NaN. `triangles` (triangle, corner) index the vertices, fault by fault.
    - (fault): `confidence` and `samples`. Imported and analysed faults have the coordinate `name`.

    The stage `fault_analysis` adds `system`, `strike`, `dip`, `length`, `area`, `top`, `base`, `throw`,
    `largest_throw` and `heave` over (fault), and `vertex_throw` and `vertex_heave`. Each states its units.
    """

    @classmethod
    def of_meshes(cls, meshes: Mapping[int, FaultMesh]) -> Self:
        """Lay out surfaces, given by ascending number. The result has no volume and no survey's coordinates yet."""
        whole = FaultMesh.joined(list(meshes.values()))
        numbers = np.array(list(meshes), np.int32)
        vertex_counts = [len(mesh.points) for mesh in meshes.values()]
        variables = {
            "vertex_index": (("vertex", "axis"), whole.points),
            "vertex_fault": ("vertex", np.repeat(numbers, vertex_counts)),
            "vertex_support": ("vertex", whole.support),
            "triangles": (("triangle", "corner"), whole.triangles.astype(np.int32)),
            "confidence": ("fault", np.array([mesh.confidence for mesh in meshes.values()], float)),
        }
        return cls(xr.Dataset(variables, {"fault": numbers, "axis": list(AXES)}))

    @property
    def count(self) -> int:
        """The number of faults."""
        return self.data.sizes["fault"]

    @property
    def numbers(self) -> np.ndarray:
        """Each fault's number in `fault_id`. Faults that were dropped leave gaps."""
        return self.data["fault"].values

    @property
    def names(self) -> list[str]:
        """Each fault's name. One that has none is called after its number, like "F7"."""
        if "name" in self.data:
            return self.data["name"].values.tolist()
        return [f"F{number}" for number in self.numbers]

    @property
    def fault_id(self) -> xr.DataArray:
        """The volume of the faults' numbers, of which only the part that is indexed gets read."""
        return self.data["fault_id"]

    @property
    def samples(self) -> np.ndarray:
        """How many samples of the survey lie on each fault."""
        return self.data["samples"].values

    @property
    def meshes(self) -> dict[int, FaultMesh]:
        """The surface of each fault along `fault`, by number. A selection of faults keeps the vertices of all."""
        points = self.data["vertex_index"].values
        support = self.data["vertex_support"].values
        triangles = self.data["triangles"].values.astype(int)
        vertex_fault = self.data["vertex_fault"].values
        triangle_fault = vertex_fault[triangles[:, 0]]
        meshes = {}
        for number in self.numbers.tolist():
            vertices = _run_of(number, vertex_fault)
            own_triangles = triangles[_run_of(number, triangle_fault)] - vertices.start
            meshes[number] = FaultMesh(points[vertices], own_triangles, support[vertices])
        return meshes

    @property
    def columns(self) -> list[xr.DataArray]:
        """What is known of each fault, in the order of a table's columns."""
        return [self.data[name] for name in _TABLE_COLUMNS if name in self.data]

    @property
    def vertex_values(self) -> dict[str, np.ndarray]:
        """What is known at the vertices of `meshes`, by name."""
        is_listed = np.isin(self.data["vertex_fault"].values, self.numbers)
        known = [name for name in _VERTEX_VALUES if f"vertex_{name}" in self.data]
        return {name: self.data[f"vertex_{name}"].values[is_listed] for name in known}


class DisplacementDataset(TypedDataset):
    """The dataset `displacement`: the pairs of horizon patches that match across the faults, fault by fault.

    - (match): `match_fault`, `match_throw`, `polarity` and `weight`. `anchor` (match, side, axis) holds the indices of
      the two patches, on the footwall and on the hanging wall.
    - (vertex): `vertex_throw`, at the vertices of the dataset `faults` that it was measured on.

    Throws are in the unit of the survey's `z`, positive where they are normal, and NaN where they are not known.
    """

    @classmethod
    def build(cls, faults: FaultsDataset, displacements: Sequence[Displacement]) -> Self:
        """Lay out the displacement of each of the faults."""
        matches = all_matches(displacements)
        interval = faults.sample_interval
        units = {"units": faults.z_unit}
        vertex_throw = np.concatenate([[], *(each.throw for each in displacements)])
        match_counts = [each.matches.size for each in displacements]
        variables = {
            "vertex_throw": ("vertex", interval * vertex_throw, units),
            "match_fault": ("match", np.repeat(faults.numbers, match_counts)),
            "match_throw": ("match", np.where(matches["is_direct"], interval * throws_of(matches), np.nan), units),
            "anchor": (("match", "side", "axis"), matches["anchor"].copy()),
            "polarity": ("match", matches["polarity"].copy()),
            "weight": ("match", matches["weight"].copy()),
        }
        return cls(xr.Dataset(variables, {"side": ["footwall", "hanging wall"], "axis": list(AXES)}))

    @property
    def match_count(self) -> int:
        """The number of matched pairs."""
        return self.data.sizes["match"]

    @property
    def matches(self) -> np.ndarray:
        """The matches as records of `PAIR`, with the fields that horizons need to cross the faults."""
        matches = np.zeros(self.match_count, PAIR)
        for name in ("anchor", "polarity", "weight"):
            matches[name] = self.data[name].values
        return matches

    @property
    def vertex_throw(self) -> np.ndarray:
        """The throw at each vertex of the faults."""
        return self.data["vertex_throw"].values

    def match_throws(self, fault: int) -> np.ndarray:
        """Give the throws of the matches across the fault with this number."""
        return self.data["match_throw"].values[_run_of(fault, self.data["match_fault"].values)]

    def match_points(self, fault: int) -> np.ndarray:
        """Give the points midway between those matches' patches, as rows of fractional indices."""
        return self.data["anchor"].values[_run_of(fault, self.data["match_fault"].values)].mean(axis=1)


def _run_of(number: int, ascending: np.ndarray) -> slice:
    """Find the stretch of an ascending array that holds a number."""
    return slice(*np.searchsorted(ascending, [number, number + 1]))
