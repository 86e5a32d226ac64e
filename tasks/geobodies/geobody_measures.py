"""The size, place, orientation and closed surface of each geobody."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from updip.datasets.geobodies import GeobodyWindow
from updip.datasets.survey import MAP_AXES, SurveyDataset
from updip.numerics.geobodies.merging import adjacency
from updip.numerics.geobodies.shapes import body_surfaces, measure_bodies
from updip.tasks.runtime.datasets import Source


def describe_bodies(windows: Mapping[str, Source], seismic: Source, metres_per_sample: float) -> xr.Dataset:
    """Give all of the dataset `geobodies` but its volumes and the survey's coordinates."""
    survey = SurveyDataset(seismic.open())
    tables = []
    surfaces = []
    growths = []
    for name, source in windows.items():
        window = GeobodyWindow(source.load())
        number = window.number.values
        start = np.array([axis.start for axis in window.box])
        table = _table(number, start, survey, metres_per_sample)
        tables.append(table.assign(body_set=("body", np.full(table.sizes["body"], name))))
        surfaces += [(points + start, triangles) for points, triangles in body_surfaces(number)]
        growths.append(window.growth)
    growth = xr.concat(growths, "set", data_vars="all", join="outer").assign_coords(set=list(windows))
    return xr.concat(tables, "body").merge(growth).drop_attrs(deep=False).assign(_joined(surfaces))


def _table(number: np.ndarray, start: np.ndarray, survey: SurveyDataset, metres_per_sample: float) -> xr.Dataset:
    """Measure the bodies of one window. Without map coordinates, what needs them is NaN."""
    lattice = survey.lattice
    steps = np.diag([1.0, 1.0, metres_per_sample])
    if lattice:
        steps[:2, :2] = lattice.steps
    measured = measure_bodies(number, steps)
    numbers = np.arange(1, number.max() + 1)
    centre = measured["centre"] + start
    unknown = np.full(numbers.size, np.nan)
    table = xr.Dataset()

    def add(name: str, values: np.ndarray, unit: str = "") -> None:
        table[f"body_{name}"] = ("body", values, {"units": unit} if unit else {})

    add("number", numbers)
    add("samples", measured["samples"])
    add("volume", measured["volume"] if lattice else unknown, "m3")
    for axis, indices in zip(MAP_AXES, centre.T, strict=False):
        lines = survey.data[axis].values
        add(axis, np.interp(indices, range(lines.size), lines))
    add("z", survey.from_samples(centre[:, 2]), survey.z_unit)
    x, y = lattice.to_map(centre[:, 0], centre[:, 1]) if lattice else (unknown, unknown)
    add("x", x, "m")
    add("y", y, "m")
    for name, lengths in zip(("length", "width", "thickness"), measured["lengths"].T, strict=True):
        add(name, lengths if lattice else unknown, "m")
    for name in ("azimuth", "plunge", "dip"):
        add(name, measured[name] if lattice else unknown, "degrees")

    touching_pairs = adjacency(number)[0]
    add("neighbours", np.bincount(touching_pairs.ravel(), minlength=numbers.size + 1)[1:])
    rim = np.concatenate([number.take([0, -1], axis).ravel() for axis in range(3)])
    add("is_cut", np.isin(numbers, rim))
    return table


def _joined(surfaces: Sequence[tuple[np.ndarray, np.ndarray]]) -> dict[str, xr.Variable]:
    """Lay out the bodies' points and triangles as one mesh."""
    all_points = [np.zeros((0, 3), np.float32)]
    all_triangles = [np.zeros((0, 3), int)]
    first_point = 0
    for points, triangles in surfaces:
        all_points.append(points)
        all_triangles.append(triangles + first_point)
        first_point += len(points)
    owners = np.repeat(np.arange(len(surfaces)), [len(points) for points, _ in surfaces])
    return {
        "vertex_index": xr.Variable(("vertex", "axis"), np.vstack(all_points)),
        "vertex_body": xr.Variable("vertex", owners),
        "triangles": xr.Variable(("triangle", "corner"), np.vstack(all_triangles)),
    }
