"""The mesh on its seismic, its regions, and the quality of its cells."""

import numpy as np
from matplotlib.colors import ListedColormap

from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, Picture, panels
from updip.report.meshing.sections import Section
from updip.report.volumes import show_plane, show_seismic


def pictures(data: Data) -> list[Picture]:
    mesh = data["mesh"].load()
    sections = Section.all_of(mesh)
    figure, rows = panels(2, len(sections), 5)
    for section, (image, regions) in zip(sections, rows.T, strict=True):
        show_seismic(image, section.window["amplitude"])
        feature, colours = section.window["feature"], ListedColormap([LINE_COLOURS[5], LINE_COLOURS[3]])
        show_plane(image, feature.where(feature > 0), "Features and mesh", cmap=colours, vmin=1, vmax=2)
        section.show_faces(image, LINE_COLOURS[6])
        section.show(regions, mesh["region"].values % 7, "Regions", cmap=ListedColormap(LINE_COLOURS[:7]), clim=(0, 6))
    statistics, [(quality, energy)] = panels(1, 2, 3)
    quality.hist(mesh["quality"].values, np.linspace(0, 1, 41), color=LINE_COLOURS[0])
    quality.set(xlabel="Quality (1 is regular)", ylabel="Cells")
    energy.plot(mesh["energy"].values, "o-", color=LINE_COLOURS[0])
    energy.set(xlabel="Round", ylabel="Energy of an atom")
    return [
        Picture("Horizons or edges are blue, faults red, and the mesh yellow. Regions may share a colour.", figure),
        Picture("A cell's quality compares its volume with its surface.", statistics),
    ]
