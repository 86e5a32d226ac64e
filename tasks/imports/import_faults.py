"""Stage `import_faults`: an interpreter's faults, in place of those that `ant_tracking` would find."""

from pathlib import Path

import numpy as np
import xarray as xr

from updip.datasets.survey import AXES
from updip.datasets.typed import Datasets
from updip.formats.notes import Notes
from updip.formats.surfaces.faults import read_faults
from updip.formats.surfaces.placing import Placer
from updip.numerics.structure.fault_mesh import FaultMesh
from updip.numerics.structure.meshes import fault_samples
from updip.tasks.imports.fault_volumes import painted_faults
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.input_keys import Crs, VerticalUnit
from updip.tasks.imports.survey_checks import (
    check_crs_can_be_converted,
    check_is_cube,
    check_is_large_enough,
    is_quick_to_read,
)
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

    def on_survey(self, seismic: xr.Dataset, notes: Notes) -> list[tuple[str, FaultMesh, int]]:
        """Each fault's name, its surface, and how many samples of the survey lie on it."""
        faults, shape = read_faults(self.path, notes), tuple(seismic.sizes[axis] for axis in AXES)
        meshes = Placer(seismic, self.path, notes, self.crs, self.z_unit).faults(faults)
        found = [
            (fault.name, FaultMesh(*mesh, np.full(len(mesh[0]), np.nan)), len(fault_samples(*mesh, shape)))
            for fault, mesh in zip(faults, meshes, strict=True)
        ]
        if missed := [name for name, _, samples in found if not samples]:
            notes.warn(
                f"{self.path.name}: these faults lie outside the seismic or are a single stick, and are not used: "
                f"{', '.join(missed)}."
            )
        return [each for each in found if each[2]]


class Faults(Parameters):
    """All imported faults of a study."""

    faults: tuple[FaultFile, ...]


def run(parameters: Faults, context: Context) -> Outcome:
    found, notes = context.compute(_place, parameters, context.inputs["seismic"])
    faults = painted_faults({number: each[1] for number, each in enumerate(found, start=1)}, context.inputs["seismic"])
    faults = faults.assign_coords(name=("fault", np.array([each[0] for each in found], str)))
    figures = {"Fault surfaces": len(found), "Samples on faults": int(faults["samples"].sum())}
    return Outcome({"faults": faults}, figures, notes.warnings, {"assumed": notes.assumed})


def _place(parameters: Faults, seismic: Source) -> tuple[list[tuple[str, FaultMesh, int]], Notes]:
    notes = Notes()
    found = [fault for file in parameters.faults for fault in file.on_survey(seismic.open(), notes)]
    return sorted(found, key=lambda each: -each[2]), notes


def _parameters(faults: tuple[FaultFile, ...]) -> Faults:
    return Faults(faults=faults)


def _check_tables(faults: tuple[FaultFile, ...], seismic: Seismic | None) -> None:
    check_crs_can_be_converted(seismic, *(file.crs for file in faults))


def _check_inputs(faults: tuple[FaultFile, ...], seismic: Seismic, previews: Datasets) -> None:
    check_is_cube(seismic.scan())
    check_is_large_enough(seismic.scan())
    for file in faults:
        if is_quick_to_read(file.path):
            file.on_survey(previews["seismic"], Notes())


STAGE = Stage(
    "import_faults",
    run,
    group="import",
    table="faults",
    parameters=_parameters,
    needs=("import_seismic",),
    replaces="ant_tracking",
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("faults",),
)
