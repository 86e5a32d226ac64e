"""The posterior of one zone in plain shale, from a training image: ASR for those who have no study."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from updip.numerics.checks import check_between, check_positive, check_shapes, check_whole, require
from updip.numerics.geostats.image_ranges import fit_image_ranges
from updip.numerics.inversion.zone_seismic import ZoneSeismic
from updip.numerics.posterior.adaptive_resampling import (
    USUAL_BURN_IN_SWEEPS,
    USUAL_MEMBER_SWEEPS,
    BurnIn,
    exact_sweeps,
)
from updip.numerics.posterior.forward_model import ForwardModel, Surroundings
from updip.numerics.posterior.latent_geology import LatentFacies
from updip.numerics.posterior.latent_variables import SpectralField
from updip.numerics.posterior.lateral_waves import LateralWaves
from updip.numerics.posterior.pick_errors import PickErrors
from updip.numerics.posterior.seismic_errors import Scatter, SeismicErrors
from updip.numerics.posterior.seismic_posterior import SeismicPosterior
from updip.numerics.posterior.unknowns import Uncertainties

_PROPORTION_DRAWS = 200
_PROPORTION_BODIES = 40  # The proportions vary as they would among so many independent bodies.
_ADJACENT_CORRELATION = 0.6


def posterior_of_image(
    seismic: ZoneSeismic,
    training_image: np.ndarray,
    well_facies: np.ndarray,
    scatter: float = 0.0,
    spacing_m: Sequence[float] = (50.0, 50.0),
) -> SeismicPosterior:
    """Pose the inversion of one zone that lies in plain shale, and whose wavelet and picks are known.

    Parameters
    ----------
    seismic : ZoneSeismic
    training_image : (i, j, k) integer array
        Facies from 0, which is shale, in cells of the zone's size. The prior takes its proportions and its variogram.
    well_facies : (i, j, k) integer array
        The wells' facies, and -1 elsewhere.
    scatter : float
        The standard deviation of the logarithm of impedance within a facies.
    spacing_m : (float, float)
        The distance between columns along i and along j.

    Returns
    -------
    SeismicPosterior
    """
    check_shapes(reliable=(seismic.reliable, "i j"), well_facies=(well_facies, f"i j {seismic.layers}"))
    check_shapes(training_image=(training_image, "i j k"), spacing_m=(spacing_m, "2"))
    check_whole(0, len(seismic.contrasts) - 1, training_image=1 * training_image)
    shares = np.bincount(training_image.ravel()) / training_image.size
    require(shares.size > 1 and shares.all(), "the image must hold each facies from 0 to its last, and at least two")
    check_whole(-1, shares.size - 1, well_facies=well_facies)
    check_between(0, scatter=scatter)
    check_positive(spacing_m=spacing_m)

    field = SpectralField.of(well_facies.shape, fit_image_ranges(training_image > 0), is_centred=True)
    drawn_shares = np.random.default_rng(0).dirichlet(_PROPORTION_BODIES * shares, _PROPORTION_DRAWS)
    rule = [[0], list(range(1, shares.size))]
    facies = LatentFacies.of(field, rule, shares, drawn_shares, seismic.contrasts[: shares.size], well_facies)
    waves = LateralWaves(seismic.reliable, (spacing_m[0], spacing_m[1]))
    within = Scatter.of(np.full(seismic.layers, scatter), _ADJACENT_CORRELATION, Uncertainties().scatter_range_m)
    errors = SeismicErrors(ForwardModel(seismic, Surroundings.of_shale()), waves, within)
    return SeismicPosterior([facies], errors, PickErrors.of(waves, 0))


def draw_member(
    posterior: SeismicPosterior, rng: np.random.Generator, burn_in_sweeps: int = USUAL_BURN_IN_SWEEPS
) -> np.ndarray:
    """Draw one model from a posterior by ASR, with a chain of its own.

    Parameters
    ----------
    posterior : SeismicPosterior
    rng : numpy.random.Generator
    burn_in_sweeps : int

    Returns
    -------
    (i, j, k) array
        The facies. A well's cell may differ from the well if its bed is too thin for the fields.
    """
    burn_in = BurnIn(posterior, posterior.draw(rng), burn_in_sweeps, rng)
    for _ in range(burn_in_sweeps):
        burn_in.sweep()
    *_, last = islice(exact_sweeps(burn_in.chain, rng), USUAL_MEMBER_SWEEPS)
    models, _ = posterior.models(last.state)
    return np.dstack(models)
