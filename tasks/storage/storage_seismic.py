"""Stage `storage_seismic`: the pull-down that each member would cause, and one member's synthetic surveys."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from updip.datasets.storage import ModelledPullDownDataset, PlumesDataset, StorageGridDataset, SyntheticSurveysDataset
from updip.datasets.survey import AXES, as_volume
from updip.datasets.time_lapse import dated
from updip.datasets.typed import Datasets
from updip.formats.map_frame import MapFrame
from updip.numerics.errors import InputError
from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.lattice import Lattice
from updip.numerics.storage.acoustics import BrineSand
from updip.numerics.storage.aquifer_seismic import DEPTH_STEP_M, AcousticAquifer
from updip.numerics.storage.comparison import roughness
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.storage.storage_parameters import StorageFlow, StorageFluids

_GPA = 1e9
_MODULI = 17  # An odd number, so that one of them is the geometric mean of the range.
_WAVELET_MS = 200
_SAMPLE_MS = 2.0
_MARGIN_MS = 60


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
        """The CO2's bulk moduli, in GPa, for which the pull-down is tabulated. A range of no width has one."""
        return np.unique(np.geomspace(*self.co2_bulk_modulus_gpa, _MODULI).round(8))

    def sand(self, porosity: float, fluids: StorageFluids) -> BrineSand:
        """Describe the sand with brine, and refuse values that Gassmann's equation cannot explain."""
        sand = BrineSand(
            velocity=self.sand_velocity_m_per_s,
            shear_velocity=self.sand_shear_velocity_m_per_s,
            porosity=porosity,
            mineral_modulus=_GPA * self.mineral_bulk_modulus_gpa,
            mineral_density=self.mineral_density_kg_per_m3,
            brine_modulus=_GPA * self.brine_bulk_modulus_gpa,
            brine_density=fluids.brine_density_kg_per_m3,
        )
        try:
            sand.with_co2(np.ones(1), _GPA * self.co2_bulk_modulus_gpa[0], fluids.co2_density_kg_per_m3)
        except ValueError as error:
            raise InputError(f"storage_seismic: {error}. Check the sand's velocities.") from None
        return sand


@dataclass(frozen=True)
class Earth:
    """The study's aquifer as sound sees it, small enough to send to a worker. Its methods take moduli in GPa."""

    grid: Source
    settings: StorageSeismic
    fluids: StorageFluids

    @classmethod
    def of(cls, context: Context, settings: StorageSeismic | None = None) -> Self:
        """Gather it from a stage's inputs. Later stages give no settings, and get those of `storage_seismic`."""
        inputs = context.inputs
        if settings is None:
            stored = ModelledPullDownDataset(inputs["modelled_pull_down"].open()).parameters
            settings = StorageSeismic.model_validate(stored)
        fluids = StorageFluids.model_validate(PlumesDataset(inputs["plumes"].open()).parameters["fluids"])
        return cls(inputs["storage_grid"], settings, fluids)

    @property
    def acoustics(self) -> AcousticAquifer:
        """Build the aquifer's rock physics, from which delays and synthetic seismograms follow."""
        grid = StorageGridDataset(self.grid.open())
        return AcousticAquifer(
            grid.layers,
            self.settings.sand(grid.porosity, self.fluids),
            co2_density=self.fluids.co2_density_kg_per_m3,
            mixing=self.settings.mixing,
            shale_velocity=self.settings.shale_velocity_m_per_s,
            shale_density=self.settings.shale_density_kg_per_m3,
            overburden_velocity=self.settings.overburden_velocity_m_per_s,
        )

    @property
    def span_ms(self) -> tuple[float, float]:
        """The times that hold the aquifer, with a margin that is wider beneath it to leave room for pull-down."""
        top, base = self.acoustics.top_and_base_ms()
        return float(top.min() - _MARGIN_MS), float(base.max() + 2 * _MARGIN_MS)

    def pull_down(self, saturation: np.ndarray, moduli: np.ndarray) -> np.ndarray:
        """Compute the delay in ms over (modulus, ..., i, j), for saturations over (..., i, j, k)."""
        acoustics = self.acoustics
        return np.array([acoustics.pull_down(saturation, _GPA * modulus) for modulus in moduli])

    def traces(self, saturation: np.ndarray, modulus: float, time_ms: np.ndarray) -> np.ndarray:
        """Compute synthetic seismograms over (i, j, time), for a saturation over (i, j, k)."""
        wavelet = Wavelet.ricker(self.settings.ricker_frequency_hz, _WAVELET_MS)
        return self.acoustics.traces(saturation, _GPA * modulus, wavelet, time_ms)


def run(parameters: StorageSeismic, context: Context) -> Outcome:
    earth = Earth.of(context, parameters)
    source = context.inputs["plumes"]
    plumes = PlumesDataset(source.open())
    shown = plumes.members[0] if parameters.shown_member is None else parameters.shown_member
    if shown not in plumes.members:
        raise InputError(f"storage_seismic.shown_member is {shown}, which was not simulated.")

    arguments = {member: (earth, source.member(member)) for member in plumes.members}
    members = stack(context.fan_out("member", _pull_down, arguments))
    modelled = ModelledPullDownDataset.build(members, plumes.models, parameters.model_dump(mode="json"))
    stored = context.scratch("modelled_pull_down", modelled.data)

    middle = parameters.moduli.size // 2
    modulus = float(parameters.moduli[middle])
    last = ModelledPullDownDataset(stored.open().isel(date=-1, modulus=middle).load())
    figures = {}
    for name in last.model_names:
        own = last.of_model(name).data
        figures[f"{name}: last pull-down volume at {modulus:.2g} GPa (m2 s)"] = float(own["volume"].median())
        roughnesses = [roughness(of_member) for of_member in own["pull_down"].values]
        figures[f"{name}: roughness of that map"] = float(np.median(roughnesses))
    surveys = context.step("the surveys", _surveys, earth, source.member(shown), shown, modulus)
    return Outcome({"modelled_pull_down": stored, "synthetic_surveys": surveys}, figures, [], {"shown_member": shown})


def _pull_down(earth: Earth, source: Source) -> xr.Dataset:
    plume = source.open()
    grid = StorageGridDataset(earth.grid.open())
    moduli = earth.settings.moduli
    delay_ms = earth.pull_down(plume["saturation"].values, moduli)
    volume = delay_ms.sum(axis=(2, 3)) * grid.column_m**2 / 1000
    return xr.Dataset(
        {
            "pull_down": (("modulus", "date", "i", "j"), delay_ms.astype(np.float32), {"units": "ms"}),
            "volume": (("modulus", "date"), volume, {"units": "m2 s"}),
        },
        {"modulus": ("modulus", moduli, {"units": "GPa"}), "date": plume["date"].values, **grid.data["x"].coords},
    )


def _surveys(earth: Earth, source: Source, member: int, modulus: float) -> xr.Dataset:
    saturation = source.open()["saturation"].load()
    grid = earth.grid.open()
    first, last = earth.span_ms
    time = _SAMPLE_MS * np.arange(first // _SAMPLE_MS, last // _SAMPLE_MS)
    inlines = 1 + np.arange(grid.sizes["i"])
    crosslines = 1 + np.arange(grid.sizes["j"])

    base = earth.traces(np.zeros(saturation.shape[1:]), modulus, time)
    found = as_volume(base, inlines, crosslines, time, Lattice.fit(grid["x"], grid["y"])).to_dataset(name="base")
    for date, on_date in zip(saturation["date"].values, saturation.values, strict=True):
        monitor = earth.traces(on_date, modulus, time)
        found[dated("monitor", date)] = AXES, monitor
        found[dated("difference", date)] = AXES, monitor - base
    found["live"] = AXES[:2], np.ones(base.shape[:2], bool)

    edges, velocity, _ = earth.acoustics.in_depth(saturation.values[-1], _GPA * modulus)
    found["velocity"] = (*AXES[:2], "depth"), velocity.astype(np.float32), {"units": "m/s"}
    found = found.assign_coords(depth=("depth", edges[1:] - DEPTH_STEP_M / 2, {"units": "m"}))
    return SyntheticSurveysDataset.build(found.assign_attrs(MapFrame().as_attributes()), member, modulus).data


def _check_inputs(storage_seismic: StorageSeismic, storage_flow: StorageFlow, previews: Datasets) -> None:
    storage_seismic.sand(StorageGridDataset(previews["storage_grid"]).porosity, storage_flow.fluids)


STAGE = Stage(
    "storage_seismic",
    run,
    group="storage",
    table="storage_seismic",
    needs=("storage_grid", "storage_flow"),
    check_inputs=_check_inputs,
    gives=("modelled_pull_down", "synthetic_surveys"),
)
