"""How far an ensemble of facies models can be trusted: its key figures, and what speaks against it."""

import numpy as np

from updip.datasets.facies import FaciesDataset, ScenariosDataset
from updip.numerics.inversion.chain_diagnostics import LARGEST_R_HAT
from updip.tasks.facies.inversion_parameters import Inversion

_LEAST_CORRELATION = 0.5
_LEAST_CORRELATION_GAIN = 0.1
_LEAST_ERROR_REDUCTION = 0.1  # At the withheld wells, as a share of the prior's error.
_LEAST_WITHHELD_CELLS = 30
_LARGEST_UNUSED_PROBABILITY = 0.1
_LEAST_ACCEPTED_TRIALS = 2  # For each member. Rejection always accepts its best trial, so one proves nothing.
_LEAST_ASR_ACCEPTANCE = 0.1
_NARROWEST_FREE_RANGE = 0.01  # A narrower range of proportions is one that the study has fixed.
_MOST_AT_AN_END = 0.5


def judge_ensemble(
    ensemble: FaciesDataset, scenarios: ScenariosDataset, parameters: Inversion
) -> tuple[dict[str, float], list[str]]:
    """Give the stage's figures and its warnings. `parameters` has nothing left to its defaults."""
    data = ensemble.data
    figures: dict[str, float] = {
        "Members": len(ensemble.members),
        "Correlation with the seismic": ensemble.correlation,
    }
    if ensemble.prior_correlation is not None:
        figures["Correlation before the fit"] = ensemble.prior_correlation
        figures["Correlation with the scatter within the facies"] = float(data["rock_correlation"].mean())
        figures["Lateral blur of the seismic (m)"] = float(data["blur_m"].median())
    if withheld := ensemble.withheld_wells:
        figures["Error at withheld wells (%)"] = 100 * withheld.error
        figures["Error there before the fit (%)"] = 100 * withheld.prior_error
    figures["Sand fraction"] = ensemble.sand_fraction
    for substitution in data["rock_probability"][2:]:
        figures[f"Fraction of {substitution['rock'].item()}"] = float(substitution.mean())
    if data["acceptance"].notnull().any():
        figures["Proposals accepted (%)"] = 100 * float(data["acceptance"].mean())
    if mixing := ensemble.convergence:
        figures["R-hat (1 when converged)"] = mixing.r_hat
        figures["Effective sample size"] = mixing.effective_size
    warnings = _of_the_seismic(ensemble) + _of_proportions(ensemble)
    return figures, warnings + _of_the_sampler(ensemble, parameters) + _of_scenarios(ensemble, scenarios)


def _of_the_seismic(ensemble: FaciesDataset) -> list[str]:
    withheld = ensemble.withheld_wells
    of_prior = ensemble.prior_correlation
    if of_prior is not None and ensemble.correlation < of_prior + _LEAST_CORRELATION_GAIN:
        return [
            f"The seismic adds nothing: the members correlate with it by {ensemble.correlation:.2f}, and models that "
            f"never saw it by {of_prior:.2f}. Away from wells they reflect the scenarios."
        ]
    is_telling = withheld and withheld.cells >= _LEAST_WITHHELD_CELLS
    if withheld and is_telling and withheld.error > (1 - _LEAST_ERROR_REDUCTION) * withheld.prior_error:
        return [
            f"The seismic adds nothing that the wells confirm: the members' error at withheld wells is "
            f"{withheld.error:.0%}, and {withheld.prior_error:.0%} without it. Check the tie, the horizons and the "
            "contrasts of the rock types."
        ]
    if float(ensemble.data.get("rock_correlation", ensemble.data["correlation"]).mean()) < _LEAST_CORRELATION:
        return ["The facies models explain little of the seismic; away from wells they reflect the scenarios."]
    return []


def _of_proportions(ensemble: FaciesDataset) -> list[str]:
    """Say where the seismic has pushed most members to an end of the range of proportions that they were allowed."""
    if "prior_sand_share" not in ensemble.data:
        return []
    warnings = []
    for zone in ensemble.data["zone"].values:
        share = ensemble.data["sand_share"].sel(zone=zone).values
        least, *_, greatest = ensemble.data["prior_sand_share"].sel(zone=zone).values.T
        is_free = greatest - least > _NARROWEST_FREE_RANGE
        for direction, is_beyond in (("more", share > greatest), ("less", share < least)):
            if np.mean(is_free & is_beyond) > _MOST_AT_AN_END:
                warnings.append(
                    f"In the zone {zone}, the seismic asks for {direction} reservoir rock than the "
                    f"{least[is_free].mean():.0%} to {greatest[is_free].mean():.0%} that the study allows, so the "
                    "members' range is cut short. Widen the zone's proportions, or change the sand_fraction."
                )
    return warnings


def _of_the_sampler(ensemble: FaciesDataset, parameters: Inversion) -> list[str]:
    warnings = []
    acceptance = float(ensemble.data["acceptance"].mean())
    if parameters.method == "rejection" and acceptance * (parameters.sweeps_per_member or 0) < _LEAST_ACCEPTED_TRIALS:
        warnings.append(
            "Rejection accepted little but the best of its trials, so the members are not from the posterior. "
            'Use inversion.method = "asr".'
        )
    if parameters.method == "asr" and acceptance < _LEAST_ASR_ACCEPTANCE:
        warnings.append("The chains refuse nearly every move after their burn-in. Raise inversion.burn_in_sweeps.")
    if parameters.method == "local":
        warnings.append(
            'The method "local" gives good fits, but not samples of the posterior: their spread is too small, and '
            "their proportions are those that were asked for."
        )
    members = len(ensemble.members)
    chains = np.unique(ensemble.data["chain"]).size
    if chains < members and parameters.method != "rejection":
        warnings.append(
            f"The members of a chain share its wavelet and stay near each other, so the {members} members hold little "
            f"more than {chains} independent models. Raise inversion.chains."
        )
    mixing = ensemble.convergence
    if mixing and mixing.r_hat > LARGEST_R_HAT:
        warnings.append(f"The chains have not converged (R-hat {mixing.r_hat:.1f}): the halves of a chain differ.")
    return warnings


def _of_scenarios(ensemble: FaciesDataset, scenarios: ScenariosDataset) -> list[str]:
    has_chain = np.isin(scenarios.names, ensemble.data["zone_scenario"].values.ravel().tolist())
    unused = np.bincount(scenarios.data["scenario_zone"].values, scenarios.probability * ~has_chain).max()
    if unused > _LARGEST_UNUSED_PROBABILITY:
        return [f"Scenarios with {unused:.0%} of the probability got no chain. Raise inversion.chains or members."]
    return []
