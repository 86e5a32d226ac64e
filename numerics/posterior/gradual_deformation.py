"""A reversible move from a model towards a fresh draw of the prior, steered by the misfit's gradient.

Turning standard normal numbers towards other such numbers keeps the prior exactly: that is gradual deformation (Hu
2000). With pushes from the gradient between the turns it is Hamiltonian Monte Carlo on Gaussian fields (Beskos, Pinski,
Sanz-Serna and Stuart 2011), whose proposals are accepted even where the data is strong.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from updip.numerics.posterior.seismic_posterior import Evaluation


class Proposal(NamedTuple):
    """Where a deformation ends."""

    state: np.ndarray
    heading: np.ndarray
    """The draw of the prior towards which it would go on."""
    evaluation: Evaluation
    energy_error: float
    """Metropolis's rule accepts the proposal with the chance exp(-energy_error)."""


def deform(
    evaluate: Callable[[np.ndarray], Evaluation],
    state: np.ndarray,
    evaluation: Evaluation,
    heading: np.ndarray,
    angles: np.ndarray,
    turns: int,
) -> Proposal:
    """Propose a new state by some turns towards a draw of the prior.

    Parameters
    ----------
    evaluate : function
        It gives a state's misfit and the gradient of that.
    state : (number,) array
    evaluation : Evaluation
        That of the state.
    heading : (number,) array
        Standard normal numbers.
    angles : (number,) array
        The angle of one turn for each number, in radians. It must be small where the data says much.
    turns : int

    Returns
    -------
    Proposal
    """
    energy = _energy(state, heading, evaluation)
    cos = np.cos(angles)
    sin = np.sin(angles)
    push = angles / 2
    for _ in range(turns):
        heading = heading - push * evaluation.gradient
        turned = cos * state + sin * heading
        evaluation = evaluate(turned)
        heading *= cos
        heading -= sin * state + push * evaluation.gradient
        state = turned
    return Proposal(state, heading, evaluation, _energy(state, heading, evaluation) - energy)


def _energy(state: np.ndarray, heading: np.ndarray, evaluation: Evaluation) -> float:
    return float(np.square(state).sum(dtype=float) + np.square(heading).sum(dtype=float)) / 2 + evaluation.misfit
