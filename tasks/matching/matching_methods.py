"""The methods of history matching. Each update and each simulation is cached, so a run resumes where it stopped."""

from dataclasses import dataclass, field
from itertools import count
from typing import Literal

import numpy as np
import xarray as xr

from updip.datasets.ensemble import RunDataset
from updip.datasets.observations import ObservationsDataset
from updip.datasets.plan import PlanDataset
from updip.numerics.errors import InputError
from updip.numerics.matching.es_mda import Nearness, es_mda_update, inflations
from updip.numerics.matching.gauss_newton import most_probable
from updip.numerics.matching.gradual_deformation import accepts, deform
from updip.numerics.matching.pilot_points import pilot_point_basis, well_zone_basis
from updip.numerics.matching.weighting import effective_size, reject_members, resample_members
from updip.tasks.matching.matching_parameters import HistoryMatching
from updip.tasks.matching.matching_space import Space, States, try_state
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source

# The step of gradual deformation, in radians. It grows when a proposal is accepted, and shrinks when not.
_FIRST_ANGLE = 0.4
_ANGLE_RANGE = (0.02, 1)
_GROWTH = 1.3
_SHRINKAGE = 0.9

_LEAST_CHOSEN = 5  # Fewer members give no range at all.
_FEW_CHOSEN = 20


@dataclass
class Match:
    """One run of a method."""

    parameters: HistoryMatching
    context: Context
    space: Space
    readings: Source
    """The observations that are matched."""
    members: list[int]
    """The members that are left."""
    trail: list[np.ndarray]
    """The predictions over (reading, member): the prior's, and then those after each update but the last."""
    warnings: list[str] = field(default_factory=list)

    @property
    def observations(self) -> ObservationsDataset:
        """The readings, loaded from the store."""
        return ObservationsDataset(self.readings.load())

    def simulate(
        self, name: str, states: Source, members: list[int], at_least: int, whole: bool = False
    ) -> dict[int, Source]:
        """Run the members to the last reading, or with `whole` to the end of the plan."""
        periods = None if whole else self.observations.periods
        arguments = {member: (self.space, states.member(member), periods) for member in members}
        return self.context.fan_out(name, try_state, arguments, at_least)

    def predicted(self, results: dict[int, Source], members: list[int]) -> np.ndarray:
        """Read the results over (reading, member), with NaN for a member that failed."""
        observations = self.observations
        found = np.full((observations.size, len(members)), np.nan)
        if results:
            curves = np.stack([RunDataset(run.open()).curves.values for run in results.values()])
            found[:, [members.index(member) for member in results]] = observations.predict(curves)
        return found


@dataclass(frozen=True)
class _Update:
    """What steers one update of ES-MDA."""

    inflation: float
    localisation: str | None
    radius_m: float | None
    leave_one_out: bool
    seed: np.random.SeedSequence


def by_es_mda(match: Match, states: Source) -> Source:
    """Update all members several times, each time with inflated errors. A member that fails leaves the ensemble."""
    parameters = match.parameters
    context = match.context
    assert parameters.iterations
    for number, inflation in enumerate(inflations(parameters.iterations).tolist(), 1):
        if number > 1:  # The first update uses the prior's runs.
            results = match.simulate(f"iteration {number - 1}, member", states, match.members, context.least_members)
            match.members = list(results)
            match.trail.append(match.predicted(results, match.members))
        update = _Update(
            inflation,
            parameters.localisation,
            parameters.localisation_radius_m,
            parameters.leave_one_out,
            context.seed(number),
        )
        states = context.step(
            f"update {number}", _updated, match.space, states, match.members, match.readings, match.trail[-1], update
        )
    return states


def _updated(
    space: Space, source: Source, members: list[int], readings: Source, predicted: np.ndarray, update: _Update
) -> xr.Dataset:
    states = States(source.open().sel(member=members).load())
    observations = ObservationsDataset(readings.load())
    localisation: Nearness | Literal["adaptive"] | None = None
    if update.localisation == "adaptive":
        localisation = "adaptive"
    elif update.localisation == "distance":
        assert update.radius_m is not None
        # A reading of the field has the well number -1, which picks the last row: it has no place.
        wells = np.vstack([PlanDataset(space.sources["plan"].open()).positions, [np.nan, np.nan]])
        places = states.places(space.cell_places)
        localisation = Nearness(places, wells, observations.well_numbers, update.radius_m, update.leave_one_out)
    rng = np.random.default_rng(update.seed)
    matrix = es_mda_update(states.matrix(), predicted, observations.measurements(), update.inflation, rng, localisation)
    return states.with_matrix(matrix).data


def by_gradual_deformation(match: Match, first: Source) -> Source:
    """Run a Markov chain from each member. A proposal that fails counts as refused."""
    context = match.context
    data = match.observations.measurements()
    states = first
    angles = np.full(len(match.members), _FIRST_ANGLE)
    for number in range(1, (match.parameters.iterations or 0) + 1):
        proposals = context.step(f"proposal {number}", _propose, first, states, angles, context.seed(number))
        results = match.simulate(f"iteration {number}, member", proposals, match.members, at_least=1)
        predicted = match.predicted(results, match.members)

        current = data.log_likelihood(match.trail[-1])
        proposed = data.log_likelihood(np.nan_to_num(predicted))
        has_run = np.isfinite(predicted).all(axis=0)
        taken = accepts(current, proposed, np.random.default_rng(context.seed(number, 1))) & has_run

        states = context.step(f"update {number}", _choose, states, proposals, taken)
        match.trail.append(np.where(taken, predicted, match.trail[-1]))
        angles = np.clip(angles * np.where(taken, _GROWTH, _SHRINKAGE), *_ANGLE_RANGE)
    match.trail.pop()  # The forecast gives the last predictions again.
    return states


def _propose(first: Source, current: Source, angles: np.ndarray, seed: np.random.SeedSequence) -> xr.Dataset:
    states = States(current.load())
    prior = States(first.load())
    return states.with_matrix(deform(states.matrix(), prior.matrix(), angles, np.random.default_rng(seed))).data


def _choose(current: Source, proposals: Source, taken: np.ndarray) -> xr.Dataset:
    states = States(current.load())
    return states.with_matrix(np.where(taken, States(proposals.load()).matrix(), states.matrix())).data


def by_gauss_newton(match: Match, first: Source) -> Source:
    """Improve the member that fits best. The first member is then the estimate, and the others are drawn around it."""
    parameters = match.parameters
    context = match.context
    data = match.observations.measurements()
    best = match.members[int(data.log_likelihood(match.trail[0]).argmax())]
    basis = context.step("the basis", _basis, match.space, parameters.basis, parameters.pilot_points)

    # The unknowns are a factor for each pattern of the basis, and then the uncertain keys.
    start = np.zeros(basis.open().sizes["factor"])
    deviates = States(first.member(best).open()).deviates
    if deviates is not None:
        start = np.r_[start, deviates.values]
    iterations = count()

    def predict_trials(trials: np.ndarray) -> np.ndarray:
        iteration = next(iterations)
        numbers = list(range(trials.shape[1]))
        states = context.step(f"trials {iteration}", _varied, match.space, first, best, basis, trials, numbers)
        results = match.simulate(f"iteration {iteration}, trial", states, numbers, at_least=1)
        predicted = match.predicted(results, numbers)
        of_estimate = predicted[:, :1]  # The other trials only give its derivatives.
        if iteration and np.isfinite(of_estimate).all():
            match.trail.append(of_estimate)
        return predicted

    estimate, covariance = most_probable(predict_trials, start, data, parameters.iterations or 0)
    drawn = np.random.default_rng(context.seed(1)).multivariate_normal(estimate, covariance, len(match.members) - 1)
    match.warnings.append(
        f"The members are drawn around one estimate, made from member {best}. Their range covers only its "
        f"{estimate.size} parameters, and is too narrow to decide on."
    )
    unknowns = np.vstack([estimate, drawn]).T
    return context.step("draw the members", _varied, match.space, first, best, basis, unknowns, match.members)


def _basis(space: Space, kind: str, pilot_points: int) -> xr.Dataset:
    """Compute `weight` (factor, cell): how far a unit of each factor changes the logarithm of permeability."""
    if kind == "zones":
        weights = well_zone_basis(space.cell_places, PlanDataset(space.sources["plan"].open()).positions)
    else:
        weights = pilot_point_basis(space.cell_places, pilot_points)
    return xr.Dataset({"weight": (("factor", "cell"), weights.astype(np.float32))})


def _varied(
    space: Space, first: Source, origin: int, basis: Source, unknowns: np.ndarray, numbers: list[int]
) -> xr.Dataset:
    """Make a copy of one member for each column of unknowns, and change it by them."""
    states = States(first.open().sel(member=[origin] * len(numbers)).assign_coords(member=numbers).load())
    weights = basis.open()["weight"].values
    factors = unknowns[: len(weights)]
    change = (factors.T @ weights)[:, None]
    permeabilities = states.fields[:, -3:]
    if space.permeability.transform == "linear":
        permeabilities[...] = permeabilities * np.exp(change)
    else:
        permeabilities[...] = permeabilities + change
    return states.with_deviate_rows(unknowns[len(weights) :]).data


def chosen_members(match: Match) -> list[int]:
    """Choose among the prior's members by rejection, or by importance, which repeats some."""
    likelihood = match.observations.measurements().log_likelihood(match.trail[0])
    rng = np.random.default_rng(match.context.seed(1))
    size: float
    if match.parameters.method == "rejection":
        chosen = reject_members(likelihood, rng)
        size = chosen.size
    else:
        chosen = resample_members(likelihood, rng)
        size = effective_size(likelihood)
    if size < _LEAST_CHOSEN:
        raise InputError(
            f"The history leaves only {size:.1f} of the {likelihood.size} members, too few for a range. Use "
            'history_matching.method = "es_mda", or many more members.'
        )
    if size < _FEW_CHOSEN:
        match.warnings.append(f"The forecast rests on about {size:.0f} of the prior's members, so its range is rough.")
    return [match.members[position] for position in chosen]


METHODS = {"es_mda": by_es_mda, "gradual_deformation": by_gradual_deformation, "gauss_newton": by_gauss_newton}
"""The methods that change the members. Each takes the prior's states, and returns the matched ones."""
