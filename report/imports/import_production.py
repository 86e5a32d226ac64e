"""The production history as it was read."""

import math

from updip.datasets.production import ProductionDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain

_LABELS = {
    "oil_rate": "Oil rate (m³/day)",
    "water_rate": "Water rate (m³/day)",
    "water_injection_rate": "Injection rate (m³/day)",
    "bottom_hole_pressure": "Bottom-hole pressure (bar)",
    "gas_rate": "Gas rate (m³/day)",
    "gas_injection_rate": "Gas injection rate (m³/day)",
    "tubing_head_pressure": "Tubing-head pressure (bar)",
    "on_stream_share": "Share of the time on stream",
}
_PANELS_IN_A_ROW = 4


def pictures(data: Datasets) -> list[Picture]:
    production = ProductionDataset(data["production"].load())
    labels = {quantity: label for quantity, label in _LABELS.items() if quantity in production.data}
    figure, rows = panels(math.ceil(len(labels) / _PANELS_IN_A_ROW), _PANELS_IN_A_ROW, 3.6)
    all_axes = list(rows.flat)
    for axes in all_axes[len(labels) :]:
        axes.remove()
    for axes, (quantity, label) in zip(all_axes, labels.items(), strict=False):
        for number, well in enumerate(production.well_names):
            colour = LINE_COLOURS[number % len(LINE_COLOURS)]
            values = production.data[quantity][number]
            axes.plot(production.dates, values, ".", markersize=3, color=colour, label=plain(well))
        axes.set_ylabel(label)
        axes.tick_params("x", rotation=45)
    handles, names = all_axes[0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=12, frameon=False, markerscale=3)
    return [Picture("Each well's history, as read.", figure)]
