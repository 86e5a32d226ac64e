"""The methods of history matching. Each update and each simulation is cached, so a run resumes where it stopped."""

from dataclasses import dataclass, field
from itertools import count

import numpy as np
import xarray as xr

from updip.numerics.errors import InputError
from updip.numerics.geostats.kriging import krige
from updip.numerics.geostats.variograms import Variogram
from updip.numerics.matching.es_mda import Nearness, es_mda_update, inflations
from updip.numerics.matching.gauss_newton import most_probable
from updip.numerics.matching.gradual_deformation import accepts, deform
from updip.numerics.matching.weighting import effective_size, reject_members, resample_members
from updip.tasks.matching.matching_parameters import HistoryMatching
from updip.tasks.matching.matching_space import Space, as_matrix, from_matrix, places, try_state
from updip.tasks.matching.observations import measurements, predict
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source

_FIRST_ANGLE, _LEAST_CHOSEN = 0.4, 5


@dataclass
class Match:
    """One run of a method. `trail` has the prior's predictions over (reading, member), and each iteration's."""

    parameters: HistoryMatching
    context: Context
    space: Space
    observations: Source
    """Those that are matched."""
    members: list[int]
    trail: list[np.ndarray]
    warnings: list[str] = field(default_factory=list)

    def simulate(
        self, name: str, states: Source, members: list[int], at_least: int, whole: bool = False
    ) -> dict[int, Source]:
        periods = None if whole else int(self.observations.open()["date_number"].max())
        arguments = {m: (self.space, states.member(m), periods) for m in members}
        return self.context.fan_out(name, try_state, arguments, at_least)

    def predicted(self, results: dict[int, Source], members: list[int]) -> np.ndarray:
        """NaN for a member that failed."""
        observations, found = self.observations.load(), np.full((len(self.trail[0]), len(members)), np.nan)
        if results:
            value = np.stack([each.open()["value"].values for each in results.values()])
            found[:, [members.index(m) for m in results]] = predict(observations, value)
        return found


def by_es_mda(match: Match, states: Source) -> Source:
    parameters, context = match.parameters, match.context
    assert parameters.iterations
    for n, inflation in enumerate(inflations(parameters.iterations).tolist(), 1):
        if n > 1:
            results = match.simulate(f"iteration {n - 1}, member", states, match.members, context.least_members)
            match.members = list(results)
            match.trail.append(match.predicted(results, match.members))
        settings = (
            inflation,
            parameters.localisation,
            parameters.localisation_radius_m,
            parameters.leave_one_out,
            context.seed(n),
        )
        states = context.step(
            f"update {n}", _update, match.space, states, match.members, match.observations, match.trail[-1], *settings
        )
    return states


def _update(
    space: Space,
    source: Source,
    members: list[int],
    stored: Source,
    predicted: np.ndarray,
    inflation: float,
    localisation: str | None,
    radius: float,
    leave_one_out: bool,
    seed: np.random.SeedSequence,
) -> xr.Dataset:
    states, observations, plan = source.open().sel(member=members).load(), stored.load(), space.sources["plan"].open()
    wells = np.vstack([np.column_stack([plan["x"].values, plan["y"].values]), [np.nan, np.nan]])
    near = (
        Nearness(places(space, states), wells, observations["well_number"].values, radius, leave_one_out)
        if localisation == "distance"
        else None
    )
    data, rng = measurements(observations), np.random.default_rng(seed)
    return from_matrix(
        states,
        es_mda_update(
            as_matrix(states), predicted, data, inflation, rng, "adaptive" if localisation == "adaptive" else near
        ),
    )


def by_gradual_deformation(match: Match, first: Source) -> Source:
    """A proposal that fails counts as refused. Each chain's step grows when it is accepted, and shrinks when not."""
    context, data, states = match.context, measurements(match.observations.load()), first
    angles = np.full(len(match.members), _FIRST_ANGLE)
    for n in range(1, (match.parameters.iterations or 0) + 1):
        proposals = context.step(f"proposal {n}", _propose, first, states, angles, context.seed(n))
        predicted = match.predicted(
            match.simulate(f"iteration {n}, member", proposals, match.members, 1), match.members
        )
        now, proposed = (data.log_likelihood(each) for each in (match.trail[-1], np.nan_to_num(predicted)))
        taken = accepts(now, proposed, np.random.default_rng(context.seed(n, 1))) & np.isfinite(predicted).all(axis=0)
        states = context.step(f"update {n}", _choose, states, proposals, taken)
        match.trail.append(np.where(taken, predicted, match.trail[-1]))
        angles = np.clip(angles * np.where(taken, 1.3, 0.9), 0.02, 1)
    match.trail.pop()
    return states


def _propose(first: Source, current: Source, angles: np.ndarray, seed: np.random.SeedSequence) -> xr.Dataset:
    states = current.load()
    return from_matrix(states, deform(as_matrix(states), as_matrix(first.load()), angles, np.random.default_rng(seed)))


def _choose(current: Source, proposals: Source, taken: np.ndarray) -> xr.Dataset:
    states = current.load()
    return from_matrix(states, np.where(taken, as_matrix(proposals.load()), as_matrix(states)))


def by_gauss_newton(match: Match, first: Source) -> Source:
    """From the member that fits best. The first member is the estimate, and the others are drawn around it."""
    parameters = match.parameters
    context = match.context
    data = measurements(match.observations.load())
    rounds = count()
    best = match.members[int(data.log_likelihood(match.trail[0]).argmax())]
    basis = context.step("the basis", _basis, match.space, parameters.basis, parameters.pilot_points)
    start = np.r_[np.zeros(basis.open().sizes["factor"]), np.ravel(first.member(best).open().get("deviate", []))]

    def predict_trials(trials: np.ndarray) -> np.ndarray:
        n, numbers = next(rounds), list(range(trials.shape[1]))
        states = context.step(f"trials {n}", _varied, match.space, first, best, basis, trials, numbers)
        predicted = match.predicted(match.simulate(f"iteration {n}, trial", states, numbers, 1), numbers)
        match.trail += [predicted[:, :1]] * bool(n and np.isfinite(predicted[:, 0]).all())
        return predicted

    estimate, covariance = most_probable(predict_trials, start, data, parameters.iterations or 0)
    drawn = np.random.default_rng(context.seed(1)).multivariate_normal(estimate, covariance, len(match.members) - 1)
    match.warnings.append(
        f"The members are drawn around one estimate, made from member {best}. Their range covers only its "
        f"{estimate.size} parameters, and is too narrow to decide on."
    )
    return context.step(
        "draw the members", _varied, match.space, first, best, basis, np.vstack([estimate, drawn]).T, match.members
    )


def _basis(space: Space, kind: str, side: int) -> xr.Dataset:
    """Over (factor, cell): how far a unit of each changes the logarithm of permeability."""
    grid, plan = space.grid, space.sources["plan"].open()
    cells = np.column_stack([grid[axis].values[*np.nonzero(grid["active"].values)[:2]] for axis in "xy"])
    if kind == "zones":
        nearest = np.hypot(cells[:, :1] - plan["x"].values, cells[:, 1:] - plan["y"].values).argmin(axis=1)
        weights = np.unique(nearest)[:, None] == nearest
    else:
        spacing = np.maximum(np.ptp(cells, axis=0), 1) / side
        points = cells.min(axis=0) + spacing * (np.argwhere(np.ones((side, side))) + 0.5)
        variogram = Variogram(tuple(2 * spacing))
        weights = np.array([krige(points, each, cells, variogram)[0] for each in np.eye(len(points))])
    return xr.Dataset({"weight": (("factor", "cell"), weights.astype(np.float32))})


def _varied(
    space: Space, first: Source, origin: int, basis: Source, trials: np.ndarray, numbers: list[int]
) -> xr.Dataset:
    states = first.open().sel(member=[origin] * len(numbers)).assign_coords(member=numbers).load()
    weights = basis.open()["weight"].values
    fields, change = states["fields"].values[:, -3:], (trials[: len(weights)].T @ weights)[:, None]
    fields[...] = fields * np.exp(change) if space.permeability.transform == "linear" else fields + change
    return (
        states.assign(deviate=states["deviate"].copy(data=trials[len(weights) :].T)) if "deviate" in states else states
    )


def chosen_members(match: Match) -> list[int]:
    """By rejection or by importance; the second repeats members."""
    likelihood = measurements(match.observations.load()).log_likelihood(match.trail[0])
    rng = np.random.default_rng(match.context.seed(1))
    chosen = (reject_members if match.parameters.method == "rejection" else resample_members)(likelihood, rng)
    size = chosen.size if match.parameters.method == "rejection" else effective_size(likelihood)
    if size < _LEAST_CHOSEN:
        raise InputError(
            f"The history leaves only {size:.1f} of the {likelihood.size} members, too few for a range. Use "
            'history_matching.method = "es_mda", or many more members.'
        )
    if size < 4 * _LEAST_CHOSEN:
        match.warnings.append(f"The forecast rests on about {size:.0f} of the prior's members, so its range is rough.")
    return [match.members[n] for n in chosen]


METHODS = {"es_mda": by_es_mda, "gradual_deformation": by_gradual_deformation, "gauss_newton": by_gauss_newton}
