"""The table `[rock_physics]`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from updip.datasets.rock_physics import UNDIVIDED
from updip.numerics.inversion.gassmann import PoreFluid
from updip.tasks.imports.input_keys import Name
from updip.tasks.runtime.parameters import Parameters

MOST_ROCK_TYPES = 30

Interval = tuple[float, float]
_LOG_OF = {
    "gamma_ray_api": "gamma_ray",
    "porosity": "porosity",
    "velocity_m_per_s": "velocity",
    "density_kg_per_m3": "density",
}


class RockTypeRule(Parameters):
    """A rock type, by cut-offs or by the codes of a facies log. A sample belongs to the first whose limits it meets."""

    name: Name
    """For the report and the results."""
    is_sand: bool
    """Whether it is reservoir rock, of any lithology. By default only that is net."""
    gamma_ray_api: Interval | None = None
    """Its least and greatest value, such as `[0, 45]`."""
    porosity: Interval | None = None
    """Likewise."""
    velocity_m_per_s: Interval | None = None
    """Likewise."""
    density_kg_per_m3: Interval | None = None
    """Likewise."""
    codes: tuple[int, ...] = ()
    """Its values in the wells' facies logs."""

    @model_validator(mode="after")
    def _has_rising_limits(self) -> Self:
        if any(low >= high for low, high in self.limits.values()):
            raise ValueError("each pair of limits must rise, as in [0, 45]")
        return self

    @property
    def limits(self) -> dict[str, Interval]:
        """The cut-offs that are given, by the name of their log."""
        return {log: getattr(self, key) for key, log in _LOG_OF.items() if getattr(self, key)}


class Substitution(Parameters):
    """The wells' sand with a fluid that they did not meet, as one more rock type."""

    name: Name
    """For the report and the results."""
    bulk_modulus_gpa: float = Field(gt=0, le=5)
    """Of the new fluid at reservoir conditions: about 1 for oil, and 0.02 to 0.2 for gas and CO2."""
    density_kg_per_m3: float = Field(gt=0, le=1500)
    """Likewise."""
    saturation: float = Field(0.8, gt=0, le=1)
    """Its share of the pores. The rest holds the wells' fluid."""
    share_of_sand: float = Field(0.2, gt=0, le=1)
    """The prior share of the field's sand that holds it."""

    @property
    def fluid(self) -> PoreFluid:
        """The new fluid, in SI units."""
        return PoreFluid(1e9 * self.bulk_modulus_gpa, self.density_kg_per_m3)


class RockPhysics(Parameters):
    """[Rock types](methods/rock-physics.md) in the reservoir's logs, and their properties."""

    sand_gamma_ray_api: float | None = Field(None, gt=0)
    """Rock below this gamma ray is sand. By default, the value that best splits the reservoir's samples in two."""
    clusters: int | None = Field(None, ge=2, le=12)
    """Finds so many rock types by k-means. Those whose mean gamma ray is below that value are sand."""
    use_facies_log: bool | None = None
    """Whether each code of the facies log is a rock type, which is sand if its mean gamma ray is below that value.
    By default it is, if the log covers half of the reservoir and no other key says what the types are."""
    cluster_logs: tuple[Literal["velocity", "density", "porosity"], ...] = ("velocity", "density")
    """The logs that k-means uses besides gamma ray."""
    rock_types: tuple[RockTypeRule, ...] = Field((), max_length=MOST_ROCK_TYPES)
    substitutions: tuple[Substitution, ...] = Field((), max_length=10)
    logged_fluid_bulk_modulus_gpa: float = Field(2.6, gt=0, le=5)
    """Of the fluid in the wells' sand, for substitutions. The default is a brine."""
    logged_fluid_density_kg_per_m3: float = Field(1030, gt=0, le=1500)
    """Likewise."""
    mineral_bulk_modulus_gpa: float = Field(36.6, ge=10, le=130)
    """Of the sand's grains. The default is quartz."""
    logged_porosity: Literal["total", "effective"] | None = None
    """What the wells' porosity logs measure. By default total for a curve named PHIT, and else effective."""
    modelled_porosity: Literal["total", "effective"] | None = None
    """What the models hold. By default effective, unless all logs are total and have a water saturation or no clay."""
    permeability_transform: tuple[float, float] | None = None
    """`[a, b]` for log10(mD) = a + b x porosity, in place of a line through the logs of each rock type."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.rock_types and (self.clusters or self.sand_gamma_ray_api):
            raise ValueError("[[rock_physics.rock_types]] cannot go with clusters or sand_gamma_ray_api")
        if self.use_facies_log and (self.rock_types or self.clusters):
            raise ValueError("use_facies_log cannot go with clusters or [[rock_physics.rock_types]], which take codes")
        if self.rock_types and len({each.is_sand for each in self.rock_types}) < 2:
            raise ValueError("the rock_types need one that is_sand, and one that is not")
        substitutions = [each.name.casefold() for each in self.substitutions]
        names = [each.name.casefold() for each in self.rock_types] + substitutions
        # The facies models name their codes sand, shale, and after the substitutions.
        if len(set(names)) < len(names) or {"sand", "shale"} & set(substitutions) or UNDIVIDED in names:
            raise ValueError("two rock types or substitutions have the same name, or one that Updip keeps")
        if sum(each.share_of_sand for each in self.substitutions) > 1:
            raise ValueError("the substitutions' share_of_sand add up to more than 1")
        return self

    @property
    def logged_fluid(self) -> PoreFluid:
        """The fluid in the wells' sand, in SI units."""
        return PoreFluid(1e9 * self.logged_fluid_bulk_modulus_gpa, self.logged_fluid_density_kg_per_m3)
