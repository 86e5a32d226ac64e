"""The water front by both schemes, the triangles that follow it, and what the producers see."""

from matplotlib.tri import Triangulation

from updip.datasets.mesh import AderFloodDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import LINE_COLOURS, Picture, panels

_CURVES = {"water_cut": "Water cut", "recovery": "Movable oil recovered", "smeared": "Pores in a smeared front"}


def pictures(data: Datasets) -> list[Picture]:
    flood = AderFloodDataset(data["ader_flood"].load())
    return [_fronts(flood), _curves(flood)]


def _fronts(flood: AderFloodDataset) -> Picture:
    arrays = flood.data
    shown = arrays.isel(injected=flood.triangles_step)
    saturation = arrays["saturation"]
    style = {"cmap": "cividis_r", "vmin": float(saturation.min()), "vmax": float(saturation.max())}
    i, j = arrays["point_index"].values.T
    triangles = Triangulation(i, j, arrays["triangles"].values)

    figure, [(first_order, ader, mesh)] = panels(1, 3, 4.2)
    first_order.pcolormesh(shown["saturation"][0].values.T, **style)
    water = ader.tripcolor(triangles, facecolors=arrays["triangle_saturation"].values, **style)
    figure.colorbar(water, ax=ader, label="Water saturation", shrink=0.8)
    mesh.triplot(triangles, color="black", linewidth=0.15)
    for axes, title in ((first_order, "First order"), (ader, "ADER"), (mesh, "Its triangles")):
        axes.set(title=title, xlabel="Column i", ylabel="Column j", aspect="equal")
        axes.set(xlim=(0, arrays.sizes["i"]), ylim=(0, arrays.sizes["j"]))
    return Picture(f"A flood of {flood.layer_name}, after {float(shown['injected']):.2f} pore volumes.", figure)


def _curves(flood: AderFloodDataset) -> Picture:
    figure, [row] = panels(1, 3, 3.2)
    for axes, (name, label) in zip(row, _CURVES.items(), strict=True):
        for scheme, colour in zip(flood.data[name], LINE_COLOURS, strict=False):
            axes.plot(flood.data["injected"], 100 * scheme, color=colour, label=scheme["scheme"].item())
        axes.set(xlabel="Movable pore volumes injected", ylabel=f"{label} (%)")
    row[0].legend()
    return Picture("The difference between the two is numerical diffusion.", figure)
