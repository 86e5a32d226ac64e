"""Stage `rock_physics`: rock types in the logs, their properties, and those of the two facies that they make up."""

from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np
import xarray as xr

from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.numerics.inversion.rock_physics import FACIES_NAMES, facies_statistics, log10_permeability
from updip.numerics.inversion.rock_types import RockType
from updip.tasks.rock_physics.effective_porosity import pore_logs
from updip.tasks.rock_physics.rock_classes import Logs, RockClasses, classify_samples
from updip.tasks.rock_physics.rock_parameters import RockPhysics
from updip.tasks.rock_physics.rock_substitution import substituted_logs
from updip.tasks.rock_physics.tie_logs import SAMPLES
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage

_LARGEST_UNREMARKED_SHARE = 0.2  # Of the reservoir's samples, which may be of no rock type without a warning.
_FIELD_AXES = {
    "proportion": (),
    "mean": ("log",),
    "covariance": ("log", "other_log"),
    "porosity_line": ("term",),
    "permeability_line": ("term",),
}


def run(parameters: RockPhysics, context: Context) -> Outcome:
    return context.compute(_model, parameters, context.inputs["wells"], context.inputs["ties"])


def _model(parameters: RockPhysics, wells_source: Source, ties_source: Source) -> Outcome:
    ties = TiesDataset(ties_source.load())
    wells = wells_source.load().assign(ties.data[["velocity", "density"]])  # These two as they were conditioned.
    all_logs = {str(name): log.values for name, log in wells.items() if log.dims == SAMPLES}
    in_reservoir = ties.in_reservoir(wells)
    warnings: list[str] = []
    classes = classify_samples(parameters, all_logs, in_reservoir, warnings)

    unknown_share = (classes.sample_type[in_reservoir] < 0).mean()
    if unknown_share > _LARGEST_UNREMARKED_SHARE:
        warnings.append(
            f"{unknown_share:.0%} of the reservoir's log samples are of no rock type, and say nothing of the facies."
        )
    used = in_reservoir & (classes.sample_type >= 0)
    logs = _select(all_logs, used)
    in_sand = classes.sample_facies[used] == 1
    types = _rock_types(parameters, classes, logs, used, warnings)

    pores = pore_logs(parameters, all_logs, WellsDataset(wells).has_total_porosity, in_reservoir, warnings)
    logs = {**logs, "porosity": pores.porosity[used]}
    data = _types_dataset(parameters, types, classes).merge(_facies_dataset(logs, in_sand))
    data = data.assign(_type_moments(logs, classes.sample_type[used], len(types))).assign(
        well_porosity=(SAMPLES, pores.porosity),
        well_water_saturation=(SAMPLES, np.where(in_reservoir, pores.water_saturation, np.nan)),
    )
    correlation = _correlation_within_facies(data, logs, in_sand)
    rock = RockPhysicsDataset(data.assign_attrs(contrast=_contrast(data), porosity_impedance_correlation=correlation))
    spread_within_facies = np.sqrt((data["log_impedance_std"].values ** 2).mean())
    if abs(rock.contrast) < spread_within_facies:
        warnings.append(
            "Sand and shale differ less in impedance than each varies, so seismic says little about facies."
        )

    figures: dict[str, float | str] = {
        "Porosity of the models": pores.basis,
        "Sand fraction in the wells": rock.sand_fraction,
        "Impedance of sand against shale (%)": 100 * float(np.expm1(rock.contrast)),
    }
    if len(classes.is_sand) > 2:
        figures["Reservoir rock"] = ", ".join(name for name, is_sand in classes.is_sand.items() if is_sand)
    for name, rock_type in types.items():
        figures[f"Impedance of {name} (million kg/m2/s)"] = np.exp(rock_type.mean.sum()) / 1e6
    derived = {} if classes.cutoff_api is None else {"sand_gamma_ray_api": classes.cutoff_api}
    # Each substitution warns of the same gaps in the logs.
    return Outcome({"rock_physics": rock}, figures, list(dict.fromkeys(warnings)), derived)


def _select(logs: Logs, samples: np.ndarray) -> Logs:
    return {name: log[samples] for name, log in logs.items()}


def _rock_types(
    parameters: RockPhysics, classes: RockClasses, logs: Logs, used: np.ndarray, warnings: list[str]
) -> dict[str, RockType]:
    """Fit the logged rock types, and then the substitutions. `logs` holds only the samples that are `used`."""
    sample_type = classes.sample_type[used]
    in_sand = classes.sample_facies[used] == 1
    # The substitutions take their share of the field from the logged sands.
    share_left_to_sand = 1 - sum(each.share_of_sand for each in parameters.substitutions)
    types = {}
    for number, (name, is_sand) in enumerate(classes.is_sand.items()):
        samples = sample_type == number
        proportion = samples.mean() * share_left_to_sand if is_sand else samples.mean()
        types[name] = _fit(name, proportion, _select(logs, samples))
    for substitution in parameters.substitutions:
        changed = substituted_logs(parameters, substitution, _select(logs, in_sand), warnings)
        types[substitution.name] = _fit(substitution.name, in_sand.mean() * substitution.share_of_sand, changed)
    if parameters.permeability_transform:
        line_without_scatter = np.r_[parameters.permeability_transform, 0]
        types = {name: replace(each, permeability_line=line_without_scatter) for name, each in types.items()}
    return types


def _fit(name: str, proportion: float, logs: Logs) -> RockType:
    try:
        return RockType.fit(proportion, logs["velocity"], logs["density"], logs["porosity"], logs["permeability"])
    except ValueError:
        raise InputError(
            f"The wells have no {name}, or under five samples of it, with sonic and density logs in the reservoir. "
            "Change the limits in [rock_physics], or the reservoir's interval."
        ) from None


def _types_dataset(parameters: RockPhysics, types: Mapping[str, RockType], classes: RockClasses) -> xr.Dataset:
    substitutions = {each.name for each in parameters.substitutions}
    data = xr.Dataset(
        {
            "type_is_sand": ("type", [name in substitutions or classes.is_sand[name] for name in types]),
            "type_is_substitution": ("type", [name in substitutions for name in types]),
            "type_code": ("type", [classes.codes.get(name, -1) for name in types]),
            "well_type": (SAMPLES, classes.sample_type),
            "well_facies": (SAMPLES, classes.sample_facies),
        },
        coords={"type": list(types), "log": ["velocity", "density"], "term": ["intercept", "slope", "scatter"]},
    )
    for field in fields(RockType):
        values = np.array([getattr(rock_type, field.name) for rock_type in types.values()])
        data[f"type_{field.name}"] = (("type", *_FIELD_AXES[field.name]), values)
    return data


def _facies_dataset(logs: Logs, in_sand: np.ndarray) -> xr.Dataset:
    """Compute the share of shale and of sand, and the mean and the standard deviation of their logs."""
    data = xr.Dataset({"proportion": ("facies", [1 - in_sand.mean(), in_sand.mean()])}, {"facies": list(FACIES_NAMES)})
    quantities = {
        "velocity": logs["velocity"],
        "density": logs["density"],
        "porosity": logs["porosity"],
        "log_impedance": np.log(logs["velocity"] * logs["density"]),
        "log10_permeability": log10_permeability(logs["permeability"]),
    }
    for name, values in quantities.items():
        mean, std = facies_statistics(in_sand.astype(int), values)
        data[f"{name}_mean"] = ("facies", mean)
        data[f"{name}_std"] = ("facies", std)
    return data


def _type_moments(logs: Logs, sample_type: np.ndarray, count: int) -> dict[str, tuple[str, np.ndarray]]:
    """Compute the mean and the standard deviation of each rock type's porosity and permeability."""
    moments = {}
    for name, values in (
        ("porosity", logs["porosity"]),
        ("log10_permeability", log10_permeability(logs["permeability"])),
    ):
        mean, std = facies_statistics(sample_type, values, count)
        moments[f"type_{name}_mean"] = ("type", mean)
        moments[f"type_{name}_std"] = ("type", std)
    return moments


def _contrast(data: xr.Dataset) -> float:
    """Compute the logarithm of sand's impedance over shale's, with each rock type weighted by its proportion."""

    def mean_log_impedance(is_included: np.ndarray) -> float:
        types = data.isel(type=is_included)
        return float(types["type_mean"].sum("log").weighted(types["type_proportion"]).mean())

    is_sand = data["type_is_sand"].values
    return mean_log_impedance(is_sand) - mean_log_impedance(~is_sand)


def _correlation_within_facies(data: xr.Dataset, logs: Logs, in_sand: np.ndarray) -> float:
    """Correlate porosity with the logarithm of impedance, each less its facies' mean. It is 0 without a log."""
    facies = in_sand.astype(int)
    log_impedance = np.log(logs["velocity"] * logs["density"])
    has_both = np.isfinite(log_impedance + logs["porosity"])
    porosity = (logs["porosity"] - data["porosity_mean"].values[facies])[has_both]
    impedance = (log_impedance - data["log_impedance_mean"].values[facies])[has_both]
    return float(porosity @ impedance / max(np.linalg.norm(porosity) * np.linalg.norm(impedance), 1e-12))


STAGE = Stage("rock_physics", run, table="rock_physics", needs=("import_wells", "well_tie"), gives=("rock_physics",))
