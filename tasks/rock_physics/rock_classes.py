"""Which rock type each log sample is: by the study's rules, by a facies log, by a gamma-ray cut-off, or by clusters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from updip.numerics.errors import InputError
from updip.numerics.inversion.rock_physics import cluster_logs, gamma_ray_cutoff
from updip.tasks.rock_physics.rock_parameters import MOST_ROCK_TYPES, RockPhysics, RockTypeRule

Logs = Mapping[str, np.ndarray]
"""Arrays of one shape, by the names of the dataset `wells`."""

_UNKNOWN = -1
_LEAST_SAMPLES_PER_CLUSTER = 10
_LEAST_SAMPLES_PER_CODE = 5
_LEAST_LOGGED_SHARE = 0.5


@dataclass(frozen=True)
class RockClasses:
    """The rock types, and the samples of each."""

    sample_type: np.ndarray
    """Over (well, sample): an index into `is_sand`, or -1."""
    is_sand: Mapping[str, bool]
    """By the name of the type."""
    cutoff_api: float | None = None
    """The gamma ray that parts sand from shale, unless rules did."""
    codes: Mapping[str, int] = field(default_factory=dict)
    """The value in the facies log of each type that has just one."""

    @property
    def sample_facies(self) -> np.ndarray:
        """Over (well, sample): 1 for sand, 0 for shale, and -1 for a sample of no type."""
        facies_of_type = np.array(list(self.is_sand.values()))
        return np.where(self.sample_type >= 0, facies_of_type[self.sample_type], _UNKNOWN).astype(np.int8)


def classify_samples(parameters: RockPhysics, logs: Logs, in_reservoir: np.ndarray, warnings: list[str]) -> RockClasses:
    """Give every sample its rock type. Only those in the reservoir decide what the study leaves to the data."""
    if parameters.rock_types:
        return _by_rules(parameters.rock_types, logs)
    gamma_ray = logs["gamma_ray"]
    try:
        cutoff = parameters.sand_gamma_ray_api or gamma_ray_cutoff(gamma_ray[in_reservoir])
    except ValueError:
        raise InputError(
            "No well has a varying gamma-ray log in the reservoir. Add GR, or [[rock_physics.rock_types]]."
        ) from None
    if parameters.clusters:
        return _by_clusters(parameters.clusters, parameters.cluster_logs, cutoff, logs, in_reservoir)
    is_logged = np.isfinite(logs["facies_code"][in_reservoir]).mean() >= _LEAST_LOGGED_SHARE
    by_default = parameters.use_facies_log is None and is_logged and not parameters.sand_gamma_ray_api
    if parameters.use_facies_log or by_default:
        try:
            return _by_facies_log(cutoff, logs, in_reservoir)
        except InputError as error:
            if parameters.use_facies_log:
                raise
            warnings.append(f"{error} Until then, the gamma ray alone parts sand from shale.")
    sample_type = np.where(np.isfinite(gamma_ray), gamma_ray < cutoff, _UNKNOWN).astype(np.int8)
    return RockClasses(sample_type, {"shale": False, "sand": True}, cutoff)


def _by_rules(rules: Sequence[RockTypeRule], logs: Logs) -> RockClasses:
    is_open = np.isfinite(logs["depth"])
    sample_type = np.full(is_open.shape, _UNKNOWN, np.int8)
    for number, rule in enumerate(rules):
        # A sample that lacks a log of this rule might have met it, so no later rule may take it.
        meets_rule = np.ones(is_open.shape, bool)
        for name, (low, high) in rule.limits.items():
            is_open &= np.isfinite(logs[name])
            meets_rule &= (logs[name] >= low) & (logs[name] <= high)
        if rule.codes:
            is_open &= np.isfinite(logs["facies_code"])
            meets_rule &= np.isin(logs["facies_code"], rule.codes)
        sample_type[is_open & meets_rule] = number
        is_open &= ~meets_rule
    codes = {rule.name: rule.codes[0] for rule in rules if len(rule.codes) == 1}
    return RockClasses(sample_type, {rule.name: rule.is_sand for rule in rules}, codes=codes)


def _by_facies_log(cutoff: float, logs: Logs, in_reservoir: np.ndarray) -> RockClasses:
    log = logs["facies_code"]
    is_complete = in_reservoir & np.isfinite(logs["gamma_ray"] + logs["velocity"] + logs["density"])
    values, counts = np.unique(log[is_complete & (log == np.rint(log))], return_counts=True)
    codes = {f"facies {code:.0f}": int(code) for code in values[counts >= _LEAST_SAMPLES_PER_CODE]}
    sample_type = np.full(log.shape, _UNKNOWN, np.int8)
    is_sand = {}
    for number, (name, code) in enumerate(list(codes.items())[:MOST_ROCK_TYPES]):
        sample_type[log == code] = number
        is_sand[name] = bool(logs["gamma_ray"][is_complete & (log == code)].mean() < cutoff)
    if len(codes) > MOST_ROCK_TYPES or len(set(is_sand.values())) < 2:
        raise InputError(
            f"The facies log has {len(codes)} codes in the reservoir. It needs up to {MOST_ROCK_TYPES}, on both "
            f"sides of {cutoff:.0f} API. Give their meaning in [[rock_physics.rock_types]]."
        )
    return RockClasses(sample_type, is_sand, cutoff, codes)


def _by_clusters(
    count: int, other_logs: Sequence[str], cutoff: float, logs: Logs, in_reservoir: np.ndarray
) -> RockClasses:
    rows = np.stack([logs[name] for name in ("gamma_ray", *other_logs)], axis=-1)
    training = rows[in_reservoir & np.isfinite(rows).all(axis=-1)]
    if len(training) < _LEAST_SAMPLES_PER_CLUSTER * count:
        raise InputError(
            "The reservoir has too few samples with gamma ray and all of rock_physics.cluster_logs. Remove one."
        )
    sample_type = cluster_logs(training, rows.reshape(-1, rows.shape[-1]), count, 0).reshape(in_reservoir.shape)
    is_sand = {}
    for number in range(count):
        mean_gamma_ray = logs["gamma_ray"][in_reservoir & (sample_type == number)].mean()
        is_sand[f"cluster {number + 1}"] = bool(mean_gamma_ray < cutoff)
    if len(set(is_sand.values())) < 2:
        raise InputError(
            f"All clusters lie on one side of {cutoff:.0f} API. Change rock_physics.clusters or sand_gamma_ray_api."
        )
    return RockClasses(sample_type, is_sand, cutoff)
