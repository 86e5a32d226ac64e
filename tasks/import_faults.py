"""Stage `import_faults`: an interpreter's faults, in place of those that `ant_tracking` would find."""

from pathlib import Path

import dask
import numpy as np
import xarray as xr

from updip.formats.notes import Notes
from updip.formats.surfaces.faults import read_faults
from updip.formats.surfaces.placing import Placer
from updip.formats.volume import AXES
from updip.numerics.structure.meshes import fault_samples
from updip.tasks.input_keys import Crs, VerticalUnit
from updip.tasks.runtime.blockwise import painted_volume
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage


class FaultFile(Parameters):
    """[Faults to import](exchange.md#importing). With any, the stage `ant_tracking` does not run."""

    path: Path
    """Charisma fault sticks or GOCAD TSurfs, in the seismic's domain. A file may hold many faults."""
    crs: Crs | None = None
    """Their coordinate system, if it is not the seismic's."""
    z_unit: VerticalUnit | None = None
    """By default, the unit that puts them within the seismic."""

    def on_survey(self, seismic: xr.Dataset, notes: Notes) -> list[tuple[str, np.ndarray]]:
        """Each fault's name, and the indices of its samples."""
        faults = read_faults(self.path, notes)
        meshes = Placer(seismic, self.path, notes, self.crs, self.z_unit).faults(faults)
        ni, nj, nz = (seismic.sizes[axis] for axis in AXES)
        found = [(fault.name, fault_samples(*mesh, (ni, nj, nz))) for fault, mesh in zip(faults, meshes, strict=True)]
        if missed := [name for name, samples in found if not samples.size]:
            notes.warn(
                f"{self.path.name}: these faults lie outside the seismic or are a single stick, and are not used: "
                f"{', '.join(missed)}."
            )
        return [each for each in found if each[1].size]


class Faults(Parameters):
    """All imported faults of a study."""

    faults: tuple[FaultFile, ...]


def run(parameters: Faults, context: Context) -> Outcome:
    amplitude = context.inputs["seismic"].chunked()["amplitude"]
    found, notes = context.compute(_place, parameters, context.inputs["seismic"])
    rows = [np.insert(samples, 3, number, axis=1) for number, (_, samples) in enumerate(found, start=1)]
    # Where faults meet, the larger is painted last.
    table = np.concatenate([np.empty((0, 4), int), *rows[::-1]])
    faults = xr.Dataset(
        {
            "fault_id": (AXES, painted_volume(dask.delayed(table), amplitude.chunks or ())),
            "samples": ("fault", np.array([len(each) for each in rows], int)),
        },
        {
            **amplitude.coords,
            "fault": np.arange(1, len(rows) + 1),
            "name": ("fault", np.array([name for name, _ in found], str)),
        },
    )
    figures = {"Fault surfaces": len(rows), "Samples on faults": len(table)}
    return Outcome({"faults": faults}, figures, notes.warnings, {"assumed": notes.assumed})


def _place(parameters: Faults, seismic: Source) -> tuple[list[tuple[str, np.ndarray]], Notes]:
    notes = Notes()
    found = [fault for file in parameters.faults for fault in file.on_survey(seismic.open(), notes)]
    return sorted(found, key=lambda each: -len(each[1])), notes


STAGE = Stage("import_faults", run, needs=("import_seismic",), replaces="ant_tracking")
