"""The velocities on a section and a slice, and the times that they explain."""

import numpy as np

from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, Picture, panels


def pictures(data: Data) -> list[Picture]:
    found = data["tomography"].load()
    velocity = found["velocity"].where(found["covered"])
    change = 100 * (velocity / found["background"] - 1)
    j, k = found.sizes["crossline"] // 2, found.sizes["z"] // 3
    x, y, z = found["x"].values / 1000, found["y"].values / 1000, found["z"].values
    distance, limit = np.hypot(x[:, j] - x[0, j], y[:, j] - y[0, j]), max(float(abs(change).quantile(0.99)), 0.1)
    figure, ((whole, part), (plan, fit)) = panels(2, 2, 3.6)
    signed = {"cmap": "RdBu", "vmin": -limit, "vmax": limit}
    for axes, values, title, style in (
        (whole, velocity, "Velocity (m/s)", {}),
        (part, change, "Over the background (%)", signed),
    ):
        figure.colorbar(axes.pcolormesh(distance, z, values[:, j].T, **style))
        axes.set(title=title, xlabel="Distance (km)", ylabel="Depth below the datum (m)", ylim=(z[-1], 0))
    figure.colorbar(plan.pcolormesh(x, y, change[:, :, k], shading="gouraud", **signed))
    plan.plot(x[:, j], y[:, j], "k:")
    plan.set(title=f"The same at {z[k]:.0f} m", xlabel="Easting (km)", ylabel="Northing (km)", aspect="equal")
    plan.ticklabel_format(useOffset=False)
    for name, label, colour in (
        ("first_residual", "Background", LINE_COLOURS[1]),
        ("residual", "Result", LINE_COLOURS[0]),
    ):
        fit.plot(found["offset"] / 1000, found[name], ".", markersize=2, color=colour, label=label)
    fit.set(xlabel="Offset (km)", ylabel="Picked less modelled time (ms)")
    fit.legend(markerscale=5)
    return [Picture("The velocities where the rays reach. The dotted line marks the section.", figure)]
