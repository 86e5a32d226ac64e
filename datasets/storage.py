"""The model of a CO2 store: the aquifer's grid, the simulated plumes, and what seismic would show of them."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import xarray as xr

from updip.datasets.typed import TypedDataset
from updip.numerics.errors import InputError
from updip.numerics.storage.layered_aquifer import SandLayers

_CELLS = ("i", "j", "k")


class StorageGridDataset(TypedDataset):
    """A layered aquifer on square columns, all of whose cells are active.

    Stored form: that of a grid, and `sand` (i, j, k; m), each cell's thickness without the shale that the last cell of
    a layer takes in; the depths `edges` (i, j, edge; m); `layer_number` (k); `permeability` (layer; mD); `shale`
    (layer; m), the thickness beneath each sand; and the attributes `column_m`, `porosity`,
    `vertical_permeability_ratio`, `assumed` and `warnings`.
    """

    @classmethod
    def build(
        cls,
        grid: xr.Dataset,
        layers: SandLayers,
        permeability_md: Mapping[str, float],
        *,
        column_m: float,
        porosity: float,
        vertical_permeability_ratio: float,
        notes: Mapping[str, list[str]],
    ) -> Self:
        """Add the layers to a grid's dataset. `permeability_md` names them from the top down."""
        data = grid.assign(
            sand=(_CELLS, layers.sand, {"units": "m"}),
            edges=(("i", "j", "edge"), layers.edges, {"units": "m"}),
            layer_number=("k", layers.layer_number),
            permeability=("layer", list(permeability_md.values()), {"units": "mD"}),
            shale=("layer", layers.shale, {"units": "m"}),
        )
        data = data.assign_coords(layer=list(permeability_md))
        data = data.assign_attrs(
            fault_names=[],
            **notes,
            column_m=column_m,
            porosity=porosity,
            vertical_permeability_ratio=vertical_permeability_ratio,
        )
        return cls(data)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along i, j and k."""
        return self.data["active"].shape

    @property
    def x(self) -> np.ndarray:
        """The easting of each column's middle, in m, over (i, j)."""
        return self.data["x"].values

    @property
    def y(self) -> np.ndarray:
        """The northing of each column's middle, in m, over (i, j)."""
        return self.data["y"].values

    @property
    def layers(self) -> SandLayers:
        """The depths and thicknesses of the sands and the shales."""
        return SandLayers(*(self.data[name].values for name in ("edges", "sand", "layer_number", "shale")))

    @property
    def layer_names(self) -> list[str]:
        """The sands' names, from the top down."""
        return list(self.data["layer"].values.tolist())

    @property
    def permeability_md(self) -> np.ndarray:
        """The horizontal permeability of each sand."""
        return self.data["permeability"].values

    @property
    def column_m(self) -> float:
        """The side of a column."""
        return float(self.data.attrs["column_m"])

    @property
    def porosity(self) -> float:
        """The porosity of all the sands."""
        return float(self.data.attrs["porosity"])

    @property
    def vertical_permeability_ratio(self) -> float:
        """The sands' vertical permeability over their horizontal one."""
        return float(self.data.attrs["vertical_permeability_ratio"])

    @property
    def assumed(self) -> list[str]:
        """What the files left unsaid, and the readers settled."""
        return list(self.data.attrs["assumed"])

    @property
    def warnings(self) -> list[str]:
        """What building the grid left in doubt."""
        return list(self.data.attrs["warnings"])

    def column_of(self, x: np.ndarray | float, y: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Convert map coordinates to fractional indices, which are whole at the columns' middles."""
        return (x - self.x[0, 0]) / self.column_m, (y - self.y[0, 0]) / self.column_m

    def layer_named(self, name: str, key: str) -> int:
        """Number a layer from the top. `key` is where the study names it, for the error if there is no such layer."""
        if name not in self.layer_names:
            raise InputError(f"{key} names the layer {name!r}. The layers are: {', '.join(self.layer_names)}.")
        return self.layer_names.index(name)


class ByLeakageModel(TypedDataset):
    """An ensemble whose coordinate `model` (member) names the leakage model that each member was drawn from."""

    @property
    def members(self) -> list[int]:
        """The members' numbers. Those that failed leave gaps."""
        return list(self.data["member"].values.tolist())

    @property
    def models(self) -> np.ndarray:
        """Each member's model."""
        return self.data["model"].values

    @property
    def model_names(self) -> list[str]:
        """Each model once, in the order of their first members."""
        return list(dict.fromkeys(self.models.tolist()))

    def of_model(self, name: str) -> Self:
        """Select the members of one leakage model."""
        return type(self)(self.data.isel(member=self.models == name))


class PlumesDataset(ByLeakageModel):
    """The CO2 of every member, as `plumes` or as `matched_plumes`.

    Stored form, all with `member` in front: `saturation` (date, i, j, k); `mass`, and of it `residual_mass` and
    `dissolved_mass` (time, layer; t); `injected` (time; t); `edge_share`, the share of the mass in the outermost
    columns at the end; and the standard normal `deviate` (cause). `plumes` has the attribute `parameters`.
    `matched_plumes` has `modulus` (member; GPa) and `median_misfit` (iteration).
    """

    @classmethod
    def build(cls, members: xr.Dataset, models: Sequence[str], parameters: Mapping[str, Any]) -> Self:
        """Complete the stacked members with each one's model, and the table that they were run with."""
        return cls(members.assign_coords(model=("member", models)).assign_attrs(parameters=parameters))

    @classmethod
    def build_matched(cls, members: xr.Dataset, model: str, moduli: np.ndarray, misfits: Sequence[float]) -> Self:
        """Complete one model's matched members with their moduli, and the median misfit of each iteration."""
        data = members.assign(modulus=("member", moduli, {"units": "GPa"}), median_misfit=("iteration", misfits))
        return cls(data.assign_coords(model=("member", [model] * moduli.size)))

    @property
    def parameters(self) -> dict[str, Any]:
        """The table `[storage_flow]` as JSON."""
        return dict(self.data.attrs["parameters"])

    @property
    def mass(self) -> np.ndarray:
        """All the CO2, in tonnes, over (member, time, layer)."""
        return self.data["mass"].values


class ModelledPullDownDataset(ByLeakageModel):
    """The delay that each member's CO2 would cause beneath it, for a range of the CO2's bulk modulus.

    Stored form: `pull_down` (member, modulus, date, i, j; ms), its `volume` (member, modulus, date; m2 s), and the
    attribute `parameters`.
    """

    @classmethod
    def build(cls, members: xr.Dataset, models: np.ndarray, parameters: Mapping[str, Any]) -> Self:
        """Complete the stacked members with each one's model, and the table that they were modelled with."""
        return cls(members.assign_coords(model=("member", models)).assign_attrs(parameters=parameters))

    @property
    def parameters(self) -> dict[str, Any]:
        """The table `[storage_seismic]` as JSON."""
        return dict(self.data.attrs["parameters"])


class SyntheticSurveysDataset(TypedDataset):
    """One member's synthetic seismograms, with a trace for each column.

    Stored form: that of a survey, with the volumes `base`, `monitor_DATE` and `difference_DATE`; `velocity` (inline,
    crossline, depth; m/s) at the end; and the attributes `member` and `modulus_gpa`.
    """

    @classmethod
    def build(cls, volumes: xr.Dataset, member: int, modulus_gpa: float) -> Self:
        """Complete the volumes with the member and the CO2's bulk modulus that they show."""
        return cls(volumes.assign_attrs(member=member, modulus_gpa=modulus_gpa))

    @property
    def member(self) -> int:
        """The number of the member that they show."""
        return int(self.data.attrs["member"])

    def latest(self, kind: str) -> str:
        """Name the last volume of a kind, which is "monitor" or "difference"."""
        return max(str(name) for name in self.data if str(name).startswith(kind))
