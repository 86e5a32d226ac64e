"""The voxels between two horizons in depth, and the seismic's impedance and facies at each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.geobodies import probability_of
from updip.datasets.grid import CELLS, COLUMNS, GridDataset, grid_to_dataset
from updip.datasets.horizons import HorizonsDataset
from updip.datasets.placement import nearest_traces, time_at
from updip.datasets.survey import OnSurvey, SurveyDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.numerics.geobodies.calibration import zone_at
from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.grids.velocity_models import read_rows
from updip.numerics.structure.fault_traces import FaultFaces
from updip.numerics.structure.surface_following import gapless
from updip.tasks.facies.marker_tie import tie_to_markers
from updip.tasks.facies.zone_horizons import Boundary, find_boundaries
from updip.tasks.geomodel.grid_columns import pillar_positions
from updip.tasks.geomodel.gridding_parameters import MOST_CELLS
from updip.tasks.geomodel.voxel_columns import VoxelColumns
from updip.tasks.geomodel.voxel_rock import reservoir_logs
from updip.tasks.runtime.datasets import Source
from updip.tasks.structure.horizon_keys import HorizonKey
from updip.tasks.structure.seeded_tracking import Markers

_SAMPLES_PER_VOXEL = 4  # The impedance is averaged over so many depths in each.


@dataclass(frozen=True)
class _Reservoir:
    """The reservoir in the voxels' columns, with its top tied to the wells."""

    end_times: np.ndarray
    """Over (i, j, end): the two-way times of its top and its base."""
    end_depths: np.ndarray
    level_times: np.ndarray
    """The times of the seismic's samples that span it."""
    level_depths: np.ndarray
    """Their depths, over (column, level)."""
    misties: np.ndarray
    """By how much the top missed each well before it was tied, in m."""


def build_voxels(
    horizons: tuple[HorizonKey | None, ...], width_m: float, height_m: float, inputs: Mapping[str, Source]
) -> xr.Dataset:
    """Build the dataset `grid`, as `VoxelGridDataset` describes it, between a top and a base horizon."""
    wells = WellsDataset(inputs["wells"].load())
    ties = TiesDataset(inputs["ties"].load())
    picked = HorizonsDataset(inputs["horizons"].open())
    survey = SurveyDataset(inputs["seismic"].open())
    columns = VoxelColumns.on(survey, width_m)
    top, base = find_boundaries(survey, picked, wells, ties, horizons, "voxel_model")
    crossings = _well_crossings(wells, ties)
    markers = Markers.of(wells, ties, ties.data["reservoir_top_depth"].values)
    reservoir = _reservoir(columns, (top, base), inputs["conversion"].open(), markers)
    grid, middles = _boxes(columns, reservoir.end_depths, columns.of_map(survey.live), height_m)

    time = _sample_times(reservoir, middles, height_m)
    impedance = _mean_impedance(inputs["impedance"].open(), columns, time, grid.active)
    i, j, _ = nearest_traces(grid.data, crossings["well_x"].values, crossings["well_y"].values)
    factor = _tying_factor(impedance[i, j][grid.active[i, j]], reservoir_logs(wells, ties).impedance)

    voxels = grid.data.merge(crossings).assign(
        impedance=(CELLS, impedance * factor, {"units": "kg/m2/s", "factor": factor}),
        top_depth=(COLUMNS, reservoir.end_depths[:, :, 0], {"units": "m"}),
        well_mistie=("well", reservoir.misties, {"units": "m"}),
    )
    if "lithology" in inputs:
        voxels = voxels.assign(_seismic_facies(inputs, columns, time.mean(axis=3)))
    bodies, _ = ndimage.label(grid.active)
    body_sizes = np.bincount(bodies.ravel())[1:]
    return voxels.assign_attrs(
        fault_names=[],
        voxels=True,
        connected_share=float(body_sizes.max() / body_sizes.sum()),
        top_horizon=top.horizon,
        base_horizon=base.horizon,
    )


def _well_crossings(wells: WellsDataset, ties: TiesDataset) -> xr.Dataset:
    """Find where each well with both markers enters the reservoir, its middle there, and how far it runs sideways."""
    marked = np.flatnonzero(ties.data["reservoir_top_depth"].notnull().values)

    def points_at(depths: np.ndarray) -> np.ndarray:
        points = np.empty((marked.size, 3))
        for row, n in enumerate(marked):
            points[row] = [time_at(wells.depth[n], along[n], depths[n]) for along in (wells.x, wells.y, wells.depth)]
        return points

    top = points_at(ties.data["reservoir_top_depth"].values)
    base = points_at(ties.data["reservoir_base_depth"].values)
    middle = (top + base) / 2
    east, north, _ = (base - top).T
    variables = {
        "well_x": ("well", middle[:, 0], {"units": "m"}),
        "well_y": ("well", middle[:, 1], {"units": "m"}),
        "well_reach": ("well", np.hypot(east, north), {"units": "m"}),
        "well_top": (("well", "xyz"), top),
    }
    return xr.Dataset(variables, {"well": wells.data["well"].values[marked]})


def _reservoir(
    columns: VoxelColumns,
    boundaries: Sequence[Boundary],
    conversion: xr.Dataset,
    markers: Markers,
) -> _Reservoir:
    maps = [columns.of_map(gapless(each.picks)) for each in boundaries]
    end_times = np.dstack(maps)
    level_times, level_depths = columns.levels_around(conversion["converted_z"], end_times)
    end_depths = read_rows(end_times.reshape(-1, 2), level_times, level_depths).reshape(end_times.shape)

    x, y = columns.lattice.to_map(*np.indices(columns.shape))
    on_map = xr.Dataset({"x": (COLUMNS, x), "y": (COLUMNS, y)})
    tie = tie_to_markers(on_map, end_depths[:, :, 0], markers, FaultFaces.none(columns.shape))
    tied_levels = level_depths + tie.correction.reshape(-1, 1)
    return _Reservoir(end_times, end_depths + tie.correction[:, :, None], level_times, tied_levels, tie.misties.values)


def _boxes(
    columns: VoxelColumns, end_depths: np.ndarray, live: np.ndarray, height_m: float
) -> tuple[GridDataset, np.ndarray]:
    """Stack flat layers of voxels, which are active where their middle is in the reservoir; with those depths."""
    first = np.floor(end_depths[live].min() / height_m)
    last = np.ceil(end_depths[live].max() / height_m)
    count = live.size * (last - first)
    if count > MOST_CELLS:
        raise InputError(f"The voxel model would have {count:,.0f} cells. Raise voxel_model.voxel_m or voxel_height_m.")
    levels = height_m * np.arange(first, last + 1)
    middles = levels[:-1] + height_m / 2
    active = (middles > end_depths[:, :, :1]) & (middles < end_depths[:, :, 1:]) & live[:, :, None]
    if not active.any():
        raise InputError("No voxel lies between the horizons of [voxel_model]. Choose others, or lower voxel_height_m.")

    shape = columns.shape
    no_faults = FaultFaces.none(shape)
    boundaries = np.broadcast_to(levels, (*shape, levels.size))
    geometry = grid_from_columns(pillar_positions(columns.lattice, shape), boundaries, no_faults, active)
    grid = GridDataset(grid_to_dataset(geometry, no_faults, [np.ones(shape), np.ones(shape)]))
    return grid.as_one_zone(), middles


def _sample_times(reservoir: _Reservoir, middles: np.ndarray, height_m: float) -> np.ndarray:
    """Give the times of some depths in each voxel, over (i, j, k, sample), held within the reservoir."""
    shares = (np.arange(_SAMPLES_PER_VOXEL) + 0.5) / _SAMPLES_PER_VOXEL - 0.5
    depths = middles[:, None] + height_m * shares
    times = read_rows(depths.ravel(), reservoir.level_depths, reservoir.level_times)
    top = reservoir.end_times[:, :, 0, None, None]
    base = reservoir.end_times[:, :, 1, None, None]
    return times.reshape(*top.shape[:2], *depths.shape).clip(top, base)


def _mean_impedance(impedance: xr.Dataset, columns: VoxelColumns, time: np.ndarray, active: np.ndarray) -> np.ndarray:
    z = impedance["z"].values
    first_ms = time[active].min()
    last_ms = time[active].max()
    if first_ms < z[0] or last_ms > z[-1]:
        raise InputError(
            f"The voxels lie between {first_ms:.0f} and {last_ms:.0f} ms, and the impedance between {z[0]:g} and "
            f"{z[-1]:g}. Widen impedance.window_ms."
        )
    values = columns.sample(impedance["impedance"], time).mean(axis=3)
    return np.where(values > 0, values, np.median(values[active]))  # It is 0 on dead traces.


def _tying_factor(at_wells: np.ndarray, logged: np.ndarray) -> float:
    """Compare geometric means. Seismic does not fix the level of impedance, and 2% can be a quarter of the porosity."""
    logged = logged[logged > 0]
    if not (logged.size and at_wells.size):
        return 1.0
    return float(np.exp(np.log(logged).mean() - np.log(at_wells).mean()))


def _seismic_facies(inputs: Mapping[str, Source], columns: VoxelColumns, time: np.ndarray) -> dict[str, xr.Variable]:
    cube = OnSurvey(inputs["seismic_facies"].open())
    lithology = inputs["lithology"].open()
    names = cube.data["name"].values.tolist()
    probabilities = [columns.sample(cube.data[probability_of(name)], time) for name in names]
    top = columns.of_map(lithology["zone_top"].values)[..., None]
    base = columns.of_map(lithology["zone_base"].values)[..., None]
    return {
        "facies_probability": xr.Variable(("name", *CELLS), np.nan_to_num(probabilities)),
        "facies_zone": xr.Variable(CELLS, zone_at(top, base, cube.to_samples(time)).astype(np.int8)),
    }
