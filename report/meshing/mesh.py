"""The mesh on its seismic, its regions, and the quality of its cells."""

import numpy as np
from matplotlib.colors import ListedColormap

from updip.datasets.mesh import FAULT, HORIZON, MeshDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import LINE_COLOURS, Picture, panels
from updip.report.meshing.sections import Section
from updip.report.volumes import show_plane, show_seismic

_REGION_COLOURS = ListedColormap(LINE_COLOURS[:7])
_FEATURE_COLOURS = ListedColormap([LINE_COLOURS[5], LINE_COLOURS[3]])


def pictures(data: Datasets) -> list[Picture]:
    mesh = MeshDataset(data["mesh"].load())
    return [_sections(mesh), _quality(mesh)]


def _sections(mesh: MeshDataset) -> Picture:
    sections = Section.all_of(mesh)
    region_colour = mesh.data["region"].values % _REGION_COLOURS.N
    figure, rows = panels(2, len(sections), 5)
    for section, (image, regions) in zip(sections, rows.T, strict=True):
        show_seismic(image, section.window["amplitude"])
        feature = section.window["feature"]
        features = feature.where(feature > 0)
        show_plane(image, features, "Features and mesh", cmap=_FEATURE_COLOURS, vmin=HORIZON, vmax=FAULT)
        section.show_faces(image, LINE_COLOURS[6])
        section.show(regions, region_colour, "Regions", cmap=_REGION_COLOURS, clim=(0, _REGION_COLOURS.N - 1))
    return Picture("Horizons or edges are blue, faults red, and the mesh yellow. Regions may share a colour.", figure)


def _quality(mesh: MeshDataset) -> Picture:
    figure, [(quality, energy)] = panels(1, 2, 3)
    quality.hist(mesh.data["quality"].values, np.linspace(0, 1, 41), color=LINE_COLOURS[0])
    quality.set(xlabel="Quality (1 is regular)", ylabel="Cells")
    energy.plot(mesh.data["energy"].values, "o-", color=LINE_COLOURS[0])
    energy.set(xlabel="Round", ylabel="Energy of an atom")
    return Picture("A cell's quality compares its volume with its surface.", figure)
