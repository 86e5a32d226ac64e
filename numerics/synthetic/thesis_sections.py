"""The sections of channels with which Jeong (2014) tests screening (§2.4) and resampling (§3.4)."""

from dataclasses import replace
from itertools import product

import numpy as np

from updip.numerics.geostats.channels import ChannelGeometry, channel_model
from updip.numerics.geostats.gaussian_fields import gaussian_field
from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.inversion.zone_seismic import ZoneSeismic

VELOCITY, DENSITY = np.array([2400.0, 2750, 2350]), np.array([2250.0, 2150, 2050])
"""Of shale, brine sand and oil sand."""
WAVELET = Wavelet.ricker(50, 64)
SHAPE = (1, 150, 80)
SCENARIOS = [
    ChannelGeometry(sand, 1.5 * cells, cells, 0, 0, 1, stacking, 0, shares)  # type: ignore[arg-type]
    for stacking, sand, cells, shares in product(("isolated", "multi_storey"), (0.2, 0.3), (10, 20), ((1,), (0.5, 0.5)))
]
"""Table 2.2, in cells. The thesis does not say how its channels are stacked, or how much of the sand holds oil."""
_SAMPLE_MS, _SCATTER_RANGES = 1.0, (1, 20, 5)
_MARGIN_MS, _LEVEL_MS = 12.0, 3.0


def draw_section(
    geometry: ChannelGeometry, rng: np.random.Generator, shape: tuple[int, int, int] = SHAPE
) -> np.ndarray:
    return channel_model(shape, np.eye(2)[::-1], 1, geometry, rng)


def section_seismic(facies: np.ndarray, cell_m: float, scatter: float, rng: np.random.Generator) -> np.ndarray:
    """Over (1, trace, ms), with shale above and below. `scatter` is that of velocity and of density, as a share."""
    velocity, density = (
        each[facies] * (1 + scatter * gaussian_field(facies.shape, _SCATTER_RANGES, rng) if scatter else 1)
        for each in (VELOCITY, DENSITY)
    )
    level = np.pad(np.log(velocity * density / (VELOCITY * DENSITY)[0])[0], ((0, 0), (1, 1)))
    times = np.pad(np.cumsum(2000 * cell_m / velocity[0], axis=1), ((0, 0), (1, 0)))
    samples = np.arange(0, 2000 * cell_m * facies.shape[2] / VELOCITY[0], _SAMPLE_MS)
    trace, boundary = np.nonzero(np.diff(level))
    echoes = np.tanh(np.diff(level) / 2)[trace, boundary, None] * WAVELET(samples - times[trace, boundary, None])
    seismic = np.zeros((1, len(level), samples.size), np.float32)
    live, firsts = np.unique(trace, return_index=True)
    seismic[0, live] = np.add.reduceat(echoes, firsts)
    return seismic


def impedance_response(low_hz: float = 5, high_hz: float = 50) -> Wavelet:
    """The wavelet that turns reflections into band-limited logarithms of impedance."""
    lag, frequency = np.arange(-400, 400.1, 0.5), np.arange(0.25, 2 * high_hz, 0.5)
    passed = 1 / (1 + (low_hz / frequency) ** 8) / (1 + (frequency / high_hz) ** 8)
    return Wavelet(lag, np.sin(2e-3 * np.pi * np.outer(lag, frequency)) @ (passed / (np.pi * frequency)))


def survey_of(
    facies: np.ndarray, cell_m: float, wavelet: Wavelet, noise_share: float, rng: np.random.Generator
) -> ZoneSeismic:
    """Of a flat box in shale. Half of the noise's power is white, and half has the wavelet's spectrum."""
    thickness = np.full(facies.shape[:2], 2000 * cell_m * facies.shape[2] / VELOCITY[0])
    levels = np.tile(np.arange(-_MARGIN_MS, thickness[0, 0] + _MARGIN_MS, _LEVEL_MS), (*thickness.shape, 1))
    contrasts = tuple(np.log(VELOCITY * DENSITY / (VELOCITY * DENSITY)[0]))
    blank = ZoneSeismic(0 * levels, levels, thickness, thickness > 0, facies.shape[2], wavelet, contrasts, 0, None)
    signal, (values, vectors) = blank.synthetic(facies), np.linalg.eigh(blank.noise_correlation)
    noise = rng.standard_normal(levels.shape) @ (vectors * np.sqrt((np.maximum(values, 0) + 1) / 2)).T
    noise_rms = noise_share * float(signal.std())
    return replace(blank, amplitude=signal + noise_rms * noise, noise_rms=noise_rms)
