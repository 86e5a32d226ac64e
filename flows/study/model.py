"""The study: everything that a run depends on, as one validated model."""

import math
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from updip.flows.running.schedules import Schedule
from updip.flows.study_checks import check_consistency
from updip.tasks.depth.conversion_parameters import DepthConversion
from updip.tasks.depth.tomography import Tomography
from updip.tasks.facies.inversion_parameters import Inversion
from updip.tasks.facies.screening import Screening
from updip.tasks.facies.zone import Zone
from updip.tasks.geobodies.bodies import Bodies, BodySet
from updip.tasks.geobodies.facies_parameters import FaciesCalibration, SeismicFacies
from updip.tasks.geobodies.geobody_parameters import Geobodies, Geobody, Segmentation
from updip.tasks.geomodel.gridding_parameters import Gridding
from updip.tasks.geomodel.upscaling import Upscaling
from updip.tasks.geomodel.voxel_parameters import VoxelEnsemble, VoxelModel
from updip.tasks.imports.import_deck import DeckEnsemble, DeckFiles
from updip.tasks.imports.import_faults import FaultFile, Faults
from updip.tasks.imports.import_grid import Grid, GridFiles
from updip.tasks.imports.import_horizons import Horizon, Horizons
from updip.tasks.imports.import_production import History, Production
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.well_parameters import Well, Wells
from updip.tasks.matching.development_plans import DevelopmentPlan, DevelopmentPlans
from updip.tasks.matching.matching_parameters import HistoryMatching
from updip.tasks.meshing.ader_flood import AderFlood
from updip.tasks.meshing.mesh_parameters import Mesh, MeshFlood, MeshFlow
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.rock_physics.rock_parameters import RockPhysics
from updip.tasks.rock_physics.tie_parameters import WellTie
from updip.tasks.runtime.cluster.parameters import Cluster
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.seismic.attribute_parameters import Attributes
from updip.tasks.seismic.precondition import Precondition
from updip.tasks.simulation.simulation_parameters import Simulation
from updip.tasks.simulation.volumes import parameters_from
from updip.tasks.storage.storage_matching import StorageMatching
from updip.tasks.storage.storage_parameters import StorageFlow, StorageGrid
from updip.tasks.storage.storage_ranking import StorageRanking
from updip.tasks.storage.storage_seismic import StorageSeismic
from updip.tasks.storage.time_lapse_parameters import TimeLapse
from updip.tasks.structure.ant_parameters import AntTracking
from updip.tasks.structure.attribute_maps import AttributeMap, AttributeMaps
from updip.tasks.structure.extrema_parameters import Extrema
from updip.tasks.structure.fault_analysis_parameters import FaultAnalysis
from updip.tasks.structure.fault_displacement import FaultDisplacement
from updip.tasks.structure.named_horizons import NamedHorizon, NamedHorizons
from updip.tasks.structure.pattern_parameters import FaultPatterns, StructuralUncertainty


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

    @model_validator(mode="before")
    @classmethod
    def _with_implied_tables(cls, given: Any) -> Any:
        """An optional stage that another needs runs with its defaults."""
        if not isinstance(given, dict):
            return given
        bodies = given.get("geobodies") if isinstance(given.get("geobodies"), list | tuple) else None
        methods = [dict(each).get("method") for each in bodies or () if isinstance(each, dict | Geobody)]
        implied = ["segmentation"] * ("hierarchy" in methods)
        if given.get("voxel_model") is not None and given.get("wells"):
            implied += ["depth_conversion", "impedance"]
            implied += ["facies_calibration"] * (given.get("seismic_facies") is not None)
        if isinstance(structure := given.get("structural_uncertainty"), dict | StructuralUncertainty):
            implied += ["fault_patterns"] * (dict(structure).get("faults") is not False)
        return given | {name: {} for name in implied if given.get(name) is None}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_consistency(self)
        return self

    @property
    def smallest_ensemble(self) -> int:
        members = len(self.deck.member_files()) if self.deck else self.inversion.members
        return self.least_members or max(math.ceil(members * 4 / 5), 2)

    @property
    def cube(self) -> Seismic:
        """For what only a study with seismic does."""
        assert self.seismic
        return self.seismic

    def has_input_for(self, stage: str) -> bool:
        files = {"import_grid": self.grid, "import_deck": self.deck, "development_plans": self.plans or None}
        return (files[stage] if stage in files else self.parameters_of(stage)) is not None

    def parameters_of(self, stage: str) -> Parameters | None:
        """A stage's parameters, or None if the study gives it nothing to work on."""
        match stage:
            case "import_seismic":
                return self.seismic
            case "import_wells":
                return Wells(wells=self.wells) if self.wells else None
            case "import_production":
                names = {well.name for well in self.wells} | {well.name for well in self.simulation.wells}
                return History.of(self.production, names) if self.production else None
            case "import_horizons":
                # A key holds a file's contents alone, so a name that comes from the file's must be spelt out.
                named = tuple(each.model_copy(update={"name": each.name or each.path.stem}) for each in self.horizons)
                return Horizons(horizons=named) if named else None
            case "import_faults":
                return Faults(faults=self.faults) if self.faults else None
            case "attribute_maps":
                return AttributeMaps(attribute_maps=self.attribute_maps) if self.attribute_maps else None
            case "named_horizons":
                return NamedHorizons(named_horizons=self.named_horizons) if self.named_horizons else None
            case "bodies":
                return Bodies(bodies=self.bodies) if self.bodies else None
            case "geobodies":
                return Geobodies(geobodies=self.geobodies) if self.geobodies else None
            case "voxel_model" if self.voxel_model:
                return VoxelEnsemble(**dict(self.voxel_model), members=self.inversion.members)
            case "mesh_flow" if self.mesh_flow:
                fluids = {name: getattr(self.simulation, name) for name in ("oil", "water", "relative_permeability")}
                return MeshFlood(**dict(self.mesh_flow), **fluids)
            case "zone" if self.voxel_model:
                return None
            case "import_deck":
                return DeckFiles.of(self.deck) if self.deck else None
            case "deck_members":
                return Parameters() if self.deck else None
            case "development_plans":
                return DevelopmentPlans.of(self.plans) if self.plans else None
            case "storage_flow" if self.storage_flow and self.time_lapse:
                dates = {*self.storage_flow.report_dates, *(each.date for each in self.time_lapse.monitors)}
                return self.storage_flow.model_copy(update={"report_dates": tuple(sorted(dates))})
            case "volumes":
                return parameters_from(self.simulation)
            case "spread_sources":
                return Parameters() if self.structural_uncertainty else None
            case "rock_prediction":
                return Parameters()
            case "import_grid":
                return GridFiles.of(self.grid) if self.grid else None
            case "history_matching" if not (
                self.production
                or self.history_matching.observations
                or self.history_matching.withheld_member is not None
            ):
                return None
        table: Parameters | None = getattr(self, stage)
        return table
