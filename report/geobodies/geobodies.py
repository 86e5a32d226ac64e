"""Each set of geobodies on the seismic, and how its front grew."""

from updip.datasets.geobodies import BodiesDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import LINE_COLOURS, Picture, panels
from updip.report.volumes import show_outlines, show_seismic


def pictures(data: Datasets) -> list[Picture]:
    bodies = BodiesDataset(data["geobodies"])
    drawn = []
    for name, centre in bodies.largest_centres.items():
        growth = bodies.data.sel(set=name)
        has_grown = bool(growth["travel_time"].notnull())
        figure, [row] = panels(1, 4 if has_grown else 3, 3.8)
        for axes, (axis, index) in zip(row, centre.items(), strict=False):
            show_seismic(axes, data["seismic"]["amplitude"].isel({axis: index}).load(), name)
            show_outlines(axes, bodies.data[name].isel({axis: index}).load())
        caption = f"The geobody {name}, on planes through the centre of its largest part."
        if has_grown:
            curve = row[-1]
            curve.semilogx(growth["front_limits"], growth["front_contrast"], color=LINE_COLOURS[0])
            curve.axvline(growth["travel_time"], color="black", linestyle=":")
            curve.set(xlabel="Travel time", ylabel="Contrast across the front")
            caption += " The front was cut back to the dotted time."
        drawn.append(Picture(caption, figure))
    return drawn
