"""The shares of the spread, and each member with and without its own structure."""

from updip.datasets.typed import Datasets
from updip.report.drawing import LINE_COLOURS, Picture, panels
from updip.report.geobodies.categories import category_colours, category_legend


def pictures(data: Datasets) -> list[Picture]:
    found = data["spread_sources"].load()
    names = found["quantity"].values.tolist()
    sources = found["source"].values.tolist()
    shares = 100 * found["share"].values
    figure, [(bars, *pairs)] = panels(1, 3, 3.6)
    for own, end, colour in zip(shares.T, shares.cumsum(axis=1).T, category_colours(len(sources)), strict=True):
        bars.barh(names, own, left=end - own, color=colour)
    bars.set(xlabel="Share of the variance (%)", xlim=(0, 100), ylim=(len(names) - 0.5, -0.5))
    category_legend(bars, sources)
    for axes, name in zip(pairs, names, strict=False):
        own = found.sel(quantity=name) / 1e6
        axes.plot(own["value_on_mapped_structure"], own["value"], "o", color=LINE_COLOURS[0])
        mean = float(own["value"].mean())
        axes.axline((mean, mean), slope=1, color="black", linestyle=":")
        axes.set(title=f"{name} (million m³)", xlabel="On the mapped structure", ylabel="On its own")
    return [Picture("Where the spread comes from, before any match. Properties include the uncertain keys.", figure)]
