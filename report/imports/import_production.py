"""The production history as it was read."""

from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain

_LABELS = {
    "oil_rate": "Oil rate (m³/day)",
    "water_rate": "Water rate (m³/day)",
    "water_injection_rate": "Injection rate (m³/day)",
    "bottom_hole_pressure": "Bottom-hole pressure (bar)",
}


def pictures(data: Data) -> list[Picture]:
    production = data["production"].load()
    figure, [row] = panels(1, len(_LABELS), 3.6)
    for axes, (name, label) in zip(row, _LABELS.items(), strict=True):
        for n, well in enumerate(production["well"].values):
            colour = LINE_COLOURS[n % len(LINE_COLOURS)]
            axes.plot(
                production["date"].values, production[name][n], ".", markersize=3, color=colour, label=plain(well)
            )
        axes.set_ylabel(label)
        axes.tick_params("x", rotation=45)
    figure.legend(
        *row[0].get_legend_handles_labels(), loc="outside lower center", ncols=12, frameon=False, markerscale=3
    )
    return [Picture("Each well's history, as read.", figure)]
