"""The production history as it was read."""

from updip.datasets.production import ProductionDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain

_LABELS = {
    "oil_rate": "Oil rate (m³/day)",
    "water_rate": "Water rate (m³/day)",
    "water_injection_rate": "Injection rate (m³/day)",
    "bottom_hole_pressure": "Bottom-hole pressure (bar)",
}


def pictures(data: Datasets) -> list[Picture]:
    production = ProductionDataset(data["production"].load())
    figure, [row] = panels(1, len(_LABELS), 3.6)
    for axes, (quantity, label) in zip(row, _LABELS.items(), strict=True):
        for number, well in enumerate(production.well_names):
            colour = LINE_COLOURS[number % len(LINE_COLOURS)]
            values = production.data[quantity][number]
            axes.plot(production.dates, values, ".", markersize=3, color=colour, label=plain(well))
        axes.set_ylabel(label)
        axes.tick_params("x", rotation=45)
    handles, labels = row[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=12, frameon=False, markerscale=3)
    return [Picture("Each well's history, as read.", figure)]
