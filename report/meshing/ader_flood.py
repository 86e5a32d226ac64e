"""The water front by both schemes, the triangles that follow it, and what the producers see."""

from matplotlib.tri import Triangulation

from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, Picture, panels


def pictures(data: Data) -> list[Picture]:
    flood = data["ader_flood"].load()
    shown = flood.isel(injected=flood.attrs["triangles_step"])
    style = {"cmap": "cividis_r", "vmin": float(flood["saturation"].min()), "vmax": float(flood["saturation"].max())}
    figure, [(plain, sharp, mesh)] = panels(1, 3, 4.2)
    i, j = flood["point_index"].values.T
    triangles = Triangulation(i, j, flood["triangles"].values)
    plain.pcolormesh(shown["saturation"][0].values.T, **style)
    water = sharp.tripcolor(triangles, facecolors=flood["triangle_saturation"].values, **style)
    figure.colorbar(water, ax=sharp, label="Water saturation", shrink=0.8)
    mesh.triplot(triangles, color="black", linewidth=0.15)
    for axes, title in ((plain, "First order"), (sharp, "ADER"), (mesh, "Its triangles")):
        axes.set(title=title, xlabel="Column i", ylabel="Column j", aspect="equal")
        axes.set(xlim=(0, flood.sizes["i"]), ylim=(0, flood.sizes["j"]))
    curves, [row] = panels(1, 3, 3.2)
    labels = {"water_cut": "Water cut", "recovery": "Movable oil recovered", "smeared": "Pores in a smeared front"}
    for axes, (name, label) in zip(row, labels.items(), strict=True):
        for values, colour in zip(flood[name], LINE_COLOURS, strict=False):
            axes.plot(flood["injected"], 100 * values, color=colour, label=values["scheme"].item())
        axes.set(xlabel="Movable pore volumes injected", ylabel=f"{label} (%)")
    row[0].legend()
    return [
        Picture(f"A flood of {flood.attrs['layer']}, after {float(shown['injected']):.2f} pore volumes.", figure),
        Picture("The difference between the two is numerical diffusion.", curves),
    ]
