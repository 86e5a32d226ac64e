"""Stage `inversion`: an ensemble of facies models that honour the wells, the scenarios and the seismic."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr
from pydantic import Field
from scipy.special import expit, logit

from updip.formats.grid_dataset import CELLS
from updip.numerics.geostats.direct_sampling import MOST_NEIGHBOURS
from updip.numerics.geostats.training_images import unpadded
from updip.numerics.inversion.spatial_resampling import InversionProblem, Likelihood, burn_in, continue_chain
from updip.numerics.scenarios.probabilities import allocate_chains
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.zone_model import ZoneSources

_log = logging.getLogger(__name__)
_LARGEST_CHAIN_SEPARATION = 1.5
_SAND_SPREAD = 0.12
"""The standard deviation, between chains, of the logarithm of the odds of sand."""


class Inversion(Parameters):
    """Stochastic inversion of the seismic for facies."""

    members: int = Field(32, ge=2, le=2000)
    """The size of the ensemble. Raising it keeps the members that exist."""
    data: Literal["seismic", "impedance"] = "seismic"
    """What the models must match. `impedance` needs `[impedance]`, and is blurred as the inversion blurs."""
    chains: int = Field(8, ge=1, le=200)
    """Independent Markov chains, shared among the scenarios by their probability. They take turns giving members."""
    burn_in_sweeps: int = Field(8, ge=1)
    """A sweep resimulates as many cells as the zone has."""
    sweeps_per_member: int = Field(2, ge=1)
    """How far a chain moves between two of its members."""
    window_columns: int = Field(5, ge=1, le=30)
    """The largest width of the window that a proposal resimulates."""
    window_layers: int = Field(4, ge=1, le=30)
    """Its largest height."""
    neighbours: int = Field(24, ge=4, le=MOST_NEIGHBOURS)
    """How many known cells direct sampling compares with the training image."""
    noise_inflation: float = Field(1.5, ge=1)
    """Multiplies the noise variance, since neighbouring columns share their noise. More gives a wider ensemble."""


@dataclass(frozen=True)
class _Chain:
    """All that a chain's problem depends on. The size of the ensemble is left out, so that it can grow."""

    sources: ZoneSources
    scenarios: Source
    scenario: int
    sand_deviate: float
    """A standard normal number that sets this chain's sand fraction off from its scenario's."""
    window: tuple[int, int, int]
    noise_inflation: float
    neighbours: int

    def problem(self) -> InversionProblem:
        zone, image = self.sources.zone.load(), unpadded(self.scenarios.open()["training_image"][self.scenario].values)
        seismic, fraction = (
            self.sources.seismic(zone),
            float(expit(logit(image.mean()) + _SAND_SPREAD * self.sand_deviate)),
        )
        return InversionProblem(
            seismic, image, zone["well_facies"].values, fraction, self.window, self.noise_inflation, self.neighbours
        )


def run(parameters: Inversion, context: Context) -> Outcome:
    scenarios, sources = context.inputs["scenarios"], ZoneSources.of(context.inputs, parameters.data)
    probability = scenarios.open()["probability"]
    window = parameters.window_columns, parameters.window_columns, parameters.window_layers
    chains = [
        _Chain(
            sources,
            scenarios,
            int(each),
            np.random.default_rng(context.seed(2, n)).standard_normal(),
            window,
            parameters.noise_inflation,
            parameters.neighbours,
        )
        for n, each in enumerate(allocate_chains(probability.values, min(parameters.chains, parameters.members)))
    ]
    arguments = {n: (chain, parameters.burn_in_sweeps, context.seed(0, n)) for n, chain in enumerate(chains)}
    starts = context.fan_out("burn-in of chain", _burn_in, arguments, at_least=1)
    members = _take_turns(parameters, context, chains, starts)
    names = [str(probability["scenario"].values[chain.scenario]) for chain in chains]
    stored = context.step("collect", _collect, sources, starts, members, names)
    return _outcome(stored, probability)


def _take_turns(
    parameters: Inversion, context: Context, chains: list[_Chain], starts: Mapping[int, Source]
) -> dict[int, Source]:
    """Draw a member from each chain in turn. Each is a checkpoint; a chain that fails loses its later members."""
    members: dict[int, Source] = {}
    for first in range(0, parameters.members, len(chains)):
        turn = {}
        for n, m in enumerate(range(first, min(first + len(chains), parameters.members))):
            if previous := members.get(m - len(chains)) if first else starts.get(n):
                turn[m] = chains[n], starts[n], previous, parameters.sweeps_per_member, context.seed(1, m)
            else:
                context.failures[f"member {m}"] = f"Its chain, number {n}, had failed."
        members |= context.fan_out("member", _advance, turn, at_least=0)
    context.require(len(members), parameters.members, context.least_members)
    return members


def _burn_in(chain: _Chain, sweeps: int, seed: np.random.SeedSequence) -> xr.Dataset:
    facies, likelihood, history = burn_in(chain.problem(), sweeps, np.random.default_rng(seed))
    return xr.Dataset(
        {
            "facies": (CELLS, facies),
            "target": (("i", "j", "level"), likelihood.target),
            "covariance": (("level", "other_level"), likelihood.covariance),
            "burn_in_correlation": ("sweep", history),
        }
    )


def _advance(chain: _Chain, start: Source, previous: Source, sweeps: int, seed: np.random.SeedSequence) -> xr.Dataset:
    problem, burnt = chain.problem(), start.open()
    likelihood = Likelihood(burnt["target"].values, burnt["covariance"].values)
    rng = np.random.default_rng(seed)
    facies, acceptance = continue_chain(problem, previous.open()["facies"].values, likelihood, sweeps, rng)
    correlation = problem.seismic.correlation(facies)
    _log.info(
        "Accepted %.0f%% of the proposals; the correlation with the seismic is %.2f", 100 * acceptance, correlation
    )
    return xr.Dataset({"facies": (CELLS, facies), "acceptance": acceptance, "correlation": correlation})


def _collect(
    sources: ZoneSources, starts: Mapping[int, Source], members: Mapping[int, Source], scenario_of_chain: list[str]
) -> xr.Dataset:
    ensemble = xr.concat([each.load() for each in members.values()], "member").assign_coords(member=list(members))
    chain = np.array(list(members)) % len(scenario_of_chain)
    seismic = sources.seismic(sources.zone.load())
    probability = ensemble["facies"].values.mean(axis=0, dtype=np.float32)
    return (
        ensemble.assign(
            chain=("member", chain),
            scenario=("member", [scenario_of_chain[n] for n in chain]),
            sand_probability=(CELLS, probability),
            synthetic=(("i", "j", "level"), seismic.anomaly(seismic.predict(probability)).astype(np.float32)),
            observed=(("i", "j", "level"), seismic.observed.astype(np.float32)),
            burn_in_correlation=(
                ("chain_number", "sweep"),
                [each.open()["burn_in_correlation"] for each in starts.values()],
            ),
        )
        .assign_coords(chain_number=list(starts))
        .assign_attrs(chain_separation=_separation(ensemble["facies"].values, chain))
    )


def _separation(facies: np.ndarray, chain: np.ndarray) -> float | None:
    """How much more models differ between chains than from end to end of one; near 1 when the chains have mixed."""
    ends = [facies[chain == n][[0, -1]] for n in np.unique(chain) if (chain == n).sum() > 1]
    if len(ends) < 2:
        return None
    within = np.mean([(first != last).mean() for first, last in ends])
    between = np.mean([(ends[n][1] != ends[n - 1][1]).mean() for n in range(len(ends))])
    return float(between / max(within, 1e-9))


def _outcome(stored: Source, probability: xr.DataArray) -> Outcome:
    result = stored.open()
    figures = {
        "Members": result.sizes["member"],
        "Correlation with the seismic": float(result["correlation"].mean()),
        "Proposals accepted (%)": 100 * float(result["acceptance"].mean()),
        "Sand fraction": float(result["sand_probability"].mean()),
    }
    warnings, separation = [], result.attrs["chain_separation"]
    if separation is not None:
        figures["Difference between chains over that within them"] = separation
    if separation is None:
        warnings.append("Whether the chains have mixed is unknown: that takes two chains of two members each.")
    elif separation > _LARGEST_CHAIN_SEPARATION:
        warnings.append(
            f"The chains have not mixed: models differ {separation:.1f} times as much between chains as within one, "
            "so the ensemble holds fewer independent models than members. Raise inversion.chains."
        )
    if figures["Correlation with the seismic"] < 0.5:
        warnings.append("The facies models explain little of the seismic; away from wells they reflect the scenarios.")
    unused = float(
        probability[~np.isin(probability["scenario"].values.tolist(), result["scenario"].values.tolist())].sum()
    )
    if unused > 0.1:
        warnings.append(f"Scenarios with {unused:.0%} of the probability got no chain. Raise inversion.chains.")
    return Outcome({"facies": stored}, figures, warnings)


STAGE = Stage("inversion", run, needs=("well_tie", "rock_physics", "zone", "screening"), seeded=True)
