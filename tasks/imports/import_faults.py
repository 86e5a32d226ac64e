"""Stage `import_faults`: an interpreter's faults, in place of those that `ant_tracking` would find."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from updip.datasets.survey import SurveyDataset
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


@dataclass(frozen=True)
class PlacedFault:
    """A fault of a file, in the indices of the survey."""

    name: str
    mesh: FaultMesh
    samples: int
    """How many samples of the survey lie on it."""


class FaultFile(Parameters):
    """[Faults to import](exchange.md#importing). With any, the stage `ant_tracking` does not run."""

    path: Path
    """The fault sticks of Charisma or RMS, or GOCAD TSurfs, in the seismic's domain. A file may hold many faults."""
    crs: Crs | None = None
    """Their coordinate system, if it is not the seismic's."""
    z_unit: VerticalUnit | None = None
    """By default, the unit that puts them within the seismic."""

    def on_survey(self, seismic: xr.Dataset, notes: Notes) -> list[PlacedFault]:
        """Read the file, and give those of its faults that cut the survey."""
        shape = SurveyDataset(seismic).shape
        faults = read_faults(self.path, notes)
        surfaces = Placer(seismic, self.path, notes, self.crs, self.z_unit).faults(faults)
        placed = []
        for fault, (points, triangles) in zip(faults, surfaces, strict=True):
            no_support = np.full(len(points), np.nan)  # No ant has walked on it.
            samples = len(fault_samples(points, triangles, shape))
            placed.append(PlacedFault(fault.name, FaultMesh(points, triangles, no_support), samples))
        missed = [fault.name for fault in placed if not fault.samples]
        if missed:
            notes.warn(
                f"{self.path.name}: these faults lie outside the seismic or are a single stick, and are not used: "
                f"{', '.join(missed)}."
            )
        return [fault for fault in placed if fault.samples]


class Faults(Parameters):
    """All imported faults of a study."""

    faults: tuple[FaultFile, ...]


def run(parameters: Faults, context: Context) -> Outcome:
    seismic = context.inputs["seismic"]
    placed, notes = context.compute(_place, parameters, seismic)
    faults = painted_faults({number: fault.mesh for number, fault in enumerate(placed, start=1)}, seismic)
    named = faults.data.assign_coords(name=("fault", np.array([fault.name for fault in placed], str)))
    figures = {"Fault surfaces": faults.count, "Samples on faults": int(faults.samples.sum())}
    return Outcome({"faults": named}, figures, notes.warnings, {"assumed": notes.assumed})


def _place(parameters: Faults, seismic: Source) -> tuple[list[PlacedFault], Notes]:
    """Give the faults of all the files, from the largest."""
    notes = Notes()
    placed = [fault for file in parameters.faults for fault in file.on_survey(seismic.open(), notes)]
    return sorted(placed, key=lambda fault: -fault.samples), notes


def _parameters(faults: tuple[FaultFile, ...]) -> Faults:
    return Faults(faults=faults)


def _check_tables(faults: tuple[FaultFile, ...], seismic: Seismic | None) -> None:
    check_crs_can_be_converted(seismic, *(file.crs for file in faults))


def _check_inputs(faults: tuple[FaultFile, ...], seismic: Seismic, previews: Datasets) -> None:
    check_is_cube(seismic.scan(), "an imported fault", "Remove [[faults]], and Updip finds those of the line.")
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
