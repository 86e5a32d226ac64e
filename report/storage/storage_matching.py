"""What the surveys say about the shales, and the matched plumes."""

from updip.datasets.storage import PlumesDataset, StorageGridDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain
from updip.report.storage.plumes import plume_pictures


def pictures(data: Datasets) -> list[Picture]:
    matched = data["matched_plumes"]
    figure, [(misfit, causes)] = panels(1, 2, 4.5)
    misfit.semilogy(matched["median_misfit"].values, "o-", color=LINE_COLOURS[0])
    misfit.set(title="Misfit", xlabel="Updates", ylabel="Median over the members; 1 is a match")
    misfit.locator_params("x", integer=True)

    deviate = matched["deviate"].values
    names = [plain(cause) for cause in matched["cause"].values]
    causes.axvspan(-1, 1, color="0.9")
    causes.errorbar(deviate.mean(axis=0), names, xerr=deviate.std(axis=0), fmt="o", color=LINE_COLOURS[0])
    causes.set(title="Permeabilities after the match", xlabel="Standard deviations of the prior")
    caption = "How the misfit fell. A bar that is as wide as the grey band has learnt nothing from the surveys."
    grid = StorageGridDataset(data["storage_grid"].load())
    return [Picture(caption, figure), *plume_pictures(grid, PlumesDataset(matched))]
