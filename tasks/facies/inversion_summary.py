"""The ensemble of facies models as one dataset, and how far it can be trusted."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.facies import FaciesDataset, ScenariosDataset
from updip.datasets.grid import CELLS
from updip.datasets.zone import LEVELS
from updip.numerics.inversion.chain_diagnostics import LARGEST_R_HAT, LEAST_DRAWS, convergence
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome

_LEAST_CORRELATION = 0.5
_LARGEST_UNUSED_PROBABILITY = 0.1
_LEAST_ACCEPTED_TRIALS = 2  # For each member. Rejection always accepts its best trial, so one proves nothing.


def collect_members(
    sources: ZoneSources,
    scenarios: Source,
    starts: Mapping[int, Source],
    members: Mapping[int, Source],
    scenario_of_chain: list[int],
) -> xr.Dataset:
    """Build the dataset `facies` from the chains' burn-ins and their members, each by its number."""
    ensemble = xr.concat([source.load() for source in members.values()], "member").assign_coords(member=list(members))
    codes = ensemble["rock_code"].values
    chain = np.array(list(members)) % len(scenario_of_chain)
    contrasts = scenarios.open()["contrast"].load()[np.take(scenario_of_chain, chain)]  # A row for each member.
    rock_probability = np.array([(codes == n).mean(axis=0, dtype=np.float32) for n in range(contrasts.sizes["rock"])])
    sand = 1 - rock_probability[0]

    # The forward model is linear, so the mean synthetic is that of the mean impedance.
    seismic = sources.seismic(sources.zone.load())
    log_impedances = [row.astype(np.float32)[model] for row, model in zip(contrasts.values, codes, strict=True)]
    synthetic = seismic.anomaly(seismic.predict(np.mean(log_impedances, axis=0)))
    burn_ins = [source.open()["burn_in_correlation"] for source in starts.values()]

    facies = ensemble.drop_vars("block_sand").assign(
        facies=(("member", *CELLS), (codes > 0).astype(np.int8)),
        chain=("member", chain),
        scenario=("member", contrasts["scenario"].values),
        sand_probability=(CELLS, sand),
        sand_variance=(CELLS, sand * (1 - sand)),
        rock_probability=(("rock", *CELLS), rock_probability),
        synthetic=(LEVELS, synthetic.astype(np.float32)),
        observed=(LEVELS, seismic.observed.astype(np.float32)),
        burn_in_correlation=(("chain_number", "sweep"), burn_ins),
    )
    if len(rock_probability) == 2:  # Without substitutions, the codes would only repeat `facies`.
        facies = facies.drop_vars("rock_code")
    facies = facies.assign_coords(chain_number=list(starts), rock=contrasts["rock"].values)
    return facies.assign_attrs(_convergence(ensemble["block_sand"].values, chain, scenario_of_chain))


def _convergence(block_sand: np.ndarray, chain: np.ndarray, scenario_of_chain: list[int]) -> dict[str, float]:
    """Find the worst R-hat and the sum of the effective sizes, over the scenarios that have two chains."""
    r_hats = []
    sizes = []
    for scenario in sorted(set(scenario_of_chain)):
        numbers = [n for n in np.unique(chain) if scenario_of_chain[n] == scenario]
        draws = [np.concatenate(block_sand[chain == n]) for n in numbers]
        shortest = min(map(len, draws), default=0)
        if len(draws) > 1 and shortest >= LEAST_DRAWS:
            r_hat, size = convergence(np.array([each[:shortest] for each in draws]))
            r_hats.append(r_hat)
            sizes.append(size)
    return {"r_hat": max(r_hats), "effective_size": sum(sizes)} if r_hats else {}


def judge_ensemble(stored: Source, scenarios: ScenariosDataset, method: str, derived: Mapping[str, int]) -> Outcome:
    """Give the stage's outcome, with the ensemble's key figures and what speaks against it."""
    ensemble = FaciesDataset(stored.open())
    correlation = float(ensemble.data["correlation"].mean())
    acceptance = float(ensemble.data["acceptance"].mean())
    figures = {
        "Members": len(ensemble.members),
        "Correlation with the seismic": correlation,
        "Proposals accepted (%)": 100 * acceptance,
        "Sand fraction": ensemble.sand_fraction,
    }
    for substitution in ensemble.data["rock_probability"][2:]:
        figures[f"Fraction of {substitution['rock'].item()}"] = float(substitution.mean())

    warnings = []
    mixing = ensemble.convergence
    if method == "rejection":
        if acceptance * derived["sweeps_per_member"] < _LEAST_ACCEPTED_TRIALS:
            warnings.append(
                "Rejection accepted little but the best of its trials, so the members are not from the posterior. "
                'Use inversion.method = "local".'
            )
    elif mixing is None:
        warnings.append(
            f"Whether the chains have converged is unknown: that takes two of one scenario, with {LEAST_DRAWS} sweeps "
            "each after the burn-in."
        )
    else:
        figures["R-hat (1 when converged)"] = mixing.r_hat
        figures["Effective sample size"] = mixing.effective_size
        if mixing.r_hat > LARGEST_R_HAT:
            warnings.append(_not_converged(ensemble, mixing.r_hat))
    if correlation < _LEAST_CORRELATION:
        warnings.append("The facies models explain little of the seismic; away from wells they reflect the scenarios.")

    has_chain = np.isin(scenarios.names, ensemble.data["scenario"].values.tolist())
    unused = float(scenarios.probability[~has_chain].sum())
    if unused > _LARGEST_UNUSED_PROBABILITY:
        warnings.append(
            f"Scenarios with {unused:.0%} of the probability got no chain. Raise inversion.chains or members."
        )
    return Outcome({"facies": stored}, figures, warnings, derived)


def _not_converged(ensemble: FaciesDataset, r_hat: float) -> str:
    members = len(ensemble.members)
    chains = np.unique(ensemble.data["chain"]).size
    if chains < members:
        effect = f"The {members} members hold little more than {chains} independent models. Raise inversion.chains."
    else:
        effect = "The members are independent fits, whose spread only approximates the posterior's."
    return f"The chains have not converged (R-hat {r_hat:.1f}): each stays near where its burn-in ended. {effect}"
