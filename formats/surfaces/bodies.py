"""Geobodies as closed surfaces, and as a table."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from updip.formats.map_frame import MapFrame
from updip.formats.surfaces.exporting import heading, joined, placed_surface
from updip.formats.surfaces.faults import write_gocad
from updip.formats.tables.writing import write_csv
from updip.formats.vtk import write_mesh
from updip.numerics.structure.fault_mesh import FaultMesh

BODY_SUFFIXES = (".ts", ".tsurf", ".vtu", ".vtk", ".csv")


def write_bodies(path: Path, bodies: xr.Dataset, frame: MapFrame) -> None:
    """Those along `body`, whose coordinate is what `vertex_body` refers to."""
    if path.suffix.lower() == ".csv":
        columns = [each for name, each in bodies.items() if str(name).startswith("body_")]
        write_csv(path, pd.DataFrame({heading(each).removeprefix("body_"): each.values for each in columns}), "%.9g")
        return
    points, owner, triangles = (bodies[name].values for name in ("vertex_index", "vertex_body", "triangles"))
    surfaces = []
    for body, name, number in zip(*(bodies[each].values for each in ("body", "body_set", "body_number")), strict=True):
        own = np.flatnonzero(owner == body)
        mesh = FaultMesh(
            points[own].astype(float), triangles[owner[triangles[:, 0]] == body] - own[0], np.ones(own.size)
        )
        surfaces.append(placed_surface(f"{name}_{number}", mesh, False, bodies, frame))
    if path.suffix.lower() in (".ts", ".tsurf"):
        write_gocad(path, surfaces)
    else:
        parts = [(each.points, np.asarray(each.triangles)) for each in surfaces]
        write_mesh(path, joined(parts, "body", bodies["body_number"].values, {}))
