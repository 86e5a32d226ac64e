"""Each plan's forecast, and what it gains over the study's own."""

from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain
from updip.report.simulation.curves import label_curves, show_fan


def pictures(data: Data) -> list[Picture]:
    plans = data["plans"].load()
    figure, [(rates, cuts, gains)] = panels(1, 3, 3.8)
    for n, name in enumerate(plans["plan"].values):
        own, style = plans.isel(plan=n), (plain(name), LINE_COLOURS[n % len(LINE_COLOURS)])
        show_fan(rates, own, "FOPR", *style)
        show_fan(cuts, own, "FWCT", *style)
        show_fan(gains, own - plans.isel(plan=0), "FOPT", *style)
    for axes, vector in ((rates, "FOPR"), (cuts, "FWCT"), (gains, "FOPT")):
        label_curves(axes, plans, vector)
    gains.set_title("Oil gained over the base plan", fontsize=10)
    figure.legend(*rates.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return [Picture("Every plan runs on the same members, and the gain is taken member by member.", figure)]
