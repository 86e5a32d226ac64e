"""Stage `rock_physics`: rock types in the logs, their properties, and those of the two facies that they make up."""

from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np
import xarray as xr

from updip.datasets.tie import TiesDataset
from updip.numerics.errors import InputError
from updip.numerics.inversion.gassmann import brine_sand_shear_velocity, substitute_fluid
from updip.numerics.inversion.rock_physics import FACIES_NAMES, cluster_logs, facies_statistics, gamma_ray_cutoff
from updip.numerics.inversion.rock_types import RockType
from updip.tasks.rock_physics.rock_parameters import RockPhysics, Substitution
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage

Logs = dict[str, np.ndarray]
_FITTED = ("velocity", "density", "porosity", "permeability")
_AXES = {
    "mean": ("log",),
    "covariance": ("log", "other_log"),
    "porosity_line": ("term",),
    "permeability_line": ("term",),
}
_QUARTZ_DENSITY = 2650


def run(parameters: RockPhysics, context: Context) -> Outcome:
    return context.compute(_model, parameters, dict(context.inputs))


def rock_types_of(rock: xr.Dataset) -> list[RockType]:
    columns = [rock[f"type_{each.name}"].values for each in fields(RockType)]
    return [RockType(*row) for row in zip(*columns, strict=True)]


def facies_contrasts(rock: xr.Dataset) -> dict[str, float]:
    """The logarithm of impedance over shale's, for the codes of a facies model: shale, logged sand, substitutions."""
    level, shares = rock["type_mean"].values.sum(axis=1), np.maximum(rock["type_proportion"].values, 1e-9)
    is_sand, is_added = rock["type_is_sand"].values, rock["type_is_substitution"].values
    shale, sand = (np.average(level, weights=shares * each) for each in (~is_sand, is_sand & ~is_added))
    added = zip(rock["type"].values[is_added].tolist(), level[is_added] - shale, strict=True)
    return dict(zip(FACIES_NAMES, (0.0, sand - shale), strict=True)) | dict(added)


def _model(parameters: RockPhysics, inputs: Mapping[str, Source]) -> Outcome:
    wells, ties, warnings = inputs["wells"].load(), inputs["ties"].load(), list[str]()
    wells = wells.assign(ties[["velocity", "density"]])
    every = {str(name): each.values for name, each in wells.items() if each.dims == ("well", "sample")}
    inside = TiesDataset(ties).in_reservoir(wells)
    kind, is_sand, derived = _classify(parameters, every, inside)
    facies = np.where(kind >= 0, np.array(list(is_sand.values()))[kind], -1).astype(np.int8)
    if (share := (kind[inside] < 0).mean()) > 0.2:
        warnings.append(
            f"{share:.0%} of the reservoir's log samples are of no rock type, and say nothing of the facies."
        )
    logs = {name: each[inside & (kind >= 0)] for name, each in every.items()}
    own, in_sand = kind[inside & (kind >= 0)], facies[inside & (kind >= 0)] == 1
    logged = 1 - sum(each.share_of_sand for each in parameters.substitutions)
    types = {
        name: _fit(name, (own == n).mean() * (logged if sand else 1), _where(logs, own == n))
        for n, (name, sand) in enumerate(is_sand.items())
    }
    for each in parameters.substitutions:
        changed = _substituted(parameters, each, _where(logs, in_sand), warnings)
        types[each.name], is_sand[each.name] = _fit(each.name, in_sand.mean() * each.share_of_sand, changed), True
    if parameters.permeability_transform:
        types = {
            name: replace(each, permeability_line=np.r_[parameters.permeability_transform, 0])
            for name, each in types.items()
        }
    rock = _dataset(types, is_sand, logs, in_sand).assign(
        type_is_substitution=("type", [name in {each.name for each in parameters.substitutions} for name in types]),
        well_type=(("well", "sample"), kind),
        well_facies=(("well", "sample"), facies),
    )
    if abs(rock.attrs["contrast"]) < np.sqrt((rock["log_impedance_std"].values ** 2).mean()):
        warnings.append(
            "Sand and shale differ less in impedance than each varies, so seismic says little about facies."
        )
    figures = {
        "Sand fraction in the wells": float(in_sand.mean()),
        "Impedance of sand against shale (%)": 100 * float(np.expm1(rock.attrs["contrast"])),
        **{f"Impedance of {name} (million kg/m2/s)": np.exp(each.mean.sum()) / 1e6 for name, each in types.items()},
    }
    return Outcome({"rock_physics": rock}, figures, list(dict.fromkeys(warnings)), derived)


def _where(logs: Logs, kept: np.ndarray) -> Logs:
    return {name: each[kept] for name, each in logs.items()}


def _classify(
    parameters: RockPhysics, logs: Logs, inside: np.ndarray
) -> tuple[np.ndarray, dict[str, bool], dict[str, float]]:
    """Each sample's type or -1; whether each type is sand; and what was left to the data."""
    gamma_ray, kind = logs["gamma_ray"], np.full(inside.shape, -1, np.int8)
    if parameters.rock_types:
        is_open = np.isfinite(logs["depth"])
        for n, rule in enumerate(parameters.rock_types):
            # A sample that lacks a log of this rule might have met it, so no later rule may take it.
            is_open &= np.isfinite(sum((logs[name] for name in [*rule.limits, *["facies_code"] * bool(rule.codes)]), 0))
            meets = [(logs[name] >= low) & (logs[name] <= high) for name, (low, high) in rule.limits.items()]
            taken = np.all([is_open, np.isin(logs["facies_code"], rule.codes) | (not rule.codes), *meets], axis=0)
            kind[taken], is_open = n, is_open & ~taken
        return kind, {each.name: each.is_sand for each in parameters.rock_types}, {}
    try:
        cutoff = parameters.sand_gamma_ray_api or gamma_ray_cutoff(gamma_ray[inside])
    except ValueError:
        raise InputError(
            "No well has a varying gamma-ray log in the reservoir. Add GR, or [[rock_physics.rock_types]]."
        ) from None
    if not parameters.clusters:
        kind = np.where(np.isfinite(gamma_ray), gamma_ray < cutoff, -1).astype(np.int8)
        return kind, {"shale": False, "sand": True}, {"sand_gamma_ray_api": cutoff}
    rows = np.stack([logs[name] for name in ("gamma_ray", *parameters.cluster_logs)], axis=-1)
    training = rows[inside & np.isfinite(rows).all(axis=-1)]
    if len(training) < 10 * parameters.clusters:
        raise InputError(
            "The reservoir has too few samples with gamma ray and all of rock_physics.cluster_logs. Remove one."
        )
    kind = cluster_logs(training, rows.reshape(-1, rows.shape[-1]), parameters.clusters, 0).reshape(inside.shape)
    is_sand = {
        f"cluster {n + 1}": bool(gamma_ray[inside & (kind == n)].mean() < cutoff) for n in range(parameters.clusters)
    }
    if len(set(is_sand.values())) < 2:
        raise InputError(
            f"All clusters lie on one side of {cutoff:.0f} API. Change rock_physics.clusters or sand_gamma_ray_api."
        )
    return kind, is_sand, {"sand_gamma_ray_api": cutoff}


def _fit(name: str, proportion: float, logs: Logs) -> RockType:
    try:
        return RockType.fit(proportion, *(logs[each] for each in _FITTED))
    except ValueError:
        raise InputError(
            f"The wells have no {name}, or under five samples of it, with sonic and density logs in the reservoir. "
            "Change the limits in [rock_physics], or the reservoir's interval."
        ) from None


def _substituted(parameters: RockPhysics, wanted: Substitution, sand: Logs, warnings: list[str]) -> Logs:
    fluid, (velocity, density) = parameters.logged_fluid, (sand[name] for name in ("velocity", "density"))
    estimates = {
        "shear_velocity": (brine_sand_shear_velocity(velocity), "Greenberg and Castagna's line for brine sand"),
        "porosity": ((_QUARTZ_DENSITY - density) / (_QUARTZ_DENSITY - fluid.density), "the density of quartz sand"),
    }
    for name, (estimate, origin) in estimates.items():
        if np.isnan(sand[name]).mean() > 0.2:
            warnings.append(f"Where the sand has no {name.replace('_', ' ')} log, substitutions take it from {origin}.")
        sand = sand | {name: np.where(np.isnan(sand[name]), estimate, sand[name])}
    fluids, mineral = (fluid, fluid.mixed(wanted.fluid, wanted.saturation)), 1e9 * parameters.mineral_bulk_modulus_gpa
    changed = substitute_fluid(velocity, sand["shear_velocity"], density, sand["porosity"], mineral, fluids)
    lost = np.isnan(changed[0][np.isfinite(velocity * density)]).mean()
    problem = f"For {lost:.0%} of the sand, Gassmann's equation gives no possible dry rock"
    if lost > 0.5:
        raise InputError(f"{problem}. Check the logged fluid and the mineral in [rock_physics], and the porosity log.")
    if lost > 0.1:
        warnings.append(f"{problem}. Those samples are left out of the substitutions.")
    return sand | dict(zip(("velocity", "density"), changed, strict=True))


def _dataset(types: dict[str, RockType], is_sand: dict[str, bool], logs: Logs, in_sand: np.ndarray) -> xr.Dataset:
    rock = xr.Dataset(
        {
            "type_is_sand": ("type", list(is_sand.values())),
            "proportion": ("facies", [1 - in_sand.mean(), in_sand.mean()]),
        },
        {
            "facies": list(FACIES_NAMES),
            "type": list(types),
            "log": ["velocity", "density"],
            "term": ["intercept", "slope", "scatter"],
        },
    )
    for name in (each.name for each in fields(RockType)):
        rock[f"type_{name}"] = (
            ("type", *_AXES.get(name, ())),
            np.array([getattr(each, name) for each in types.values()]),
        )
    columns = {name: logs[name] for name in _FITTED[:3]} | {"log_impedance": np.log(logs["velocity"] * logs["density"])}
    for name, values in (columns | {"log10_permeability": np.log10(np.maximum(logs["permeability"], 1e-4))}).items():
        rock[f"{name}_mean"], rock[f"{name}_std"] = (
            ("facies", each) for each in facies_statistics(1 * in_sand, values)
        )
    level = rock["type_mean"].sum("log").groupby(rock["type_is_sand"])
    shale, sand = (float(each.weighted(rock["type_proportion"].sel(type=each["type"])).mean()) for _, each in level)
    both = np.isfinite(columns["log_impedance"] + logs["porosity"])
    within = [
        (columns[name] - rock[f"{name}_mean"].values[1 * in_sand])[both] for name in ("porosity", "log_impedance")
    ]
    alike = float(within[0] @ within[1] / max(np.linalg.norm(within[0]) * np.linalg.norm(within[1]), 1e-12))
    return rock.assign_attrs(contrast=sand - shale, porosity_impedance_correlation=alike)


STAGE = Stage("rock_physics", run, table="rock_physics", needs=("import_wells", "well_tie"), gives=("rock_physics",))
