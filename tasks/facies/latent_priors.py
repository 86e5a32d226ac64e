"""Each kind of scenario in the latent Gaussian form in which ASR samples it."""

import numpy as np

from updip.numerics.geostats.image_ranges import fit_image_ranges
from updip.numerics.posterior.latent_geology import LatentFacies, LatentGeology, LatentPorosity
from updip.numerics.posterior.latent_variables import SpectralField
from updip.tasks.facies.field_priors import UndividedRock, facies_rule, steps_in_ranges
from updip.tasks.facies.proposed_scenarios import best_sequence
from updip.tasks.facies.zone_scenario import ZoneScenario

_PROPORTION_DRAWS = 200
_SAND_SPREAD = 0.35
"""The standard deviation of the logarithm of the odds of sand about a scenario's fraction, which is only a guess."""
_LEAST_ORDERED_CONTACTS = 0.8
_LEAST_SHARE_AT_WELLS = 0.02  # A trend may rule out a facies in a cell in which a well has met it.


def draw_shares(case: ZoneScenario, image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw from the prior of a zone's proportions, over (draw, code)."""
    return np.array([case.shares(rng, image, _SAND_SPREAD) for _ in range(_PROPORTION_DRAWS)])


def latent_geology(
    case: ZoneScenario, image: np.ndarray, contrasts: list[np.ndarray], drawn_shares: np.ndarray
) -> LatentGeology:
    """Give a scenario's latent form.

    `image` is its training image in the case's codes, and `contrasts` holds each code's logarithm of impedance.
    """
    if case.scenario.geology == "no_facies":
        rock = UndividedRock(case)
        field = SpectralField.of(case.shape, steps_in_ranges(case), "spherical")
        return LatentPorosity(field, rock.trend, rock.unexplained, rock.line, rock.well_scores)

    if case.scenario.geology == "plurigaussian":
        rule = facies_rule(case)
        steps = steps_in_ranges(case)
    else:
        rule = _rule_of_image(case, image) or _rule_of_bodies(case)
        steps = fit_image_ranges(np.isin(image, _inner_codes(rule, image)))
    local_shares = case.local_shares(case.shares(None, image)).copy()
    known = case.well_codes
    at_wells = (*np.nonzero(known >= 0), known[known >= 0])
    local_shares[at_wells] = np.maximum(local_shares[at_wells], _LEAST_SHARE_AT_WELLS)
    field = SpectralField.of(case.shape, steps, is_centred=True)
    return LatentFacies.of(field, rule, local_shares, drawn_shares, contrasts, known)


def _rule_of_image(case: ZoneScenario, image: np.ndarray) -> list[list[int]] | None:
    """Put the facies of a user's image in a row, if nearly all its contacts are between neighbours in that row.

    Impedance must rise or fall along the row. If it did both, the gradient could not lead a cell past its neighbour.
    """
    if not case.scenario.training_image or case.types.size > case.logged_types.size:
        return None
    pairs = np.zeros((case.types.size,) * 2)
    for axis in range(3):
        along = np.moveaxis(image, axis, 0).astype(int)
        pairs += np.bincount((along[:-1] * len(pairs) + along[1:]).ravel(), minlength=pairs.size).reshape(pairs.shape)
    pairs = (pairs + pairs.T) * (1 - np.eye(len(pairs)))
    sequence = best_sequence(pairs)
    steps = np.diff(case.contrasts[sequence])
    if steps.min(initial=0) < 0 < steps.max(initial=0):
        return None
    between_neighbours = 2 * pairs[sequence[:-1], sequence[1:]].sum()
    return [[code] for code in sequence] if between_neighbours >= _LEAST_ORDERED_CONTACTS * pairs.sum() else None


def _inner_codes(rule: list[list[int]], image: np.ndarray) -> list[int]:
    """List the codes beyond the threshold that divides the image most evenly. Its contacts tell the ranges best."""
    sides = [[code for group in rule[first:] for code in group] for first in range(1, len(rule))] or rule
    shares = np.bincount(image.ravel(), minlength=max(map(max, rule)) + 1) / image.size
    return min(sides, key=lambda codes: abs(shares[codes].sum() - 0.5))


def _rule_of_bodies(case: ZoneScenario) -> list[list[int]]:
    """Put the background outermost, then splays, then levees, and the bodies innermost."""
    scenario = case.scenario
    rims = [[case.names.index(name)] for name in (scenario.crevasse_facies, scenario.levee_facies) if name]
    others = np.setdiff1d(np.arange(case.types.size), rims)
    groups = [others[~case.is_sand[others]].tolist(), *rims, others[case.is_sand[others]].tolist()]
    return [group for group in groups if group]
