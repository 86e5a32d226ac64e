"""The surveys on which Jeong (2014, §3.4 and §3.5) tests the inversion, recorded without the inversion's operator."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from updip.numerics.geostats.channels import ChannelGeometry
from updip.numerics.geostats.gaussian_fields import gaussian_field
from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.inversion.zone_seismic import ZoneSeismic
from updip.numerics.synthetic.thesis_sections import DENSITY, SHAPE, VELOCITY, draw_section

SCATTER = 0.02
"""The standard deviation of the logarithm of impedance within a facies."""
NOISE_SHARE = 0.1
"""The noise's RMS over the signal's."""
TRACE_M = 25.0
WELL_TRACES = (24, 124)

_CHANNELS = ChannelGeometry(0.3, 30, 10, 0, 0, 1)  # In cells.
_IMAGE_SHAPE = (1, 450, 160)
_SCATTER_RANGES = (20, 20, 5)  # In cells.
_MARGIN_MS = 12.0
_LEVEL_MS = 3.0


@dataclass(frozen=True)
class ThesisSection:
    """A reference section of 150 traces and 80 layers, and what the inversion may know of it."""

    seismic: ZoneSeismic
    reference: np.ndarray
    """The facies over (1, trace, layer): 0 for shale, 1 for brine sand and 2 for oil sand."""
    training_image: np.ndarray
    well_facies: np.ndarray
    """The reference in two wells, and -1 elsewhere."""


def thesis_section(wavelet: Wavelet, rng: np.random.Generator, with_oil: bool = False) -> ThesisSection:
    """Draw a section, and record it. With oil, the largest body of sand that no well meets holds it, as in §3.4.5."""
    facies = draw_section(_CHANNELS, rng)
    image = draw_section(replace(_CHANNELS, shares=(0.75, 0.25) if with_oil else (1.0,)), rng, _IMAGE_SHAPE)
    if with_oil:
        bodies, _ = scipy.ndimage.label(facies)
        sizes = np.bincount(bodies.ravel())
        sizes[np.r_[0, bodies[0, WELL_TRACES].ravel()]] = 0
        facies[(bodies == sizes.argmax()) & (bodies > 0)] = 2
    seismic, reference = record_survey(facies, wavelet, rng)
    well_facies = np.full(SHAPE, -1, np.int8)
    well_facies[0, WELL_TRACES] = reference[0, WELL_TRACES]
    return ThesisSection(seismic, reference, image, well_facies)


def record_survey(facies: np.ndarray, wavelet: Wavelet, rng: np.random.Generator) -> tuple[ZoneSeismic, np.ndarray]:
    """Record a survey of a box of facies in shale, whose cells are 1 m thick.

    Velocity and density scatter within the facies. Each boundary lies at its true time, which is not the even one
    that the inversion assumes, and reflects with its exact coefficient. The noise is white. Also give the facies in
    the inversion's layers, which are even in time, as tied wells would show them.
    """
    velocity, density = (
        each[facies] * np.exp(SCATTER / np.sqrt(2) * gaussian_field(facies.shape, _SCATTER_RANGES, rng))
        for each in (VELOCITY, DENSITY)
    )
    shale = VELOCITY[0] * DENSITY[0]
    impedance = np.pad(velocity * density, ((0, 0), (0, 0), (1, 1)), constant_values=shale)
    coefficients = np.diff(impedance) / (impedance[:, :, 1:] + impedance[:, :, :-1])
    boundary_ms = np.pad(np.cumsum(2000 / velocity, axis=2), ((0, 0), (0, 0), (1, 0)))
    thickness_ms = boundary_ms[:, :, -1]
    margin = np.broadcast_to(np.arange(_LEVEL_MS, _MARGIN_MS + 1, _LEVEL_MS), (*thickness_ms.shape, 4))
    inner = thickness_ms[:, :, None] * np.linspace(0, 1, int(thickness_ms.mean() / _LEVEL_MS) + 1)
    level_ms = np.dstack([-margin[:, :, ::-1], inner, thickness_ms[:, :, None] + margin])

    signal = np.zeros(level_ms.shape)
    for boundary in range(boundary_ms.shape[2]):
        signal += coefficients[:, :, boundary, None] * wavelet(level_ms - boundary_ms[:, :, boundary, None])
    noise_rms = NOISE_SHARE * float(signal.std())
    amplitude = signal + rng.normal(0, noise_rms, signal.shape)
    contrasts = tuple(np.log(VELOCITY * DENSITY / shale).tolist())
    reliable = np.ones(thickness_ms.shape, bool)
    layers = facies.shape[2]
    seismic = ZoneSeismic(amplitude, level_ms, thickness_ms, reliable, layers, wavelet, contrasts, noise_rms, None)
    middles = thickness_ms[:, :, None] * (np.arange(layers) + 0.5) / layers
    in_depth = (boundary_ms[:, :, None, 1:] < middles[..., None]).sum(axis=3)
    return seismic, np.take_along_axis(facies, in_depth, axis=2)
