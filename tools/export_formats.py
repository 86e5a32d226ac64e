"""Which results can be exported, and in which formats."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from updip.datasets.ensemble import later_oil
from updip.datasets.grid import own_grid
from updip.datasets.survey import AXES
from updip.formats.decks.copying import write_with_rock
from updip.formats.decks.writing import write_deck
from updip.formats.eclipse.egrid import write_egrid
from updip.formats.eclipse.grdecl import write_grdecl
from updip.formats.eclipse.member_grid import grid_file
from updip.formats.eclipse.summary import write_summary
from updip.formats.forecast_csv import write_forecast, write_members, write_volumes
from updip.formats.gslib import write_gslib
from updip.formats.map_frame import MapFrame
from updip.formats.production.history import SUMMARY_SUFFIXES, write_production
from updip.formats.segy.writing import write_segy
from updip.formats.surfaces.bodies import BODY_SUFFIXES, write_bodies
from updip.formats.surfaces.exporting import FAULT_SUFFIXES, HORIZON_SUFFIXES, write_faults, write_horizons
from updip.formats.vtk import grid_mesh, write_mesh, write_volume
from updip.formats.vtk_cells import write_cells
from updip.numerics.geostats.training_images import resample_image, unpadded
from updip.numerics.lattice import Lattice
from updip.numerics.matching.percentiles import p90_p50_p10, representatives
from updip.report.contents import Data
from updip.tasks.simulation.member_case import member_case
from updip.tasks.storage.storage_seismic import dated

Writer = Callable[[Path, xr.Dataset], None]
_GRID_OF = {
    "rock": "grid",
    "facies": "grid",
    **dict.fromkeys(("coarse_rock", "simulation_rock", "matched_rock"), "coarse_grid"),
}


@dataclass(frozen=True)
class Export:
    dataset: xr.Dataset
    writers: Mapping[str, Writer]
    """By suffix."""
    axis: str = ""
    """Along which it has several items."""
    holding_many: Collection[str] = ()
    """The suffixes whose writers take all items at once."""


def exports_of(data: Data) -> dict[str, Export]:
    return dict(each for find in (_volumes, _surfaces, _grids, _meshes, _curves, _images) for each in find(data))


def _volume_writers(survey: xr.Dataset, variable: str) -> dict[str, Writer]:
    frame = MapFrame.of(survey.attrs)

    def segy(path: Path, dataset: xr.Dataset) -> None:
        write_segy(path, dataset[variable], frame, survey["live"].values)

    def vtk(path: Path, dataset: xr.Dataset) -> None:
        write_volume(path, dataset[variable], frame.metres_per_map_unit)

    return {".sgy": segy, ".segy": segy, ".vti": vtk, ".vtk": vtk}


def _volumes(data: Data) -> Iterator[tuple[str, Export]]:
    for name, dataset in data.items():
        for variable in (str(each.name) for each in dataset.values() if each.dims == AXES):
            survey = dataset if "live" in dataset else data["seismic"]
            yield f"{name}.{variable}", Export(dataset, _volume_writers(survey, variable))


def _map(values: xr.DataArray, survey: xr.Dataset, column: str) -> Export:
    write = partial(write_horizons, frame=MapFrame.of(survey.attrs), column=column)
    return Export(values.to_dataset(name="position"), {each: write for each in HORIZON_SUFFIXES if each[1] != "v"})


def _surfaces(data: Data) -> Iterator[tuple[str, Export]]:
    for name in {"horizons", "converted_horizons"} & data.keys():
        writers = dict.fromkeys(HORIZON_SUFFIXES, partial(write_horizons, frame=MapFrame.of(data["seismic"].attrs)))
        yield name, Export(data[name], writers, "horizon", (".vtu", ".vtk"))
    for label, values in data.get("attribute_maps", xr.Dataset()).items():
        yield f"attribute_maps.{label}", _map(values, data["seismic"], str(label))
    for values in data["pull_down"]["pull_down"] if "pull_down" in data else ():
        name = dated("pull_down.map", values["date"].values[()])
        yield name, _map(values.drop_vars("date"), data["pull_down"], "pull_down_ms")
    if "fault_patterns" in data:
        yield "fault_probability", _map(data["fault_patterns"]["fault_probability"], data["seismic"], "probability")
    if "geobodies" in data:
        yield from _bodies(data["geobodies"], data["seismic"])
    if "faults" in data:
        surfaces = dict.fromkeys(FAULT_SUFFIXES, partial(write_faults, frame=MapFrame.of(data["seismic"].attrs)))
        both = _volume_writers(data["seismic"], "fault_id") | surfaces
        yield "faults", Export(data["faults"], both, "fault", both)
        if "converted_faults" in data:
            yield "converted_faults", Export(data["converted_faults"], surfaces, "fault", surfaces)


def _bodies(bodies: xr.Dataset, survey: xr.Dataset) -> Iterator[tuple[str, Export]]:
    """A set is a mask in the formats of volumes, and closed surfaces or a table in the others."""
    bodies = bodies.assign_coords(body=np.arange(bodies.sizes["body"]))
    writers = dict.fromkeys(BODY_SUFFIXES, partial(write_bodies, frame=MapFrame.of(survey.attrs)))
    yield "geobodies", Export(bodies, writers, "body", writers)
    for name in bodies["set"].values.tolist():
        both = _volume_writers(survey, name) | writers
        yield f"geobodies.{name}", Export(bodies.isel(body=bodies["body_set"].values == name), both, "body", both)


def _grids(data: Data) -> Iterator[tuple[str, Export]]:
    for name in ("grid", "coarse_grid", "imported_grid", *_GRID_OF):
        grid = data.get(_GRID_OF.get(name, name))
        # The facies do not fill an imported grid that keeps its own rock.
        if name in data and grid is not None and not (name == "facies" and "porosity" in grid):
            suffixes = (".grdecl", ".vtu", ".vtk", *[".egrid"] * (name not in _GRID_OF))
            writers = dict.fromkeys(suffixes, partial(_write_grid, grid))
            if name in _GRID_OF and name != "facies" and "plan" in data:
                writers[".data"] = partial(_write_deck, grid, data["fine_plan" if name == "rock" else "plan"])
            yield name, Export(data[name], writers, "member" * (name in _GRID_OF))
    if "plan" in data:
        rock = data["matched_rock" if "matched_rock" in data else "simulation_rock"]
        if (forecast := data.get("posterior", data.get("prior"))) is not None:
            oil = later_oil(forecast, forecast.attrs.get("history_end"))
            rock = rock.assign_attrs(
                cases={name: str(oil["member"].values[n]) for name, n in representatives(oil.values).items()}
            )
        yield "deck", Export(rock, {".data": partial(_write_deck, data["coarse_grid"], data["plan"])}, "member")


def _write_deck(grid: xr.Dataset, plan: xr.Dataset, path: Path, rock: xr.Dataset) -> None:
    if "deck" in plan:
        write_with_rock(path, plan["deck"].values.tobytes().decode(), rock)
    else:
        write_deck(path, member_case(grid, rock, plan))


def _write_grid(grid: xr.Dataset, path: Path, cells: xr.Dataset) -> None:
    content, suffix = grid_file(own_grid(grid, cells), cells), path.suffix.lower()
    if suffix == ".grdecl":
        write_grdecl(path, content)
    elif suffix == ".egrid":
        write_egrid(path, content.grid)
    else:
        write_mesh(path, grid_mesh(content.grid, content.properties))


def _meshes(data: Data) -> Iterator[tuple[str, Export]]:
    if "mesh" in data:
        write = partial(write_cells, metres_per_map_unit=MapFrame.of(data["mesh"].attrs).metres_per_map_unit)
        mesh = data["mesh"].assign(data.get("mesh_flow", xr.Dataset()).data_vars)
        yield "mesh", Export(mesh, dict.fromkeys((".vtu", ".vtk"), write))


def _curves(data: Data) -> Iterator[tuple[str, Export]]:
    summary: dict[str, Writer] = dict.fromkeys(SUMMARY_SUFFIXES, lambda path, one: write_summary(path, one["value"]))
    for name in ("prior", "posterior"):
        if name in data:
            yield name, Export(data[name][["value"]], {".csv": write_members, **summary}, "member", (".csv",))
    # While a match is pending, the prior is not the forecast.
    if (ensemble := data.get("posterior" if "production" in data or "posterior" in data else "prior")) is not None:
        cases = xr.Dataset({"value": (("case", "date", "vector"), np.array(p90_p50_p10(ensemble["value"].values)))})
        cases = cases.assign_coords(
            {"case": ["P90", "P50", "P10"], **ensemble["value"].isel(member=0, drop=True).coords}
        )
        yield (
            "forecast",
            Export(cases, {".csv": lambda path, _: write_forecast(path, ensemble), **summary}, "case", (".csv",)),
        )
    if "volumes" in data:
        yield "volumes", Export(data["volumes"], {".csv": write_volumes})
    if "production" in data:
        yield "production", Export(data["production"], {".csv": write_production})


def _images(data: Data) -> Iterator[tuple[str, Export]]:
    def write(path: Path, scenario: xr.Dataset) -> None:
        steps = Lattice.fit(data["zone"]["x"], data["zone"]["y"]).steps
        on_map = resample_image(
            unpadded(scenario["training_image"].values), np.linalg.inv(steps) * np.sqrt(abs(np.linalg.det(steps)))
        )
        write_gslib(path, "facies", on_map[:, :, ::-1])

    if "scenarios" in data:
        yield "training_image", Export(data["scenarios"], dict.fromkeys((".sgems", ".gslib"), write), "scenario")
