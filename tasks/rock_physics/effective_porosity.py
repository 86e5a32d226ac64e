"""Total porosity or effective: the one that the models hold, with the water saturation that belongs to it."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.errors import InputError
from updip.tasks.rock_physics.rock_classes import Logs
from updip.tasks.rock_physics.rock_parameters import RockPhysics

_CLEAN_AND_SHALY = (0.05, 0.95)  # The quantiles of the gamma ray that stand for no clay, and for nothing else.
_SHALIEST_SHARE = 0.1


@dataclass(frozen=True)
class PoreLogs:
    """The logs as the models take them, over (well, sample)."""

    porosity: np.ndarray
    water_saturation: np.ndarray
    basis: str
    """Whether the porosity is "total" or "effective"."""


def pore_logs(
    parameters: RockPhysics, logs: Logs, is_named_total: np.ndarray, in_reservoir: np.ndarray, warnings: list[str]
) -> PoreLogs:
    """Bring all wells to one kind of porosity. `is_named_total` says of each what its curve's mnemonic means."""
    porosity = logs["porosity"]
    water = logs["water_saturation"]
    has_porosity = in_reservoir & np.isfinite(porosity)
    is_total_well = is_named_total if parameters.logged_porosity is None else parameters.logged_porosity == "total"
    is_total = np.isfinite(porosity) & np.reshape(is_total_well, (-1, 1))
    if not (is_total & has_porosity).any():
        if parameters.modelled_porosity == "total" and has_porosity.any():
            raise InputError('rock_physics.modelled_porosity is "total", but no log is. Set logged_porosity too.')
        return PoreLogs(porosity, water, "effective")

    are_all_total = is_total[has_porosity].all()
    has_water = np.isfinite(water[has_porosity]).any()
    has_clay = np.isfinite(logs["clay"][has_porosity]).any()
    basis = parameters.modelled_porosity or ("total" if are_all_total and (has_water or not has_clay) else "effective")
    if basis == "total":
        if not are_all_total:
            raise InputError('rock_physics.modelled_porosity is "total", but some wells log effective porosity.')
        if not has_water:
            warnings.append(
                "The logs give total porosity, so the connate water must include what is bound in clay. To take that "
                'off by the gamma ray instead, set rock_physics.modelled_porosity = "effective".'
            )
        return PoreLogs(porosity, water, basis)

    clay = _clay_shares(logs, in_reservoir, is_total & has_porosity, warnings)
    effective = np.where(
        is_total, np.maximum(porosity - clay * _bound_water(porosity, clay, is_total & has_porosity), 0), porosity
    )
    # The hydrocarbons are the same whichever way the pores are counted.
    hydrocarbons = (1 - water) * porosity
    return PoreLogs(effective, np.clip(1 - hydrocarbons / np.maximum(effective, 1e-6), 0, 1), basis)


def _clay_shares(logs: Logs, in_reservoir: np.ndarray, needed: np.ndarray, warnings: list[str]) -> np.ndarray:
    """Take the clay log, and where there is none the gamma-ray index."""
    clay = logs["clay"]
    gamma_ray = logs["gamma_ray"]
    if (needed & np.isnan(clay) & np.isfinite(gamma_ray)).any():
        clean, shaly = np.nanquantile(gamma_ray[in_reservoir], _CLEAN_AND_SHALY)
        warnings.append(
            f"Where no log gives the clay, effective porosity takes it to rise from none at {clean:.0f} API to all at "
            f"{shaly:.0f} API."
        )
        clay = np.where(np.isnan(clay), np.clip((gamma_ray - clean) / max(shaly - clean, 1e-6), 0, 1), clay)
    if np.isnan(clay[needed]).all():
        raise InputError(
            'Effective porosity needs a log of clay or gamma ray. Set rock_physics.modelled_porosity = "total".'
        )
    return clay


def _bound_water(porosity: np.ndarray, clay: np.ndarray, samples: np.ndarray) -> float:
    """Estimate the total porosity of pure clay, as that of the shaliest samples."""
    is_shaliest = samples & (clay >= np.nanquantile(clay[samples], 1 - _SHALIEST_SHARE))
    return float(np.median(porosity[is_shaliest]))
