"""Each plan's forecast, and what it gains over the study's own."""

from updip.datasets.ensemble import EnsembleDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain
from updip.report.simulation.curves import label_curves, show_fan


def pictures(data: Datasets) -> list[Picture]:
    plans = EnsembleDataset(data["plans"].load())
    base = plans.curves.isel(plan=0)
    figure, [(rates, cuts, gains)] = panels(1, 3, 3.8)
    for number, curves in enumerate(plans.curves):
        name = plain(curves["plan"].item())
        colour = LINE_COLOURS[number % len(LINE_COLOURS)]
        show_fan(rates, curves, "FOPR", name, colour)
        show_fan(cuts, curves, "FWCT", name, colour)
        show_fan(gains, curves - base, "FOPT", name, colour)
    for axes, vector in ((rates, "FOPR"), (cuts, "FWCT"), (gains, "FOPT")):
        label_curves(axes, plans, vector)
    gains.set_title("Oil gained over the base plan", fontsize=10)
    figure.legend(*rates.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return [Picture("Every plan runs on the same members, and the gain is taken member by member.", figure)]
