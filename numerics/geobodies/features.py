"""The texture around each sample, as the numbers that facies are told apart by."""

from collections.abc import Sequence

import numpy as np

from updip.numerics.seismic.atlas import attributes_halo, each_attribute, entry_of, for_shape
from updip.numerics.seismic.atlas_inputs import AttributeSettings
from updip.numerics.seismic.gaussian import gaussian_radius, gaussian_smooth
from updip.numerics.seismic.reflector_shape import Sampling

TEXTURES = ("inline_slope", "crossline_slope", "flatness", "divergence", "chaos", "variance", "magnitude")
CONTEXT_SIGMA = (8.0, 8.0, 2.0)
_SETTINGS = AttributeSettings()


def feature_names(attributes: Sequence[str]) -> list[str]:
    variables = [variable for name in attributes for variable in entry_of(name).variables(name, _SETTINGS)]
    return [variable + part for variable in variables for part in ("", "_mean", "_spread")]


def features_halo(attributes: Sequence[str], sigma: Sequence[float], shape: tuple[int, ...]) -> list[int]:
    return np.add(attributes_halo(attributes, for_shape(_SETTINGS, shape)), [*map(gaussian_radius, sigma)]).tolist()


def texture_features(
    amplitude: np.ndarray,
    attributes: Sequence[str] = TEXTURES,
    sigma: Sequence[float] = CONTEXT_SIGMA,
    live: np.ndarray | None = None,
    sampling: Sampling | None = None,
    part: tuple[slice, ...] = (),
) -> np.ndarray:
    """Over (inline, crossline, z, feature): each attribute, and its mean and its spread in a Gaussian window.

    Only `part` of the volume is returned.
    """
    features = np.empty((len(feature_names(attributes)), *amplitude[part].shape), np.float32)
    found = each_attribute(amplitude, attributes, for_shape(_SETTINGS, amplitude.shape), sampling or Sampling(), live)
    for n, (_, values) in enumerate(found):
        mean, square = (gaussian_smooth(each, sigma, live)[part] for each in (values, values * values))
        features[3 * n : 3 * n + 3] = values[part], mean, np.sqrt(np.maximum(square - mean * mean, 0))
    return np.moveaxis(features, 0, -1)
