"""The throw over the largest faults."""

import numpy as np

from updip.datasets.faults import fault_names, meshes_of
from updip.numerics.structure.fault_mesh import strike_frame
from updip.report.contents import Data
from updip.report.drawing import Picture, panels, plain
from updip.report.faults import line_numbers
from updip.report.volumes import z_label


def pictures(data: Data) -> list[Picture]:
    faults, found = data["faults"].isel(fault=slice(3)), data["displacement"]
    if not faults.sizes["fault"]:
        return []
    figure, [row] = panels(1, faults.sizes["fault"], 3.8)
    for axes, name, (number, mesh) in zip(row, fault_names(faults), meshes_of(faults).items(), strict=True):
        strike, own = strike_frame(mesh.area_vectors)[0], found["match_fault"].values == number
        throw, points = found["match_throw"].values[own], found["anchor"].values[own].mean(axis=1)
        start, limit = (mesh.points @ strike).min(), np.quantile(np.r_[np.abs(throw[np.isfinite(throw)]), 1], 0.98)
        outline = mesh.points @ strike - start, line_numbers(faults, mesh.points)[:, 2], mesh.triangles
        axes.tripcolor(*outline, facecolors=np.zeros(len(mesh.triangles)), cmap="gray", vmin=-2, vmax=1)
        place = points @ strike - start, line_numbers(faults, points)[:, 2]
        dots = axes.scatter(*place, 9, throw, "s", cmap="RdBu_r", vmin=-limit, vmax=limit, lw=0)
        axes.set(title=plain(name), xlabel="Traces along the strike", ylabel=z_label(faults["z"]))
        axes.invert_yaxis()
        figure.colorbar(dots, ax=axes, label=f"Throw ({faults['z'].units})")
    caption = "The largest faults face on, with a dot for each reflector that was matched across. Red is normal throw."
    return [Picture(caption, figure)]
