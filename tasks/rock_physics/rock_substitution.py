"""The logs that the wells' sand would have with another fluid in its pores."""

import numpy as np

from updip.numerics.errors import InputError
from updip.numerics.inversion.gassmann import brine_sand_shear_velocity, substitute_fluid
from updip.tasks.rock_physics.rock_classes import Logs
from updip.tasks.rock_physics.rock_parameters import RockPhysics, Substitution

_QUARTZ_DENSITY = 2650  # In kg/m3.
_LARGEST_UNREMARKED_GAP = 0.2  # The share of the sand in which a log may be missing without a warning.
# The shares of the sand for which Gassmann's equation may fail without a warning, and without an error.
_LARGEST_UNREMARKED_LOSS = 0.1
_LARGEST_LOSS = 0.5


def substituted_logs(parameters: RockPhysics, substitution: Substitution, sand: Logs, warnings: list[str]) -> Logs:
    """Replace a part of the sand's pore fluid, by Gassmann's equation. Samples where that fails become NaN."""
    logged_fluid = parameters.logged_fluid
    velocity = sand["velocity"]
    density = sand["density"]
    usual_shear_velocity = brine_sand_shear_velocity(velocity)
    density_porosity = (_QUARTZ_DENSITY - density) / (_QUARTZ_DENSITY - logged_fluid.density)
    shear_velocity = _filled(
        sand, "shear_velocity", usual_shear_velocity, "Greenberg and Castagna's line for brine sand", warnings
    )
    porosity = _filled(sand, "porosity", density_porosity, "the density of quartz sand", warnings)

    new_fluid = logged_fluid.mixed(substitution.fluid, substitution.saturation)
    mineral_modulus = 1e9 * parameters.mineral_bulk_modulus_gpa
    new_velocity, new_density = substitute_fluid(
        velocity, shear_velocity, density, porosity, mineral_modulus, (logged_fluid, new_fluid)
    )

    lost_share = np.isnan(new_velocity[np.isfinite(velocity * density)]).mean()
    problem = f"For {lost_share:.0%} of the sand, Gassmann's equation gives no possible dry rock"
    if lost_share > _LARGEST_LOSS:
        raise InputError(f"{problem}. Check the logged fluid and the mineral in [rock_physics], and the porosity log.")
    if lost_share > _LARGEST_UNREMARKED_LOSS:
        warnings.append(f"{problem}. Those samples are left out of the substitutions.")
    return {**sand, "velocity": new_velocity, "density": new_density, "porosity": porosity}


def _filled(sand: Logs, name: str, estimate: np.ndarray, origin: str, warnings: list[str]) -> np.ndarray:
    """Fill a log's gaps with an estimate, and say where that comes from if the gaps are large."""
    is_missing = np.isnan(sand[name])
    if is_missing.mean() > _LARGEST_UNREMARKED_GAP:
        warnings.append(f"Where the sand has no {name.replace('_', ' ')} log, substitutions take it from {origin}.")
    return np.where(is_missing, estimate, sand[name])
