"""The sections of channels with which Jeong (2014) tests screening (§2.4) and resampling (§3.4)."""

from dataclasses import replace
from itertools import product

import numpy as np

from updip.numerics.geostats.channels import ChannelGeometry, channel_model
from updip.numerics.geostats.gaussian_fields import gaussian_field
from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.inversion.zone_seismic import ZoneSeismic

# The properties of shale, brine sand and oil sand, in m/s and kg/m³.
VELOCITY = np.array([2400.0, 2750, 2350])
DENSITY = np.array([2250.0, 2150, 2050])
_SHALE_IMPEDANCE = VELOCITY[0] * DENSITY[0]

WAVELET = Wavelet.ricker(50, 64)
SHAPE = (1, 150, 80)
SCENARIOS = [
    ChannelGeometry(sand, 1.5 * cells, cells, 0, 0, 1, stacking, 0, shares)  # type: ignore[arg-type]
    for stacking, sand, cells, shares in product(("isolated", "multi_storey"), (0.2, 0.3), (10, 20), ((1,), (0.5, 0.5)))
]
"""Table 2.2, in cells. The thesis does not say how its channels are stacked, or how much of the sand holds oil."""
_SAMPLE_MS = 1.0
_SCATTER_RANGES = (1, 20, 5)  # In cells.
_MARGIN_MS = 12.0  # A survey reaches so far above and below the box,
_LEVEL_MS = 3.0  # at this interval.


def draw_section(
    geometry: ChannelGeometry, rng: np.random.Generator, shape: tuple[int, int, int] = SHAPE
) -> np.ndarray:
    """Draw the facies of a section across the channels, over (1, trace, layer)."""
    return channel_model(shape, np.eye(2)[::-1], 1, geometry, rng)


def section_seismic(facies: np.ndarray, cell_m: float, scatter: float, rng: np.random.Generator) -> np.ndarray:
    """Compute the synthetic seismograms of a section with shale above and below, over (1, trace, ms).

    `cell_m` is a cell's thickness. `scatter` is the standard deviation of velocity and of density, as a share.
    """
    velocity = VELOCITY[facies]
    density = DENSITY[facies]
    if scatter:
        velocity = velocity * (1 + scatter * gaussian_field(facies.shape, _SCATTER_RANGES, rng))
        density = density * (1 + scatter * gaussian_field(facies.shape, _SCATTER_RANGES, rng))
    log_impedance = np.pad(np.log(velocity * density / _SHALE_IMPEDANCE)[0], ((0, 0), (1, 1)))
    reflectivity = np.tanh(np.diff(log_impedance) / 2)
    boundary_ms = np.pad(np.cumsum(2000 * cell_m / velocity[0], axis=1), ((0, 0), (1, 0)))
    sample_ms = np.arange(0, 2000 * cell_m * facies.shape[2] / VELOCITY[0], _SAMPLE_MS)

    # Each reflection is a wavelet at its exact time, and a trace is the sum of its own.
    trace, boundary = np.nonzero(np.diff(log_impedance))
    echoes = reflectivity[trace, boundary, None] * WAVELET(sample_ms - boundary_ms[trace, boundary, None])
    seismic = np.zeros((1, len(log_impedance), sample_ms.size), np.float32)
    live_traces, first_echoes = np.unique(trace, return_index=True)
    seismic[0, live_traces] = np.add.reduceat(echoes, first_echoes)
    return seismic


def impedance_response(low_hz: float = 5, high_hz: float = 50) -> Wavelet:
    """Return the wavelet that turns reflections into band-limited logarithms of impedance."""
    lag = np.arange(-400, 400.1, 0.5)
    frequency = np.arange(0.25, 2 * high_hz, 0.5)
    passed = 1 / (1 + (low_hz / frequency) ** 8) / (1 + (frequency / high_hz) ** 8)
    return Wavelet(lag, np.sin(2e-3 * np.pi * np.outer(lag, frequency)) @ (passed / (np.pi * frequency)))


def survey_of(
    facies: np.ndarray, cell_m: float, wavelet: Wavelet, noise_share: float, rng: np.random.Generator
) -> ZoneSeismic:
    """Record a noisy survey of a flat box of facies in shale, whose cells are `cell_m` thick.

    `noise_share` is the noise's RMS over the signal's. Half of its power is white, and half has the wavelet's spectrum.
    """
    thickness = np.full(facies.shape[:2], 2000 * cell_m * facies.shape[2] / VELOCITY[0])
    levels = np.tile(np.arange(-_MARGIN_MS, thickness[0, 0] + _MARGIN_MS, _LEVEL_MS), (*thickness.shape, 1))
    contrasts = tuple(np.log(VELOCITY * DENSITY / _SHALE_IMPEDANCE))
    blank = ZoneSeismic(0 * levels, levels, thickness, thickness > 0, facies.shape[2], wavelet, contrasts, 0, None)
    signal = blank.synthetic(facies)
    values, vectors = np.linalg.eigh(blank.noise_correlation)
    noise = rng.standard_normal(levels.shape) @ (vectors * np.sqrt((np.maximum(values, 0) + 1) / 2)).T
    noise_rms = noise_share * float(signal.std())
    return replace(blank, amplitude=signal + noise_rms * noise, noise_rms=noise_rms)
