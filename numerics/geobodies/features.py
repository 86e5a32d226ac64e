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
    """Name the features of these attributes, in the order of `texture_features`."""
    variables = [variable for name in attributes for variable in entry_of(name).variables(name, _SETTINGS)]
    return [variable + part for variable in variables for part in ("", "_mean", "_spread")]


def features_halo(attributes: Sequence[str], sigma: Sequence[float], shape: tuple[int, ...]) -> list[int]:
    """Count the samples along each axis that a block needs around it, for its features to be those of the whole."""
    attribute_reach = attributes_halo(attributes, for_shape(_SETTINGS, shape))
    window_reach = [gaussian_radius(each) for each in sigma]
    return np.add(attribute_reach, window_reach).tolist()


def texture_features(
    amplitude: np.ndarray,
    attributes: Sequence[str] = TEXTURES,
    sigma: Sequence[float] = CONTEXT_SIGMA,
    live: np.ndarray | None = None,
    sampling: Sampling | None = None,
    part: tuple[slice, ...] = (),
) -> np.ndarray:
    """Describe the texture around each sample: by each attribute, and its mean and spread in a Gaussian window.

    Parameters
    ----------
    amplitude : (inline, crossline, z) array
    attributes : sequence of str
        Names from the attribute atlas.
    sigma : three floats
        The window's standard deviation along each axis, in samples.
    live : (inline, crossline) bool array, optional
        The traces that hold data.
    sampling : Sampling, optional
        The cube's spacing, for the attributes that depend on it.
    part : tuple of slices
        The part of the volume that is returned. By default, all of it.

    Returns
    -------
    (inline, crossline, z, feature) float32 array
        With three features for each variable that the attributes give.
    """
    features = np.empty((len(feature_names(attributes)), *amplitude[part].shape), np.float32)
    settings = for_shape(_SETTINGS, amplitude.shape)
    for n, (_, values) in enumerate(each_attribute(amplitude, attributes, settings, sampling or Sampling(), live)):
        mean = gaussian_smooth(values, sigma, live)[part]
        mean_square = gaussian_smooth(values * values, sigma, live)[part]
        features[3 * n] = values[part]
        features[3 * n + 1] = mean
        features[3 * n + 2] = np.sqrt(np.maximum(mean_square - mean * mean, 0))
    return np.moveaxis(features, 0, -1)
