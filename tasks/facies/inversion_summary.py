"""The ensemble of facies models as one dataset, and how far it can be trusted."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.facies import FaciesDataset, ScenariosDataset
from updip.datasets.grid import CELLS
from updip.datasets.rock_physics import UNDIVIDED, RockPhysicsDataset
from updip.datasets.zone import LEVELS, ZoneDataset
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
    scenarios_of_chain: np.ndarray,
) -> xr.Dataset:
    """Build the dataset `facies` from the chains' burn-ins and their members, each by its number.

    `scenarios_of_chain` is over (chain, zone).
    """
    ensemble = xr.concat([source.load() for source in members.values()], "member").assign_coords(member=list(members))
    rock = RockPhysicsDataset(sources.rock_physics.load())
    box = ZoneDataset(sources.zone.load())
    chain = np.array(list(members)) % len(scenarios_of_chain)
    zone_scenario = scenarios.open()["scenario"].values[scenarios_of_chain[chain]]
    rock_type = ensemble["rock_type"].values
    type_names = rock.type_names
    if (rock_type == len(type_names)).any():
        type_names.append(UNDIVIDED)
    else:
        ensemble = ensemble.drop_vars("porosity_score")
    codes = rock.rock_codes[rock_type]
    rock_probability = _probabilities(codes, len(rock.facies_contrasts))
    sand = 1 - rock_probability[0]

    # The forward model is linear, so the mean synthetic is that of the mean impedance.
    seismic = sources.seismic(box.data)
    synthetic = seismic.anomaly(seismic.predict(ensemble["log_impedance"].values.mean(axis=0)))
    burn_ins = [source.open()["burn_in_correlation"] for source in starts.values()]

    facies = ensemble.drop_vars(["block_sand", "log_impedance"]).assign(
        facies=(("member", *CELLS), (codes > 0).astype(np.int8)),
        chain=("member", chain),
        scenario=("member", [" + ".join(names) for names in zone_scenario.tolist()]),
        zone_scenario=(("member", "zone"), zone_scenario),
        sand_probability=(CELLS, sand),
        sand_variance=(CELLS, sand * (1 - sand)),
        rock_probability=(("rock", *CELLS), rock_probability),
        type_probability=(("type", *CELLS), _probabilities(rock_type, len(type_names))),
        type_share=(("member", "zone", "type"), [_type_shares(box, each, len(type_names)) for each in rock_type]),
        synthetic=(LEVELS, synthetic.astype(np.float32)),
        observed=(LEVELS, seismic.observed.astype(np.float32)),
        burn_in_correlation=(("chain_number", "sweep"), burn_ins),
    )
    if len(rock_probability) > 2:  # Without substitutions, the codes would only repeat `facies`.
        facies["rock_code"] = (("member", *CELLS), codes)
    coordinates = {
        "chain_number": list(starts),
        "rock": list(rock.facies_contrasts),
        "type": type_names,
        "zone": box.zone_names,
    }
    mixing = _convergence(ensemble["block_sand"].values, chain, scenarios_of_chain)
    return facies.assign_coords(coordinates).assign_attrs(mixing)


def _probabilities(codes: np.ndarray, count: int) -> np.ndarray:
    """Give the share of the members that have each code, over (code, i, j, k)."""
    return np.array([(codes == code).mean(axis=0, dtype=np.float32) for code in range(count)])


def _type_shares(box: ZoneDataset, rock_type: np.ndarray, count: int) -> np.ndarray:
    """Measure one member's share of each rock type, over (zone, type)."""
    volume = np.diff(box.boundaries_ms) * box.data["active"].values[:, :, None]
    zones = len(box.zone_names)
    totals = np.bincount((box.layer_zone * count + rock_type).ravel(), volume.ravel(), zones * count).reshape(zones, -1)
    return totals / np.maximum(totals.sum(axis=1, keepdims=True), 1e-30)


def _convergence(block_sand: np.ndarray, chain: np.ndarray, scenarios_of_chain: np.ndarray) -> dict[str, float]:
    """Find the worst R-hat and the least zone's effective size, over the scenarios that have two Markov chains.

    `block_sand` is over (member, zone, step, block), and NaN where there is no such step.
    """
    r_hats = []
    sizes: dict[int, float] = {}
    for zone, scenario_of_chain in enumerate(scenarios_of_chain.T):
        for scenario in np.unique(scenario_of_chain):
            numbers = [n for n in np.unique(chain) if scenario_of_chain[n] == scenario]
            steps = [np.concatenate(block_sand[chain == n, zone]) for n in numbers]
            draws = [each[np.isfinite(each[:, 0])][:, np.isfinite(each[0])] for each in steps]
            shortest = min(map(len, draws), default=0)
            if len(draws) > 1 and shortest >= LEAST_DRAWS:
                r_hat, size = convergence(np.array([each[:shortest] for each in draws]))
                r_hats.append(r_hat)
                sizes[zone] = sizes.get(zone, 0) + size
    return {"r_hat": max(r_hats), "effective_size": min(sizes.values())} if r_hats else {}


def judge_ensemble(stored: Source, scenarios: ScenariosDataset, method: str, derived: Mapping[str, int]) -> Outcome:
    """Give the stage's outcome, with the ensemble's key figures and what speaks against it."""
    ensemble = FaciesDataset(stored.open())
    correlation = float(ensemble.data["correlation"].mean())
    figures: dict[str, float] = {
        "Members": len(ensemble.members),
        "Correlation with the seismic": correlation,
        "Sand fraction": ensemble.sand_fraction,
    }
    for substitution in ensemble.data["rock_probability"][2:]:
        figures[f"Fraction of {substitution['rock'].item()}"] = float(substitution.mean())

    warnings = []
    mixing = ensemble.convergence
    acceptance = float(ensemble.data["acceptance"].mean())
    has_markov_chains = np.isfinite(acceptance)  # Gaussian fields are fitted afresh for each member.
    if has_markov_chains:
        figures["Proposals accepted (%)"] = 100 * acceptance
    if not has_markov_chains:
        if method != "local":
            warnings.append("The members' geology is of Gaussian fields, to which inversion.method does not apply.")
    elif method == "rejection":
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

    has_chain = np.isin(scenarios.names, ensemble.data["zone_scenario"].values.ravel().tolist())
    unused = np.bincount(scenarios.data["scenario_zone"].values, scenarios.probability * ~has_chain).max()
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
