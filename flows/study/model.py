"""The study: everything that a run depends on, as one validated model."""

import math
import typing
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, Field, model_validator

from updip.flows.running.schedules import Schedule
from updip.flows.study.consistency import check_tables
from updip.flows.study.selection import Selection
from updip.tasks.depth.conversion_parameters import DepthConversion
from updip.tasks.depth.tomography_parameters import Tomography
from updip.tasks.facies.inversion_parameters import Inversion
from updip.tasks.facies.own_cubes import Cube
from updip.tasks.facies.screening import Screening
from updip.tasks.facies.zone import Zone
from updip.tasks.facies.zone_parameters import ReservoirZone
from updip.tasks.geobodies.bodies import BodySet
from updip.tasks.geobodies.facies_parameters import FaciesCalibration, SeismicFacies
from updip.tasks.geobodies.geobody_parameters import Geobody, Segmentation
from updip.tasks.geomodel.gridding_parameters import Gridding
from updip.tasks.geomodel.structural_uncertainty import StructuralUncertainty
from updip.tasks.geomodel.upscaling import Upscaling
from updip.tasks.geomodel.voxel_parameters import VoxelModel
from updip.tasks.imports.import_deck import DeckEnsemble
from updip.tasks.imports.import_faults import FaultFile
from updip.tasks.imports.import_grid import Grid
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.import_production import Production
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.well_parameters import Well
from updip.tasks.matching.matching_parameters import HistoryMatching
from updip.tasks.matching.plan_parameters import DevelopmentPlan
from updip.tasks.meshing.ader_flood import AderFlood
from updip.tasks.meshing.mesh_parameters import Mesh, MeshFlow
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.rock_physics.rock_parameters import RockPhysics
from updip.tasks.rock_physics.tie_parameters import WellTie
from updip.tasks.runtime.cluster.parameters import Cluster
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import ask
from updip.tasks.seismic.attribute_parameters import Attributes
from updip.tasks.seismic.precondition import Precondition
from updip.tasks.simulation.simulation_parameters import Simulation
from updip.tasks.storage.storage_matching import StorageMatching
from updip.tasks.storage.storage_parameters import StorageFlow, StorageGrid
from updip.tasks.storage.storage_ranking import StorageRanking
from updip.tasks.storage.storage_seismic import StorageSeismic
from updip.tasks.storage.time_lapse_parameters import TimeLapse
from updip.tasks.structure.ant_parameters import AntTracking
from updip.tasks.structure.attribute_maps import AttributeMap
from updip.tasks.structure.extrema_parameters import Extrema
from updip.tasks.structure.fault_analysis_parameters import FaultAnalysis
from updip.tasks.structure.fault_displacement import FaultDisplacement
from updip.tasks.structure.named_parameters import NamedHorizon
from updip.tasks.structure.pattern_parameters import FaultPatterns


class Study(Parameters):
    """The inputs of a study, and a table of parameters for each stage."""

    name: str = Field("study", min_length=1, max_length=100)
    """The title of the report."""
    seed: int = Field(1, ge=0)
    """All randomness derives from it."""
    least_members: int | None = Field(None, ge=2)
    """The run goes on without members that fail, as long as this many are left. By default, 80% of the ensemble."""
    truth: Path | None = None
    """The `truth.zarr` of a demonstration field. No stage sees it; the report scores them against it."""
    seismic: Seismic | None = None
    deck: DeckEnsemble | None = None
    wells: tuple[Well, ...] = ()
    """Without wells, a study ends with faults and horizons."""
    production: Production | None = None
    horizons: tuple[Horizon, ...] = ()
    faults: tuple[FaultFile, ...] = ()
    grid: Grid | None = None
    precondition: Precondition = Precondition()
    attributes: Attributes = Attributes()
    ant_tracking: AntTracking = AntTracking()
    fault_displacement: FaultDisplacement = FaultDisplacement()
    extrema: Extrema = Extrema()
    named_horizons: tuple[NamedHorizon, ...] = ()
    fault_analysis: FaultAnalysis = FaultAnalysis()
    bodies: tuple[BodySet, ...] = ()
    attribute_maps: tuple[AttributeMap, ...] = ()
    seismic_facies: SeismicFacies | None = None
    segmentation: Segmentation | None = None
    geobodies: tuple[Geobody, ...] = ()
    well_tie: WellTie = WellTie()
    tomography: Tomography | None = None
    depth_conversion: DepthConversion | None = None
    rock_physics: RockPhysics = RockPhysics()
    impedance: Impedance | None = None
    facies_calibration: FaciesCalibration | None = None
    mesh: Mesh | None = None
    mesh_flow: MeshFlow | None = None
    voxel_model: VoxelModel | None = None
    zone: Zone = Zone()
    zones: tuple[ReservoirZone, ...] = ()
    cubes: tuple[Cube, ...] = ()
    fault_patterns: FaultPatterns | None = None
    screening: Screening = Screening()
    inversion: Inversion = Inversion()
    gridding: Gridding = Gridding()
    structural_uncertainty: StructuralUncertainty | None = None
    upscaling: Upscaling = Upscaling()
    simulation: Simulation = Simulation()
    ader_flood: AderFlood | None = None
    history_matching: HistoryMatching = HistoryMatching()
    plans: tuple[DevelopmentPlan, ...] = ()
    storage_grid: StorageGrid | None = None
    storage_flow: StorageFlow | None = None
    storage_seismic: StorageSeismic = StorageSeismic()
    time_lapse: TimeLapse | None = None
    storage_ranking: StorageRanking = StorageRanking()
    storage_matching: StorageMatching | None = None
    cluster: Cluster = Cluster()
    schedules: tuple[Schedule, ...] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self._add_implied_tables()
        fields = type(self).model_fields
        check_tables(self.selection(), given=[name for name, table in self if table != fields[name].default])
        if self.truth and not self.seismic:
            raise ValueError("truth needs [seismic], which the study does not have")
        if self.least_members and not (self.seismic or self.deck):
            raise ValueError("least_members needs [seismic] or a [deck], which the study does not have")
        if self.seismic and self.smallest_ensemble > self.inversion.members:
            raise ValueError(
                f"least_members is {self.least_members}, above inversion.members ({self.inversion.members})"
            )
        return self

    def _add_implied_tables(self) -> None:
        """Give an optional stage its defaults if another stage of the study implies it."""
        selection = self.selection()
        for stage in selection.wanted.values():
            if not stage.implies:
                continue
            for name in ask(stage.implies, selection.tables):
                model = table_model(type(self).model_fields[name].annotation)
                if model and getattr(self, name) is None:
                    vars(self)[name] = model()  # The study is frozen, but nobody has seen it yet.

    def selection(self) -> Selection:
        """Work out which stages the study's tables call for."""
        return Selection(dict(self))

    @property
    def smallest_ensemble(self) -> int:
        """The number of members that a stage must keep for the run to go on."""
        members = len(self.deck.member_files()) if self.deck else self.inversion.members
        return self.least_members or max(math.ceil(members * 4 / 5), 2)

    @property
    def cube(self) -> Seismic:
        """The `[seismic]` table of a study that is known to have one."""
        assert self.seismic
        return self.seismic

    def has_input_for(self, stage: str) -> bool:
        """Say whether the study asks for a stage."""
        return stage in self.selection().wanted

    def parameters_of(self, stage: str) -> Parameters | None:
        """Build a stage's parameters, or give None if the study does not ask for it."""
        return self.selection().parameters(stage) if self.has_input_for(stage) else None


def table_model(annotation: Any) -> type[BaseModel] | None:
    """Give the model of a field that holds a table or a list of tables."""
    for each in (annotation, *typing.get_args(annotation)):
        if isinstance(each, type) and issubclass(each, BaseModel):
            return each
    return None
