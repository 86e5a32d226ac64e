"""Studies of synthetic cubes of textures and salt, for the tests and the benchmark."""

import numpy as np
from scipy import ndimage

from updip.datasets.survey import as_volume
from updip.flows.study.file import build_study
from updip.flows.workflow import plan_jobs, stages_until
from updip.formats.segy.writing import write_segy
from updip.numerics.lattice import Lattice
from updip.tasks.runtime.store.entries import Store

LATTICE = Lattice(np.array([500_000.0, 6_000_000.0]), np.array([[0, 25.0], [25.0, 0]]))


def pick(i, j, k):
    return [100 + int(i), 500 + int(j), 1000 + 4 * float(k)]


def survey(cube, folder):
    i, j, k = map(np.arange, cube.amplitude.shape)
    write_segy(folder / "cube.sgy", as_volume(cube.amplitude, 100 + i, 500 + j, 1000 + 4.0 * k, LATTICE))
    return {"seismic": {"path": "cube.sgy"}}


def centre_of(cube):
    return pick(*np.rint(ndimage.center_of_mass(cube.facies)))


def picked_classes(cube, names, sections):
    """The outline of each texture on these inlines, with a corner at every fourth trace."""
    classes = []
    for n, name in enumerate(names):
        polygons = []
        for i in sections:
            own = cube.facies[i] == n
            traces = [j for j in sorted({*range(0, len(own), 4), len(own) - 1}) if own[j].any()]
            ends = [[pick(i, j, np.flatnonzero(own[j])[end]) for j in traces] for end in (0, -1)]
            polygons.append(ends[0] + ends[1][::-1])
        classes.append({"name": name.replace("-", "_"), "polygons": polygons})
    return classes


def study_of(tables, folder, *overrides):
    return build_study(tables, overrides, "study", folder)


def run(tables, folder, until):
    data = {}
    for job in plan_jobs(
        study := study_of(tables, folder), Store(folder / "store"), stages_until(until, study)
    ).values():
        job.run()
        data |= {name: source.open() for name, source in job.result.sources().items()}
    return data
