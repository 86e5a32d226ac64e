"""The study: everything that a run depends on, as one validated model."""

import math
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from updip.flows.geobody_checks import check_tables
from updip.flows.mesh_checks import check_mesh_tables
from updip.flows.schedules import Schedule
from updip.tasks.ader_flood import AderFlood
from updip.tasks.ant_parameters import AntTracking
from updip.tasks.attribute_maps import AttributeMap, AttributeMaps
from updip.tasks.attribute_parameters import Attributes
from updip.tasks.bodies import Bodies, BodySet
from updip.tasks.conversion_parameters import DepthConversion
from updip.tasks.development_plans import DevelopmentPlan, DevelopmentPlans
from updip.tasks.extrema_parameters import Extrema
from updip.tasks.facies_parameters import FaciesCalibration, SeismicFacies
from updip.tasks.fault_analysis_parameters import FaultAnalysis
from updip.tasks.fault_displacement import FaultDisplacement
from updip.tasks.geobody_parameters import Geobodies, Geobody, Segmentation
from updip.tasks.gridding_parameters import Gridding
from updip.tasks.impedance_parameters import Impedance
from updip.tasks.import_deck import DeckEnsemble, DeckFiles
from updip.tasks.import_faults import FaultFile, Faults
from updip.tasks.import_grid import Grid, GridFiles
from updip.tasks.import_horizons import Horizon, Horizons
from updip.tasks.import_production import History, Production
from updip.tasks.import_seismic import Seismic
from updip.tasks.inversion_parameters import Inversion
from updip.tasks.matching_parameters import HistoryMatching
from updip.tasks.mesh_parameters import Mesh, MeshFlood, MeshFlow
from updip.tasks.named_horizons import NamedHorizon, NamedHorizons
from updip.tasks.pattern_parameters import FaultPatterns, StructuralUncertainty
from updip.tasks.precondition import Precondition
from updip.tasks.rock_parameters import RockPhysics
from updip.tasks.runtime.cluster_parameters import Cluster
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.screening import Screening
from updip.tasks.simulation_parameters import Simulation
from updip.tasks.storage_matching import StorageMatching
from updip.tasks.storage_parameters import StorageFlow, StorageGrid
from updip.tasks.storage_ranking import StorageRanking
from updip.tasks.storage_seismic import StorageSeismic
from updip.tasks.tie_parameters import WellTie
from updip.tasks.time_lapse_parameters import TimeLapse
from updip.tasks.tomography import Tomography
from updip.tasks.upscaling import Upscaling
from updip.tasks.volumes import parameters_from
from updip.tasks.voxel_parameters import VoxelEnsemble, VoxelModel
from updip.tasks.well_parameters import Well, Wells
from updip.tasks.zone import Zone

_STORAGE_NEEDS = {
    "storage_flow": ("storage_grid",),
    "storage_seismic": ("storage_flow",),
    **dict.fromkeys(("storage_ranking", "storage_matching"), ("storage_flow", "time_lapse")),
}
_OF_ANY_STUDY = ("name", "seed", "cluster", "schedules", "tomography", "storage_grid", "time_lapse", *_STORAGE_NEEDS)
_BESIDE_A_DECK = (*_OF_ANY_STUDY, "least_members", "deck", "production", "history_matching", "plans", "ader_flood")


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
        if len({each.name for each in self.plans}) < len(self.plans) or any(
            bool(each.deck) != bool(self.deck) for each in self.plans
        ):
            raise ValueError("the [[plans]] need different names, and wells; or a deck each, if the study has a [deck]")
        if self.production and self.history_matching.withheld_member is not None:
            raise ValueError("history_matching.withheld_member stands in for [production]; remove one of them")
        self._check_storage()
        if self.deck:
            if others := self._given_beyond(_BESIDE_A_DECK):
                raise ValueError(f"a [deck] and its members take the place of {others[0]}; remove one of them")
            return self
        if not self.seismic:
            if not (self.storage_grid or self.time_lapse or self.tomography):
                raise ValueError("seismic is missing. Add it, a [deck] or a [storage_grid]")
            if others := self._given_beyond(_OF_ANY_STUDY):
                raise ValueError(f"{others[0]} needs [seismic], which the study does not have")
            return self
        if len({well.name for well in self.wells}) < len(self.wells):
            raise ValueError("two of the [[wells]] have the same name")
        if self.smallest_ensemble > self.inversion.members:
            raise ValueError(
                f"least_members is {self.least_members}, above inversion.members ({self.inversion.members})"
            )
        self._check_horizons()
        self._check_imports()
        self._check_maps()
        self._check_voxels()
        self._check_structure()
        check_tables(self)
        check_mesh_tables(self)
        if not self.wells and (self.impedance or (self.depth_conversion and self.depth_conversion.needs_wells)):
            raise ValueError(f"{'[impedance]' if self.impedance else 'this [depth_conversion]'} needs [[wells]]")
        if self.inversion.data == "impedance" and not self.impedance:
            raise ValueError('inversion.data = "impedance" needs an [impedance] table')
        if self.gridding.interpolation == "collocated" and not self.impedance:
            raise ValueError('gridding.interpolation = "collocated" needs an [impedance] table')
        matching = self.history_matching
        if matching.withheld_member is not None:
            if not matching.withheld_member < self.inversion.members > 2:
                raise ValueError(
                    "history_matching.withheld_member must be below inversion.members, of which there are 3 or more"
                )
            if matching.withheld_history_years > self.simulation.forecast_years - 0.25:
                raise ValueError("history_matching.withheld_history_years must end before simulation.forecast_years")
        return self

    def _given_beyond(self, allowed: tuple[str, ...]) -> list[str]:
        return [name for name, each in self if name not in allowed and each != type(self).model_fields[name].default]

    def _check_storage(self) -> None:
        given = self._given_beyond(())
        for table, needs in _STORAGE_NEEDS.items():
            if table in given and (lacking := [each for each in needs if each not in given]):
                raise ValueError(f"[{table}] needs [{lacking[0]}]")
        if not (flow := self.storage_flow):
            return
        for monitor in self.time_lapse.monitors if self.time_lapse else ():
            if not flow.start_date < monitor.date <= flow.end_date:
                raise ValueError(f"the monitor of {monitor.date} is not within the dates of [storage_flow]")
        if (match := self.storage_matching) and match.model not in (None, *(each.name for each in flow.models)):
            raise ValueError(f"storage_matching.model is {match.model!r}, which is not among storage_flow.models")

    def _check_voxels(self) -> None:
        if not self.voxel_model:
            return
        if not self.wells:
            raise ValueError("[voxel_model] needs [[wells]]")
        replaced = [name for name in self._given_beyond(()) if name in ("grid", "zone", "screening", "gridding")]
        replaced += [f"inversion.{key}" for key in self.inversion.model_dump(exclude_defaults=True) if key != "members"]
        if replaced:
            raise ValueError(f"[voxel_model] takes the place of {replaced[0]}; remove one of them")

    def _check_structure(self) -> None:
        if self.depth_conversion and self.depth_conversion.velocity == "tomography" and not self.tomography:
            raise ValueError('depth_conversion.velocity = "tomography" needs [tomography]')
        if self.structural_uncertainty and (self.grid or self.voxel_model or not self.wells):
            raise ValueError("[structural_uncertainty] needs [[wells]], and cannot go with [grid] or [voxel_model]")
        if self.fault_patterns and self.fault_patterns.follows_reservoir and (self.voxel_model or not self.wells):
            raise ValueError("[fault_patterns] has no zone to follow; give it a horizon, or window.z_range")

    def _check_horizons(self) -> None:
        if self.horizons and (self.named_horizons or self.bodies):
            raise ValueError("[[named_horizons]] and [[bodies]] need extracted horizons; remove them, or [[horizons]]")
        if not self.wells and any(each.well_top for each in self.named_horizons):
            raise ValueError("one of the [[named_horizons]] has a well_top, and the study has no [[wells]]")
        table = "[[horizons]]" if self.horizons else "[[named_horizons]]"
        names = [(each.name or each.path.stem).casefold() for each in self.horizons]
        names += [each.name.casefold() for each in self.named_horizons]
        for place, listed in ((table, names), ("[[bodies]]", [each.name.casefold() for each in self.bodies])):
            if len(set(listed)) < len(listed):
                raise ValueError(f"two of the {place} have the same name")
        zones: dict[str, Any] = {
            "[seismic_facies]": self.seismic_facies,
            "[voxel_model]": self.voxel_model,
            "[zone]": self.zone,
            "[fault_analysis]": self.fault_analysis,
        }
        zones |= {f"the zone of {each.name}": each for each in self.bodies}
        zones |= {f"the zone {each.name}": each for each in (self.facies_calibration or FaciesCalibration()).zones}
        wanted = [
            (place, end) for place, each in zones.items() if each for end in (each.top_horizon, each.base_horizon)
        ]
        wanted += [
            (f"the map {each.name}", end) for each in self.attribute_maps for end in (each.horizon, each.base_horizon)
        ]
        wanted += [("[fault_patterns]", self.fault_patterns and self.fault_patterns.horizon)]
        wanted += [("[mesh]", each) for each in (self.mesh and self.mesh.horizons) or ()]
        wanted += [("[impedance]", each) for each in (self.impedance.horizons_used if self.impedance else ())]
        wanted += [("[depth_conversion]", each.horizon) for each in (self.depth_conversion or DepthConversion()).layers]
        wanted += [("[[gridding.zones]]", each.base_horizon) for each in self.gridding.zones]
        for place, name in wanted:
            if isinstance(name, str) and name.casefold() not in names:
                raise ValueError(f"{place} names the horizon {name!r}, which is not among the {table}")
        for each in self.bodies:
            each.class_numbers(self.extrema.class_names)

    def _check_imports(self) -> None:
        placed: list[Well | Horizon | FaultFile | Grid | None] = [*self.wells, *self.horizons, *self.faults, self.grid]
        if self.cube.crs is None and any(each and each.crs for each in placed):
            raise ValueError("an input has a crs, so seismic.crs must name the system to bring it into")
        if self.grid and self.upscaling not in (Upscaling(), Upscaling(block_columns=1, block_layers=1)):
            raise ValueError("an imported [grid] is not upscaled; remove [upscaling], or import a coarser grid")
        shaping = self.gridding.shape.model_dump(
            exclude={"fault_multiplier", "fault_multipliers"}, exclude_defaults=True
        )
        if self.grid and shaping:
            raise ValueError(f"an imported [grid] has its own cells; remove gridding.{min(shaping)}")

    def _check_maps(self) -> None:
        if len({each.name.casefold() for each in self.attribute_maps}) < len(self.attribute_maps):
            raise ValueError("two of the [[attribute_maps]] have the same name")
        known = ["amplitude", *self.attributes.variables]
        for each in self.attribute_maps:
            if each.attribute not in known:
                raise ValueError(
                    f"the map {each.name} is of {each.attribute}, which is not among {', '.join(known)}. "
                    "Name one of those, or add its attribute to attributes.include"
                )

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
                return Horizons(horizons=self.horizons) if self.horizons else None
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
