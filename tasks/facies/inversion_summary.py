"""The ensemble of facies models as one dataset, and how far it can be trusted."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS
from updip.numerics.inversion.chain_diagnostics import LARGEST_R_HAT, LEAST_DRAWS, convergence
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome

LEVELS = ("i", "j", "level")


def collect_members(
    sources: ZoneSources,
    scenarios: Source,
    starts: Mapping[int, Source],
    members: Mapping[int, Source],
    of_chain: list[int],
) -> xr.Dataset:
    """`of_chain` numbers each chain's scenario."""
    ensemble = xr.concat([each.load() for each in members.values()], "member").assign_coords(member=list(members))
    chain, contrasts = np.array(list(members)) % len(of_chain), scenarios.open()["contrast"].load()
    own, codes = contrasts[np.take(of_chain, chain)], ensemble["rock_code"].values
    seismic = sources.seismic(sources.zone.load())
    level = np.mean([row.astype("f")[each] for row, each in zip(own.values, codes, strict=True)], axis=0)
    shares = np.array([(codes == n).mean(axis=0, dtype=np.float32) for n in range(contrasts.sizes["rock"])])
    sand = 1 - shares[0]
    return (
        ensemble.assign(
            facies=(("member", *CELLS), (codes > 0).astype(np.int8)),
            chain=("member", chain),
            scenario=("member", own["scenario"].values),
            sand_probability=(CELLS, sand),
            sand_variance=(CELLS, sand * (1 - sand)),
            rock_probability=(("rock", *CELLS), shares),
            synthetic=(LEVELS, seismic.anomaly(seismic.predict(level)).astype(np.float32)),
            observed=(LEVELS, seismic.observed.astype(np.float32)),
            burn_in_correlation=(
                ("chain_number", "sweep"),
                [each.open()["burn_in_correlation"] for each in starts.values()],
            ),
        )
        .assign_coords(chain_number=list(starts), rock=contrasts["rock"].values)
        .assign_attrs(_convergence(ensemble["block_sand"].values, chain, np.array(of_chain)))
        .drop_vars(["block_sand", *["rock_code"] * (len(shares) == 2)])
    )


def _convergence(block_sand: np.ndarray, chain: np.ndarray, of_chain: np.ndarray) -> dict[str, float]:
    """The worst R-hat and the sum of the sizes, over the scenarios that have two chains."""
    found = []
    for scenario in np.unique(of_chain):
        draws = [np.concatenate(block_sand[chain == n]) for n in np.unique(chain) if of_chain[n] == scenario]
        if len(draws) > 1 and (shortest := min(map(len, draws))) >= LEAST_DRAWS:
            found.append(convergence(np.array([each[:shortest] for each in draws])))
    return {"r_hat": max(found)[0], "effective_size": sum(size for _, size in found)} if found else {}


def judge_ensemble(stored: Source, probability: xr.DataArray, method: str, derived: Mapping[str, int]) -> Outcome:
    result = stored.open()
    members, chains, r_hat = result.sizes["member"], np.unique(result["chain"]).size, result.attrs.get("r_hat")
    correlation, acceptance = (float(result[name].mean()) for name in ("correlation", "acceptance"))
    figures = {
        "Members": members,
        "Correlation with the seismic": correlation,
        "Proposals accepted (%)": 100 * acceptance,
        "Sand fraction": float(result["sand_probability"].mean()),
        **{f"Fraction of {each['rock'].item()}": float(each.mean()) for each in result["rock_probability"][2:]},
    }
    warnings = []
    if method == "rejection":
        if acceptance * derived["sweeps_per_member"] < 2:
            warnings.append(
                "Rejection accepted little but the best of its trials, so the members are not from the posterior. "
                'Use inversion.method = "local".'
            )
    elif r_hat is None:
        warnings.append(
            f"Whether the chains have converged is unknown: that takes two of one scenario, with {LEAST_DRAWS} sweeps "
            "each after the burn-in."
        )
    else:
        figures |= {"R-hat (1 when converged)": r_hat, "Effective sample size": result.attrs["effective_size"]}
        if r_hat > LARGEST_R_HAT:
            warnings.append(
                f"The chains have not converged (R-hat {r_hat:.1f}): each stays near where its burn-in ended. "
                + (
                    f"The {members} members hold little more than {chains} independent models. Raise inversion.chains."
                    if chains < members
                    else "The members are independent fits, whose spread only approximates the posterior's."
                )
            )
    if correlation < 0.5:
        warnings.append("The facies models explain little of the seismic; away from wells they reflect the scenarios.")
    unused = float(
        probability[~np.isin(probability["scenario"].values.tolist(), result["scenario"].values.tolist())].sum()
    )
    if unused > 0.1:
        warnings.append(
            f"Scenarios with {unused:.0%} of the probability got no chain. Raise inversion.chains or members."
        )
    return Outcome({"facies": stored}, figures, warnings, derived)
