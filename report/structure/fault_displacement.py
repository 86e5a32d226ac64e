"""The throw over the largest faults."""

import numpy as np

from updip.datasets.faults import DisplacementDataset, FaultsDataset
from updip.datasets.typed import Datasets
from updip.numerics.structure.fault_mesh import strike_frame
from updip.report.drawing import Picture, panels, plain
from updip.report.faults import line_numbers
from updip.report.volumes import z_label

_MOST_FAULTS = 3


def pictures(data: Datasets) -> list[Picture]:
    faults = FaultsDataset(data["faults"].isel(fault=slice(_MOST_FAULTS)))
    displacement = DisplacementDataset(data["displacement"])
    if not faults.count:
        return []
    figure, [row] = panels(1, faults.count, 3.8)
    for axes, name, (number, mesh) in zip(row, faults.names, faults.meshes.items(), strict=True):
        strike = strike_frame(mesh.area_vectors)[0]
        start = (mesh.points @ strike).min()
        along = mesh.points @ strike - start
        z = line_numbers(faults.data, mesh.points)[:, 2]
        axes.tripcolor(along, z, mesh.triangles, facecolors=np.zeros(len(mesh.triangles)), cmap="gray", vmin=-2, vmax=1)

        throws = displacement.match_throws(number)
        points = displacement.match_points(number)
        along = points @ strike - start
        z = line_numbers(faults.data, points)[:, 2]
        limit = np.quantile(np.r_[np.abs(throws[np.isfinite(throws)]), 1], 0.98)  # The 1 serves a fault with none.
        dots = axes.scatter(along, z, s=9, c=throws, marker="s", cmap="RdBu_r", vmin=-limit, vmax=limit, lw=0)
        axes.set(title=plain(name), xlabel="Traces along the strike", ylabel=z_label(faults.data["z"]))
        axes.invert_yaxis()
        figure.colorbar(dots, ax=axes, label=f"Throw ({faults.z_unit})")
    caption = "The largest faults face on, with a dot for each reflector that was matched across. Red is normal throw."
    return [Picture(caption, figure)]
