"""Stage `storage_seismic`: the pull-down that each member would cause, and one member's synthetic surveys."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from updip.datasets.survey import AXES, as_volume
from updip.datasets.typed import Datasets
from updip.formats.map_frame import MapFrame
from updip.numerics.errors import InputError
from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.lattice import Lattice
from updip.numerics.storage.acoustics import BrineSand, convolved_traces, pull_down_ms, regular_means
from updip.numerics.storage.comparison import roughness
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.storage.storage_parameters import StorageFlow, StorageFluids

_MODULI, _DEPTH_STEP_M, _SAMPLE_MS, _MARGIN_MS = 17, 0.5, 2.0, 60


class StorageSeismic(Parameters):
    """How [CO2 changes the seismic](methods/storage.md#seismic). The defaults suit a shallow, loose sand."""

    co2_bulk_modulus_gpa: tuple[float, float] = (0.01, 0.4)
    """The least and the greatest that its bulk modulus may be."""
    mixing: Literal["uniform", "patchy"] = "uniform"
    """Of CO2 and brine within a cell. A little CO2 slows the first much more."""
    sand_velocity_m_per_s: float = Field(2050, ge=1000, le=6000)
    """With brine."""
    sand_shear_velocity_m_per_s: float = Field(640, gt=0, le=4000)
    """Likewise."""
    mineral_bulk_modulus_gpa: float = Field(37, ge=10, le=130)
    """The grains' bulk modulus."""
    mineral_density_kg_per_m3: float = Field(2650, ge=2000, le=3500)
    """Their density."""
    brine_bulk_modulus_gpa: float = Field(2.3, ge=1, le=5)
    """Its bulk modulus."""
    shale_velocity_m_per_s: float = Field(2270, ge=1000, le=6000)
    """Between, above and below the sands."""
    shale_density_kg_per_m3: float = Field(2100, ge=1500, le=3000)
    """Likewise."""
    overburden_velocity_m_per_s: float = Field(1850, ge=1000, le=6000)
    """The mean from sea level to the aquifer. It sets the time of the top."""
    ricker_frequency_hz: float = Field(30, ge=10, le=100)
    """Of the Ricker wavelet."""
    shown_member: int | None = Field(None, ge=0)
    """Whose surveys are written, at the geometric mean of the moduli. By default, the first."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not 0 < self.co2_bulk_modulus_gpa[0] <= self.co2_bulk_modulus_gpa[1] < self.brine_bulk_modulus_gpa:
            raise ValueError("co2_bulk_modulus_gpa must rise from above 0 to below the brine's")
        return self

    @property
    def moduli(self) -> np.ndarray:
        return np.unique(np.geomspace(*self.co2_bulk_modulus_gpa, _MODULI).round(8))

    def sand(self, porosity: float, fluids: StorageFluids) -> BrineSand:
        speeds = self.sand_velocity_m_per_s, self.sand_shear_velocity_m_per_s
        mineral = 1e9 * self.mineral_bulk_modulus_gpa, self.mineral_density_kg_per_m3
        sand = BrineSand(*speeds, porosity, *mineral, 1e9 * self.brine_bulk_modulus_gpa, fluids.brine_density_kg_per_m3)
        try:
            sand.with_co2(np.ones(1), 1e9 * self.co2_bulk_modulus_gpa[0], fluids.co2_density_kg_per_m3)
        except ValueError as error:
            raise InputError(f"storage_seismic: {error}. Check the sand's velocities.") from None
        return sand


@dataclass(frozen=True)
class Earth:
    """The aquifer as sound sees it. Saturations are over (..., i, j, k), and moduli in GPa."""

    grid: Source
    settings: StorageSeismic
    fluids: StorageFluids

    @classmethod
    def of(cls, context: Context, settings: StorageSeismic | None = None) -> Self:
        inputs = context.inputs
        settings = settings or StorageSeismic.model_validate(inputs["modelled_pull_down"].open().attrs["parameters"])
        fluids = StorageFluids.model_validate(inputs["plumes"].open().attrs["parameters"]["fluids"])
        return cls(inputs["storage_grid"], settings, fluids)

    def _cells(self, grid: xr.Dataset, saturation: np.ndarray, modulus: float) -> tuple[np.ndarray, np.ndarray]:
        sand, density = self.settings.sand(grid.attrs["porosity"], self.fluids), self.fluids.co2_density_kg_per_m3
        return sand.with_co2(saturation.astype(float), 1e9 * modulus, density, self.settings.mixing)

    def pull_down(self, saturation: np.ndarray, moduli: np.ndarray) -> np.ndarray:
        """Over (modulus, ..., i, j)."""
        grid, brine = self.grid.open(), self.settings.sand_velocity_m_per_s
        sand = grid["sand"].values
        return np.array([pull_down_ms(sand, self._cells(grid, saturation, each)[0], brine) for each in moduli])

    def in_depth(self, saturation: np.ndarray, modulus: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The edges of a regular grid in depth, and the velocity and the density between them."""
        grid, settings = self.grid.open(), self.settings
        edges, layer = grid["edges"].values, grid["layer_number"].values
        shales = np.r_[0, np.flatnonzero(np.diff(layer)) + 1, layer.size]
        tops = edges[..., shales] - np.r_[1, grid["shale"].values]
        edges = np.insert(edges, shales, tops, axis=2)
        velocity, density = self._cells(grid, saturation, modulus)
        velocity = np.insert(velocity, shales, settings.shale_velocity_m_per_s, axis=2)
        density = np.insert(density, shales, settings.shale_density_kg_per_m3, axis=2)
        depth = np.arange(np.floor(edges.min()), edges.max() + 2, _DEPTH_STEP_M)
        return depth, 1 / regular_means(edges, 1 / velocity, depth), regular_means(edges, density, depth)

    def traces(self, saturation: np.ndarray, modulus: float, time_ms: np.ndarray) -> np.ndarray:
        (depth, velocity, density), settings = self.in_depth(saturation, modulus), self.settings
        top = self.grid.open()["edges"].values[..., :1]
        start = top / settings.overburden_velocity_m_per_s - (top - depth[0]) / settings.shale_velocity_m_per_s
        edges = 2000 * np.concatenate([start, _DEPTH_STEP_M / velocity], axis=2).cumsum(axis=2)
        return convolved_traces(edges, velocity * density, Wavelet.ricker(settings.ricker_frequency_hz, 200), time_ms)

    @property
    def times_ms(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the aquifer's top and base, with brine."""
        edges, settings = self.grid.open()["edges"].values, self.settings
        top = 2000 * edges[..., 0] / settings.overburden_velocity_m_per_s
        return top, top + 2000 * np.ptp(edges, axis=2) / settings.sand_velocity_m_per_s

    @property
    def span_ms(self) -> tuple[float, float]:
        """With a margin that also leaves room for pull-down."""
        top, base = self.times_ms
        return float(top.min() - _MARGIN_MS), float(base.max() + 2 * _MARGIN_MS)


def run(parameters: StorageSeismic, context: Context) -> Outcome:
    earth, plumes = Earth.of(context, parameters), context.inputs["plumes"]
    members, models = plumes.open()["member"].values.tolist(), plumes.open()["model"].values
    if (shown := members[0] if parameters.shown_member is None else parameters.shown_member) not in members:
        raise InputError(f"storage_seismic.shown_member is {shown}, which was not simulated.")
    delays = stack(context.fan_out("member", _delays, {m: (earth, plumes.member(m)) for m in members}))
    delays = delays.assign_coords(model=("member", models)).assign_attrs(parameters=parameters.model_dump(mode="json"))
    stored, figures = context.scratch("modelled_pull_down", delays), dict[str, float | str]()
    usual = stored.open().isel(date=-1, modulus=parameters.moduli.size // 2).load()
    for name in dict.fromkeys(models.tolist()):
        own = usual.isel(member=models == name)
        figures[f"{name}: last pull-down volume at {float(usual['modulus']):.2g} GPa (m2 s)"] = float(
            own["volume"].median()
        )
        figures[f"{name}: roughness of that map"] = float(np.median([*map(roughness, own["pull_down"].values)]))
    surveys = context.step("the surveys", _surveys, earth, plumes.member(shown), shown, float(usual["modulus"]))
    return Outcome({"modelled_pull_down": stored, "synthetic_surveys": surveys}, figures, [], {"shown_member": shown})


def _delays(earth: Earth, source: Source) -> xr.Dataset:
    plume, grid, moduli = source.open(), earth.grid.open(), earth.settings.moduli
    delay = earth.pull_down(plume["saturation"].values, moduli)
    return xr.Dataset(
        {
            "pull_down": (("modulus", "date", "i", "j"), delay.astype(np.float32), {"units": "ms"}),
            "volume": (("modulus", "date"), delay.sum(axis=(2, 3)) * grid.column_m**2 / 1000, {"units": "m2 s"}),
        },
        {"modulus": ("modulus", moduli, {"units": "GPa"}), "date": plume["date"].values, **grid["x"].coords},
    )


def dated(name: str, date: np.datetime64) -> str:
    """The name of a volume of one date."""
    return f"{name}_{date.astype('datetime64[D]')}".replace("-", "_")


def _surveys(earth: Earth, source: Source, member: int, modulus: float) -> xr.Dataset:
    saturation, grid, (first, last) = source.open()["saturation"].load(), earth.grid.open(), earth.span_ms
    time = _SAMPLE_MS * np.arange(first // _SAMPLE_MS, last // _SAMPLE_MS)
    base, lines = earth.traces(0 * saturation.values[0], modulus, time), [1 + np.arange(grid.sizes[a]) for a in "ij"]
    found = as_volume(base, lines[0], lines[1], time, Lattice.fit(grid["x"], grid["y"])).to_dataset(name="base")
    for date, own in zip(saturation["date"].values, saturation.values, strict=True):
        found[dated("monitor", date)] = AXES, (monitor := earth.traces(own, modulus, time))
        found[dated("difference", date)] = AXES, monitor - base
    depth, velocity, _ = earth.in_depth(saturation.values[-1], modulus)
    found["velocity"] = (*AXES[:2], "depth"), velocity.astype(np.float32), {"units": "m/s"}
    found["live"] = AXES[:2], np.ones(base.shape[:2], bool)
    found = found.assign_coords(depth=("depth", depth[1:] - _DEPTH_STEP_M / 2, {"units": "m"}))
    return found.assign_attrs(MapFrame().as_attributes(), member=member, modulus_gpa=modulus)


def _check_inputs(storage_seismic: StorageSeismic, storage_flow: StorageFlow, previews: Datasets) -> None:
    storage_seismic.sand(previews["storage_grid"].attrs["porosity"], storage_flow.fluids)


STAGE = Stage(
    "storage_seismic",
    run,
    group="storage",
    table="storage_seismic",
    needs=("storage_grid", "storage_flow"),
    check_inputs=_check_inputs,
    gives=("modelled_pull_down", "synthetic_surveys"),
)
