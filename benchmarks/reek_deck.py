"""Reek with seeded rock, and the pore volumes and connections that OPM Flow makes of it."""

import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import resfo

from updip.formats.decks.unit_systems import METRIC
from updip.formats.eclipse.grdecl import read_grdecl, write_cells
from updip.formats.notes import Notes
from updip.numerics.geostats import gaussian_field
from updip.numerics.grids.geometry import cell_volumes, corner_points, find_connections
from updip.numerics.simulation.units import MILLIDARCY
from updip.tasks.simulation.flow_program import find_flow

_AFTER_THE_GRID = """
INIT
PROPS
SWOF
 0.2 0 1 0
 1 1 0 0 /
PVTW
 200 1 4e-5 0.5 0 /
PVCDO
 200 1.1 1e-4 2 0 /
DENSITY
 860 1030 1 /
SOLUTION
EQUIL
 1600 200 1700 /
SCHEDULE
TSTEP
 1 /
"""


def compare_with_flow(data: Path, folder: Path, seed: int) -> dict[str, float]:
    content, rng = read_grdecl(data / "reek/reek_sim.grdecl", Notes()), np.random.default_rng(seed)
    grid, fields = content.grid, [gaussian_field(content.grid.shape, (8, 8, 2), rng) for _ in range(4)]
    porosity = 0.2 * np.exp(0.2 * fields[0])
    permeability = np.exp(1.5 * np.array(fields[1:])) * [[[[300]]], [[[100]]], [[[10]]]]
    with (folder / "REEK.DATA").open("w") as file:
        file.write(
            "RUNSPEC\nDIMENS\n {} {} {} /\nOIL\nWATER\nMETRIC\nEQLDIMS\n/\nTABDIMS\n/\nGRID\n".format(*grid.shape)
        )
        properties = dict(zip(("PORO", "PERMX", "PERMY", "PERMZ"), (porosity, *permeability), strict=True))
        write_cells(file, replace(content, properties=properties, faults=None))
        file.write(_AFTER_THE_GRID)
    subprocess.run([find_flow(), "REEK.DATA", "--enable-dry-run=true"], cwd=folder, check=True, capture_output=True)
    flow = {name.strip(): each for suffix in ("EGRID", "INIT") for name, each in resfo.read(folder / f"REEK.{suffix}")}
    number = np.arange(grid.active.size).reshape(grid.shape).ravel("F")
    active, strides = number[flow["PORV"] > 0], (grid.shape[1] * grid.shape[2], grid.shape[2], 1)
    first = np.r_[np.tile(active, 3), number[flow["NNC1"] - 1]]
    second = np.r_[*(active + each for each in strides), number[flow["NNC2"] - 1]]
    theirs = np.concatenate([flow[name] for name in ("TRANX", "TRANY", "TRANZ", "TRANNNC")]).astype(float)
    points = corner_points(grid)
    links = find_connections(grid, points)
    values = links.transmissibility(permeability * MILLIDARCY) / METRIC.transmissibility
    own = dict(zip(map(frozenset, zip(links.first.tolist(), links.second.tolist(), strict=True)), values, strict=True))
    ours = np.array([own.get(frozenset(pair), 0) for pair in zip(first.tolist(), second.tolist(), strict=True)])
    agrees = (np.abs(ours - theirs) <= 0.01 * theirs)[theirs > 0]
    across = (np.arange(theirs.size) >= 3 * active.size)[theirs > 0]
    pores = (cell_volumes(points) * porosity)[grid.active].sum()
    return {
        "reek_volume_error": float(abs(pores / flow["PORV"].sum(dtype=float) - 1)),
        "reek_transmissibility_agreement": float(agrees.mean()),
        "reek_agreement_across_faults": float(agrees[across].mean()),
        "reek_connections_over_flows": links.first.size / agrees.size,
    }
