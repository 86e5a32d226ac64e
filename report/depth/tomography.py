"""The velocities on a section and a slice, and the times that they explain."""

import numpy as np

from updip.datasets.survey import OnSurvey
from updip.datasets.typed import Datasets
from updip.report.drawing import LINE_COLOURS, Picture, panels


def pictures(data: Datasets) -> list[Picture]:
    tomography = data["tomography"].load()
    volume = OnSurvey(tomography)
    velocity = tomography["velocity"].where(tomography["covered"])
    change = 100 * (velocity / tomography["background"] - 1)
    limit = max(float(abs(change).quantile(0.99)), 0.1)
    signed = {"cmap": "RdBu", "vmin": -limit, "vmax": limit}
    x_km = volume.x / 1000
    y_km = volume.y / 1000
    z = volume.z
    figure, ((velocity_section, change_section), (plan, fit)) = panels(2, 2, 3.6)

    j = volume.shape[1] // 2
    distance = np.hypot(x_km[:, j] - x_km[0, j], y_km[:, j] - y_km[0, j])
    for axes, values, title, style in (
        (velocity_section, velocity, "Velocity (m/s)", {}),
        (change_section, change, "Over the background (%)", signed),
    ):
        figure.colorbar(axes.pcolormesh(distance, z, values[:, j].T, **style))
        axes.set(title=title, xlabel="Distance (km)", ylabel="Depth below the datum (m)", ylim=(z[-1], 0))

    k = z.size // 3
    figure.colorbar(plan.pcolormesh(x_km, y_km, change[:, :, k], shading="gouraud", **signed))
    plan.plot(x_km[:, j], y_km[:, j], "k:")
    plan.set(title=f"The same at {z[k]:.0f} m", xlabel="Easting (km)", ylabel="Northing (km)", aspect="equal")
    plan.ticklabel_format(useOffset=False)

    offset_km = tomography["offset"] / 1000
    fit.plot(offset_km, tomography["first_residual"], ".", markersize=2, color=LINE_COLOURS[1], label="Background")
    fit.plot(offset_km, tomography["residual"], ".", markersize=2, color=LINE_COLOURS[0], label="Result")
    fit.set(xlabel="Offset (km)", ylabel="Picked less modelled time (ms)")
    fit.legend(markerscale=5)
    return [Picture("The velocities where the rays reach. The dotted line marks the section.", figure)]
