"""The voxels between two horizons in depth, and the seismic's impedance and facies at each."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.grid import CELLS, grid_to_dataset
from updip.datasets.survey import AXES, map_lattice, sample_interval
from updip.numerics.errors import InputError
from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.grids.depth_conversion import spread_misties
from updip.numerics.grids.velocity_models import read_rows
from updip.numerics.lattice import Lattice
from updip.numerics.structure.fault_traces import FaultFaces
from updip.tasks.facies.zone_horizons import choose_boundaries
from updip.tasks.geobodies.seismic_facies import probability_of
from updip.tasks.geomodel.voxel_rock import reservoir_logs
from updip.tasks.imports.well_placement import nearest_traces, require_coordinates, time_at
from updip.tasks.rock_physics.facies_calibration import zone_at
from updip.tasks.runtime.datasets import Source
from updip.tasks.structure.horizon_keys import HorizonKey, gapless

_MOST_CELLS, _SAMPLES_PER_VOXEL = 5_000_000, 4
_ENDS = ("top", "base")


def build_voxels(
    horizons: tuple[HorizonKey | None, ...], size: tuple[float, float], inputs: Mapping[str, Source]
) -> xr.Dataset:
    """A dataset like `grid`, with each voxel's `impedance`, and perhaps its `facies_probability` and `facies_zone`."""
    conversion, wells, ties = inputs["conversion"].open(), inputs["wells"].load(), inputs["ties"].load()
    picked, own = inputs["horizons"].open(), require_coordinates(map_lattice(conversion))
    boundaries = choose_boundaries(picked, wells, ties, horizons, "voxel_model")
    lattice, traces = _columns(own, conversion["x"].shape, size[0])
    shape, (x, y) = (traces[0].size, traces[1].size), lattice.to_map(*np.indices([each.size for each in traces]))
    times = np.dstack(
        [gapless(picked["position"][each.horizon].values)[np.ix_(*traces)] + each.offset_ms for each in boundaries]
    )
    z, depth = _around(conversion["converted_z"], traces, times)
    ends = read_rows(times.reshape(-1, 2), z, depth).reshape(*shape, 2)
    entries = _well_entries(wells, ties)
    i, j, _ = nearest_traces(xr.Dataset({"x": (CELLS[:2], x), "y": (CELLS[:2], y)}), *entries["well_top"].values.T[:2])
    misties = entries["well_top"].values[:, 2] - ends[i, j, 0]
    shift = spread_misties(x, y, x[i, j], y[i, j], misties)
    ends, depth = ends + shift[:, :, None], depth + shift.reshape(-1, 1)
    live = inputs["seismic"].open()["live"].values[np.ix_(*traces)]
    first, last = np.floor(ends[live].min() / size[1]), np.ceil(ends[live].max() / size[1])
    if (count := live.size * (last - first)) > _MOST_CELLS:
        raise InputError(f"The voxel model would have {count:,.0f} cells. Raise voxel_model.voxel_m or voxel_height_m.")
    levels = size[1] * np.arange(first, last + 1)
    middles = levels[:-1] + size[1] / 2
    if not (active := (middles > ends[:, :, :1]) & (middles < ends[:, :, 1:]) & live[:, :, None]).any():
        raise InputError("No voxel lies between the horizons of [voxel_model]. Choose others, or lower voxel_height_m.")
    faults = FaultFaces(*np.zeros((2, *shape), np.int32))
    pillars = np.stack(lattice.to_map(*(np.indices([each + 1 for each in shape]) - 0.5)), axis=-1)
    boxes = grid_from_columns(pillars, np.broadcast_to(levels, (*shape, levels.size)), faults, active)
    grid = grid_to_dataset(boxes, faults, [np.ones(shape)] * 2).assign(layer_zone=("k", np.zeros(middles.size, int)))
    within = middles[:, None] + size[1] * ((np.arange(_SAMPLES_PER_VOXEL) + 0.5) / _SAMPLES_PER_VOXEL - 0.5)
    time = (
        read_rows(within.ravel(), depth, z).reshape(*active.shape, -1).clip(*times.transpose(2, 0, 1)[..., None, None])
    )
    impedance = _impedance(inputs["impedance"].open(), traces, time, active)
    columns = nearest_traces(grid, entries["well_x"].values, entries["well_y"].values)[:2]
    factor = _tie(impedance[columns][active[columns]], reservoir_logs(wells, ties)["impedance"])
    grid["impedance"] = CELLS, impedance * factor, {"units": "kg/m2/s", "factor": factor}
    if "lithology" in inputs:
        grid = grid.assign(_facies(inputs, traces, time.mean(axis=3)))
    sizes = np.bincount(ndimage.label(active)[0].ravel())[1:]
    return (
        grid.assign(top_depth=(CELLS[:2], ends[:, :, 0], {"units": "m"}))
        .merge(entries.assign(well_mistie=("well", misties, {"units": "m"})))
        .assign_coords(zone=["reservoir"])
        .assign_attrs(fault_names=[], voxels=True, connected_share=float(sizes.max() / sizes.sum()))
        .assign_attrs({f"{end}_horizon": each.horizon for end, each in zip(_ENDS, boundaries, strict=True)})
    )


def _columns(survey: Lattice, shape: tuple[int, ...], width: float) -> tuple[Lattice, list[np.ndarray]]:
    """The voxels' lattice, centred on the survey, and the nearest trace's index along each axis."""
    steps = width / survey.spacing
    counts = np.floor(shape / steps + 1e-3).astype(int)
    if counts.min() < 2 or counts.prod() > _MOST_CELLS / 2:
        raise InputError(f"The voxel model would have {counts[0]} x {counts[1]} columns. Change voxel_model.voxel_m.")
    first = (np.subtract(shape, 1) - (counts - 1) * steps) / 2
    traces = [(first[n] + steps[n] * np.arange(counts[n]) + 0.501).astype(int).clip(0, shape[n] - 1) for n in (0, 1)]
    return Lattice(np.array(survey.to_map(*first)), survey.steps * steps[:, None]), traces


def _around(volume: xr.DataArray, traces: list[np.ndarray], time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The levels of a volume that span some times, and its values over (column, level)."""
    z = volume["z"].values
    levels = slice(min(max(z.searchsorted(time.min()) - 2, 0), z.size - 2), max(z.searchsorted(time.max()) + 2, 2))
    values = volume.isel(dict(zip(AXES, (*traces, levels), strict=True))).values
    return z[levels], values.reshape(-1, values.shape[2])


def _sampled(volume: xr.DataArray, traces: list[np.ndarray], time: np.ndarray) -> np.ndarray:
    z, values = _around(volume, traces, time)
    return read_rows(time.reshape(len(values), -1).clip(z[0], z[-1]), z, values).reshape(time.shape).astype(np.float32)


def _impedance(impedance: xr.Dataset, traces: list[np.ndarray], time: np.ndarray, active: np.ndarray) -> np.ndarray:
    """The mean over each voxel's height. An inactive one repeats the reservoir's nearest end."""
    z, needed = impedance["z"].values, (time[active].min(), time[active].max())
    if needed[0] < z[0] or needed[1] > z[-1]:
        raise InputError(
            f"The voxels lie between {needed[0]:.0f} and {needed[1]:.0f} ms, and the impedance between {z[0]:g} and "
            f"{z[-1]:g}. Widen impedance.window_ms."
        )
    values = _sampled(impedance["impedance"], traces, time).mean(axis=3)
    return np.where(values > 0, values, np.median(values[active]))


def _tie(voxels: np.ndarray, logs: np.ndarray) -> float:
    """Seismic does not fix the level of impedance, and 2% of it can be a quarter of the porosity."""
    logs = logs[logs > 0]
    return float(np.exp(np.log(logs).mean() - np.log(voxels).mean())) if logs.size and voxels.size else 1.0


def _facies(inputs: Mapping[str, Source], traces: list[np.ndarray], time: np.ndarray) -> dict[str, xr.Variable]:
    cube, lithology = inputs["seismic_facies"].open(), inputs["lithology"].open()
    chances = [_sampled(cube[probability_of(name)], traces, time) for name in cube["name"].values.tolist()]
    top, base = (lithology[f"zone_{end}"].values[:, *np.ix_(*traces), None] for end in _ENDS)
    zone = zone_at(top, base, (time - float(cube["z"][0])) / sample_interval(cube))
    return {
        "facies_probability": xr.Variable(("name", *CELLS), np.nan_to_num(chances)),
        "facies_zone": xr.Variable(CELLS, zone.astype(np.int8)),
    }


def _well_entries(wells: xr.Dataset, ties: xr.Dataset) -> xr.Dataset:
    """Where each well with both markers enters the reservoir, its middle, and how far it runs sideways."""
    marked = np.flatnonzero(ties["reservoir_top_depth"].notnull().values)
    top, base = np.array(
        [
            [
                [
                    time_at(wells["depth"].values[n], wells[axis].values[n], ties[f"reservoir_{end}_depth"].values[n])
                    for axis in ("x", "y", "depth")
                ]
                for n in marked
            ]
            for end in _ENDS
        ]
    )
    columns = {
        "well_x": (top + base)[:, 0] / 2,
        "well_y": (top + base)[:, 1] / 2,
        "well_reach": np.hypot(*(base - top).T[:2]),
    }
    variables = {name: xr.Variable("well", values, {"units": "m"}) for name, values in columns.items()}
    return xr.Dataset({**variables, "well_top": (("well", "xyz"), top)}, {"well": wells["well"].values[marked]})
