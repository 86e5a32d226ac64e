"""Stage `mesh_flow`: a waterflood between two wells on the mesh's Voronoi cells, with rock from a volume."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from updip.datasets.mesh import MeshDataset, MeshFlowDataset
from updip.datasets.placement import require_coordinates
from updip.datasets.survey import AXES, OnSurvey, SurveyDataset
from updip.datasets.typed import Datasets
from updip.numerics.errors import InputError
from updip.numerics.grids.meshes.cells import Cells
from updip.numerics.grids.meshes.two_point import cell_means, crosses_mask, owners, transmissibilities
from updip.numerics.simulation import Equilibrium, Fluids, Model, Period, Well, equilibrate, simulate
from updip.numerics.simulation.production import Production
from updip.numerics.simulation.units import BAR, DAY, MILLIDARCY
from updip.numerics.simulation.well_index import radial_index
from updip.tasks.meshing.mesh_features import mesh_box, read_volume, sample_height
from updip.tasks.meshing.mesh_parameters import Mesh, MeshFlood, MeshFlow
from updip.tasks.meshing.volume_names import check_volume_name, stage_of_volume
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.attribute_parameters import Attributes
from updip.tasks.simulation.initial_conditions import HYDROSTATIC_BAR_PER_M
from updip.tasks.simulation.simulation_parameters import Simulation

_PERIODS = 20
_WELL_RADIUS_M = 0.1
_PEACEMAN_SHARE = 0.2  # A cell has its mean pressure at this share of its width from the well.
_HIGHEST_PRESSURE_RATIO = 2
_LEAST_INJECTED_SHARE = 0.95
_FAR_BELOW_M = 1000  # A contact so far below the cells leaves them full of oil.
_DAYS_IN_A_YEAR = 365.25


@dataclass(frozen=True)
class _Scale:
    """What the mesh's space measures in the ground. The rock is isotropic in that space."""

    length_m: float
    """One unit along the mesh's first axis."""
    volume_m3: float
    """One unit of its volume. A section is one trace thick."""
    sample_m: float
    """The height of a sample."""


@dataclass(frozen=True)
class _CellRock:
    """The rock of the Voronoi cells, which is 0 in those without reservoir."""

    porosity: np.ndarray
    permeability_md: np.ndarray
    pore_volume: np.ndarray

    @property
    def active(self) -> np.ndarray:
        return self.porosity > 0

    @property
    def numbers(self) -> np.ndarray:
        """Each active cell's number in the simulator's model."""
        return np.cumsum(self.active) - 1


def run(parameters: MeshFlood, context: Context) -> Outcome:
    stored = context.step("flood the cells", _flood, parameters, dict(context.inputs))
    flow = MeshFlowDataset(stored.open())
    last = flow.data.isel(years=-1)
    injected = float(last["injected"])
    figures = {
        "Pore volume (million m3)": float(flow.data["pore_volume"].sum()) / 1e6,
        "Vertical over horizontal permeability": flow.vertical_permeability_ratio,
        "Water injected (pore volumes)": injected,
        "Oil recovered (%)": 100 * float(last["recovery"]),
        "Last water cut (%)": 100 * float(last["water_cut"]),
        "Mass balance error": flow.mass_balance_error,
    }
    warnings = flow.warnings
    if injected < _LEAST_INJECTED_SHARE * parameters.pore_volumes:
        warnings.append(
            f"At twice the initial pressure the injector takes only {injected:.2g} pore volumes. Raise mesh_flow.years."
        )
    return Outcome({"mesh_flow": stored}, figures, warnings)


def well_traces(parameters: MeshFlow, window: OnSurvey) -> np.ndarray:
    """Find the injector's and the producer's indices into the window, over (well, map axis)."""
    traces = np.array([(0, 0), np.subtract(window.map_shape, 1)])
    for well, given in enumerate((parameters.injector, parameters.producer)):
        for axis, line in enumerate(given or ()):
            lines = window.data[AXES[axis]].values
            if line not in lines:
                raise InputError(
                    f"[mesh_flow] has a well on {AXES[axis]} {line}, and the mesh spans {lines[0]} to {lines[-1]}."
                )
            traces[well, axis] = np.flatnonzero(lines == line)[0]
    return traces


def _flood(parameters: MeshFlood, inputs: Mapping[str, Source]) -> xr.Dataset:
    mesh = MeshDataset(inputs["mesh"].load())
    settings = Mesh(**mesh.parameters)
    cells = mesh.cells
    scale = _scale_of(mesh, settings, SurveyDataset(inputs["seismic"].open()))
    faults = mesh.image_of(mesh.is_fault)
    owner = owners(cells, faults)  # The cell that each sample lies in.

    porosity, permeability = (
        cell_means(cells, owner, mesh.image_of(samples)) for samples in _sample_rock(parameters, inputs, settings)
    )
    rock = _CellRock(porosity, permeability, porosity * cells.volumes * scale.volume_m3)
    conductivity = MILLIDARCY * permeability * rock.active * scale.volume_m3 / scale.length_m**2
    pairs, transmissibility = transmissibilities(cells, conductivity)
    transmissibility *= np.where(crosses_mask(cells, pairs, faults), parameters.fault_multiplier, 1)
    is_open = transmissibility > 0
    pairs = pairs[is_open]
    transmissibility = transmissibility[is_open]

    traces = well_traces(parameters, mesh)
    well_cells = owner.reshape(mesh.shape)[*traces.T]  # Over (well, sample).
    _check_wells_connect(well_cells, rock.active, pairs)

    samples_down = float(mesh.z[0]) / mesh.sample_interval + cells.centres[rock.active, -1] / mesh.pixel[-1]
    depth = scale.sample_m * samples_down
    datum = float(depth.mean())
    rest = Equilibrium(datum, BAR + HYDROSTATIC_BAR_PER_M * BAR * abs(datum), depth.max() + _FAR_BELOW_M)
    water = parameters.water.phase("water", rest.datum_pressure)
    oil = parameters.oil.phase("oil", rest.datum_pressure)
    first, second = rock.numbers[pairs].T
    curves = parameters.relative_permeability.curves()
    model = Model(rock.pore_volume[rock.active], depth, first, second, transmissibility, [Fluids(water, oil)], [curves])

    seconds = parameters.years * _DAYS_IN_A_YEAR * DAY
    injector = replace(
        _well("injector", well_cells[0], cells, rock, scale, rest),
        pressure_limit=_HIGHEST_PRESSURE_RATIO * rest.datum_pressure,
        rates={"reservoir": parameters.pore_volumes * rock.pore_volume.sum() / seconds},
        injects="water",
    )
    producer = _well("producer", well_cells[1], cells, rock, scale, rest)
    schedule = [Period(seconds * (period + 1) / _PERIODS, [injector, producer]) for period in range(_PERIODS)]
    result = simulate(model, equilibrate(model, [rest], np.zeros(depth.size)), schedule)

    anisotropy = float((scale.sample_m / mesh.pixel[-1] / scale.length_m) ** 2)
    arrays = _result_arrays(result, rock, traces, parameters.water.volume_factor)
    return MeshFlowDataset.build(arrays, result.warnings, result.mass_balance_error, anisotropy).data


def _scale_of(mesh: MeshDataset, settings: Mesh, survey: SurveyDataset) -> _Scale:
    widths = require_coordinates(survey.lattice).spacing
    sample_m = sample_height(settings, mesh)
    first_axis = 1 if mesh.map_shape[0] == 1 else 0
    return _Scale(widths[first_axis], widths.prod() * sample_m / np.prod(mesh.pixel), sample_m)


def _sample_rock(parameters: MeshFlow, inputs: Mapping[str, Source], settings: Mesh) -> np.ndarray:
    """Give each sample of the window a porosity and a permeability in mD, which are 0 where there is no reservoir."""
    survey = SurveyDataset(inputs["seismic"].open())
    box = mesh_box(settings, survey)
    if parameters.volume:
        values = read_volume(inputs, parameters.volume, box)
        table_values, table_porosity, table_permeability = np.transpose(parameters.rock)
        porosity = np.interp(values, table_values, table_porosity)
        permeability = np.exp(np.interp(values, table_values, np.log(table_permeability)))
    else:
        porosity = read_volume(inputs, "porosity", box)
        permeability = read_volume(inputs, "permeability", box)
    return np.asarray(np.nan_to_num([porosity, permeability]) * survey.live[box[:2]][:, :, None])


def _check_wells_connect(well_cells: np.ndarray, active: np.ndarray, pairs: np.ndarray) -> None:
    graph = coo_array((np.ones(len(pairs)), pairs.T), (active.size, active.size))
    _, body = connected_components(graph, directed=False)
    injector, producer = well_cells
    share_a_cell = np.isin(injector, producer).any()
    share_a_body = np.isin(body[injector[active[injector]]], body[producer[active[producer]]]).any()
    if share_a_cell or not share_a_body:
        raise InputError("[mesh_flow] needs two wells in different cells, with reservoir between them. Move them.")


def _well(name: str, column: np.ndarray, cells: Cells, rock: _CellRock, scale: _Scale, rest: Equilibrium) -> Well:
    """Open a vertical well to all reservoir along a trace, at the initial pressure. `column` has each sample's cell."""
    perforated, samples = np.unique(column[rock.active[column]], return_counts=True)
    capacity = MILLIDARCY * rock.permeability_md[perforated] * samples * scale.sample_m
    radius = _PEACEMAN_SHARE * scale.length_m * cells.volumes[perforated] ** (1 / cells.points.shape[1])
    # The smallest cells must still be wider than the bore.
    index = radial_index(capacity, radius + 2 * _WELL_RADIUS_M, _WELL_RADIUS_M, 0)
    return Well(name, rock.numbers[perforated], index, rest.datum_depth, rest.datum_pressure)


def _result_arrays(result: Production, rock: _CellRock, traces: np.ndarray, water_volume_factor: float) -> xr.Dataset:
    vectors = result.vectors()
    saturation = np.full(rock.active.size, np.nan)
    saturation[rock.active] = result.final.saturation
    return xr.Dataset(
        {
            "porosity": ("cell", rock.porosity),
            "permeability": ("cell", rock.permeability_md, {"units": "mD"}),
            "pore_volume": ("cell", rock.pore_volume, {"units": "m3"}),
            "water_saturation": ("cell", saturation),
            "injected": ("years", vectors["FWIT"] * water_volume_factor / rock.pore_volume.sum()),
            "recovery": ("years", vectors["FOPT"] / vectors["FOIP"][0]),
            "water_cut": ("years", vectors["FWCT"]),
            "well_trace": (("well", "map_axis"), traces),
        },
        {"years": result.time / DAY / _DAYS_IN_A_YEAR, "well": ["injector", "producer"]},
    )


def _parameters(mesh_flow: MeshFlow, simulation: Simulation) -> MeshFlood:
    return MeshFlood(
        **dict(mesh_flow),
        oil=simulation.oil,
        water=simulation.water,
        relative_permeability=simulation.relative_permeability,
    )


def _also_needs(mesh_flow: MeshFlow) -> list[str]:
    return [stage_of_volume(mesh_flow.volume)]


def _check_tables(mesh_flow: MeshFlow, mesh: Mesh | None, attributes: Attributes, impedance: Impedance | None) -> None:
    if not mesh or mesh.cells != "voronoi":
        raise ValueError('[mesh_flow] needs a [mesh] with cells = "voronoi"')
    if mesh_flow.fault_multiplier < 1 and mesh.features == "sobel":
        raise ValueError('mesh_flow.fault_multiplier needs mesh.features = "interpretation"')
    check_volume_name("[mesh_flow]", mesh_flow.volume, attributes, impedance)


def _check_inputs(mesh_flow: MeshFlow, mesh: Mesh, previews: Datasets) -> None:
    survey = SurveyDataset(previews["seismic"])
    require_coordinates(survey.lattice)
    sample_height(mesh, survey)
    well_traces(mesh_flow, survey.window(mesh_box(mesh, survey)))


STAGE = Stage(
    "mesh_flow",
    run,
    group="meshing",
    table="mesh_flow",
    parameters=_parameters,
    needs=("import_seismic", "mesh"),
    also_needs=_also_needs,
    reads_all_of=("attributes",),
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("mesh_flow",),
)
