"""Stage `mesh_flow`: a waterflood between two wells on the mesh's Voronoi cells, with rock from a volume."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from updip.datasets.mesh import FAULT, cells_from_dataset, image_of
from updip.datasets.survey import AXES, map_lattice, sample_interval
from updip.datasets.typed import Datasets
from updip.numerics.errors import InputError
from updip.numerics.grids.meshes.two_point import cell_means, crosses_mask, owners, transmissibilities
from updip.numerics.simulation import Equilibrium, Fluids, Model, Period, Well, equilibrate, simulate
from updip.numerics.simulation.units import BAR, DAY, MILLIDARCY
from updip.numerics.simulation.well_index import radial_index
from updip.tasks.imports.well_placement import require_coordinates
from updip.tasks.meshing.mesh_features import mesh_box, read_volume, sample_height
from updip.tasks.meshing.mesh_parameters import Mesh, MeshFlood, MeshFlow
from updip.tasks.meshing.volume_names import check_volume_name, stage_of_volume
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.attribute_parameters import Attributes
from updip.tasks.simulation.simulation_parameters import Simulation

_PERIODS, _RADIUS_M, _HYDROSTATIC, _HIGHEST_PRESSURE = 20, 0.1, 0.101 * BAR, 2


def run(parameters: MeshFlood, context: Context) -> Outcome:
    stored = context.step("flood the cells", _flood, parameters, dict(context.inputs))
    flow = stored.open()
    injected, warnings = float(flow["injected"][-1]), list(flow.attrs["warnings"])
    figures = {
        "Pore volume (million m3)": float(flow["pore_volume"].sum()) / 1e6,
        "Vertical over horizontal permeability": flow.attrs["vertical_permeability_ratio"],
        "Water injected (pore volumes)": injected,
        "Oil recovered (%)": 100 * float(flow["recovery"][-1]),
        "Last water cut (%)": 100 * float(flow["water_cut"][-1]),
        "Mass balance error": flow.attrs["mass_balance_error"],
    }
    if injected < 0.95 * parameters.pore_volumes:
        warnings.append(
            f"At twice the initial pressure the injector takes only {injected:.2g} pore volumes. Raise mesh_flow.years."
        )
    return Outcome({"mesh_flow": stored}, figures, warnings)


def well_traces(parameters: MeshFlow, window: xr.Dataset) -> np.ndarray:
    """The injector's and the producer's indices into the window."""
    traces = np.array([(0, 0), np.subtract(window["x"].shape, 1)])
    for n, given in enumerate((parameters.injector, parameters.producer)):
        for axis, line in enumerate(given or ()):
            if line not in (lines := window[AXES[axis]].values):
                raise InputError(
                    f"[mesh_flow] has a well on {AXES[axis]} {line}, and the mesh spans {lines[0]} to {lines[-1]}."
                )
            traces[n, axis] = np.flatnonzero(lines == line)[0]
    return traces


def _pixels(parameters: MeshFlow, inputs: Mapping[str, Source], settings: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Porosity and mD, which are 0 where there is no reservoir."""
    survey = inputs["seismic"].open()
    box = mesh_box(settings, survey)
    if parameters.volume:
        values, (given, porosity, permeability) = (
            read_volume(inputs, parameters.volume, box),
            np.transpose(parameters.rock),
        )
        rock = np.interp(values, given, porosity), np.exp(np.interp(values, given, np.log(permeability)))
    else:
        rock = read_volume(inputs, "porosity", box), read_volume(inputs, "permeability", box)
    porosity, permeability = np.nan_to_num(rock) * survey["live"].values[box[:2]][:, :, None]
    return porosity, permeability


def _flood(parameters: MeshFlood, inputs: Mapping[str, Source]) -> xr.Dataset:
    mesh = inputs["mesh"].load()
    settings, cells, faults = (
        Mesh(**mesh.attrs["parameters"]),
        cells_from_dataset(mesh),
        mesh["feature"].values == FAULT,
    )
    widths = require_coordinates(map_lattice(inputs["seismic"].open())).spacing
    height, pixel = sample_height(settings, mesh), mesh.attrs["pixel"]
    unit = widths[int(mesh.sizes["inline"] == 1)]
    # In the mesh's space the rock is isotropic, and this is a unit of its volume in m3.
    volume = widths.prod() * height / np.prod(pixel)
    owner = owners(cells, image_of(mesh, faults))
    porosity, permeability = (
        cell_means(cells, owner, image_of(mesh, each)) for each in _pixels(parameters, inputs, settings)
    )
    pairs, ease = transmissibilities(cells, MILLIDARCY * permeability * (porosity > 0) * volume / unit**2)
    ease *= np.where(crosses_mask(cells, pairs, image_of(mesh, faults)), parameters.fault_multiplier, 1)
    columns, active = owner.reshape(faults.shape)[*well_traces(parameters, mesh).T], porosity > 0
    number, kept = np.cumsum(active) - 1, ease > 0
    part = connected_components(coo_array((ease[kept], pairs[kept].T), (active.size,) * 2), directed=False)[1]
    if np.isin(*columns).any() or not np.isin(*(part[each[active[each]]] for each in columns)).any():
        raise InputError("[mesh_flow] needs two wells in different cells, with reservoir between them. Move them.")
    depth = height * (float(mesh["z"][0]) / sample_interval(mesh) + cells.centres[active, -1] / pixel[-1])
    datum, seconds = float(depth.mean()), parameters.years * 365.25 * DAY
    pressure, pores = BAR + _HYDROSTATIC * abs(datum), porosity * cells.volumes * volume
    fluids = Fluids(parameters.water.phase("water", pressure), parameters.oil.phase("oil", pressure))
    curves = parameters.relative_permeability.curves()
    first, second = number[pairs[kept]].T
    model = Model(pores[active], depth, first, second, ease[kept], [fluids], [curves])
    wells = []
    for name, column in zip(("injector", "producer"), columns, strict=True):
        own, samples = np.unique(column[active[column]], return_counts=True)
        reach = 0.2 * unit * cells.volumes[own] ** (1 / len(pixel))
        index = radial_index(MILLIDARCY * permeability[own] * samples * height, reach + 2 * _RADIUS_M, _RADIUS_M, 0)
        wells.append(Well(name, number[own], index, datum, pressure))
    rate = {"reservoir": parameters.pore_volumes * pores.sum() / seconds}
    wells[0] = replace(wells[0], pressure_limit=_HIGHEST_PRESSURE * pressure, rates=rate, injects="water")
    initial = equilibrate(model, [Equilibrium(datum, pressure, depth.max() + 1000)], np.zeros(depth.size))
    result = simulate(model, initial, [Period(seconds * (n + 1) / _PERIODS, wells) for n in range(_PERIODS)])
    vectors, saturation = result.vectors(), np.full(active.size, np.nan)
    saturation[active] = result.final.saturation
    return xr.Dataset(
        {
            "porosity": ("cell", porosity),
            "permeability": ("cell", permeability, {"units": "mD"}),
            "pore_volume": ("cell", pores, {"units": "m3"}),
            "water_saturation": ("cell", saturation),
            "injected": ("years", vectors["FWIT"] * parameters.water.volume_factor / pores.sum()),
            "recovery": ("years", vectors["FOPT"] / vectors["FOIP"][0]),
            "water_cut": ("years", vectors["FWCT"]),
            "well_trace": (("well", "map_axis"), well_traces(parameters, mesh)),
        },
        {"years": result.time / DAY / 365.25, "well": ["injector", "producer"]},
        {
            "warnings": result.warnings,
            "mass_balance_error": result.mass_balance_error,
            "vertical_permeability_ratio": float((height / pixel[-1] / unit) ** 2),
        },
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
    survey = previews["seismic"]
    require_coordinates(map_lattice(survey))
    sample_height(mesh, survey)
    window = survey.isel(dict(zip(AXES, mesh_box(mesh, survey), strict=True)))
    well_traces(mesh_flow, window)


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
