"""Cubes of known seismic textures (Schlaf and Randen 2005), and of a known salt body."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from updip.numerics.synthetic.faulted_cube import FINE, draw_fold, ricker

TEXTURES = ("parallel", "divergent", "prograding", "chaotic", "mounded", "reflection-free")
_FAINT = 0.1  # The amplitude of the reflection-free texture, as a share of the others'.


@dataclass(frozen=True)
class TexturedCube:
    """A seismic cube over (inline, crossline, sample), with the facies of each sample."""

    amplitude: np.ndarray
    facies: np.ndarray
    """Each sample's place in the list of textures; or for salt, 1 within it."""

    @classmethod
    def draw(
        cls,
        seed: int,
        textures: Sequence[str] = TEXTURES,
        shape: tuple[int, int, int] = (96, 128, 240),
        noise: float = 0.3,
    ) -> Self:
        """Draw a folded sequence for each texture, in random order. All but `reflection-free` are equally loud."""
        if unknown := set(textures) - set(TEXTURES):
            raise ValueError(f"there is no texture {min(unknown)!r}; they are {', '.join(TEXTURES)}")
        rng = np.random.default_rng(seed)
        thickness = shape[2] / len(textures)
        wavelet = ricker(rng.uniform(6.5, 9))
        z = np.arange(shape[2]) - 0.4 * draw_fold(rng, shape)[:, :, None]
        amplitude = np.zeros(shape)
        facies = np.zeros(shape, np.int8)
        # From the top down, each sequence overwrites all that lies below its is_below top.
        for place, number in enumerate(rng.permutation(len(textures))):
            top = place * thickness + 0.08 * thickness * _undulation(rng, shape, 20)
            is_below = (z >= top) | (place == 0)
            amplitude[is_below] = _texture(textures[number], rng, z - place * thickness, thickness, wavelet)[is_below]
            facies[is_below] = number
        return cls((amplitude + noise * _coloured_noise(rng, shape, wavelet, 0.5)).astype(np.float32), facies)

    @classmethod
    def salt(cls, seed: int, shape: tuple[int, int, int] = (112, 112, 128), noise: float = 0.3) -> Self:
        """Draw a lobed diapir with an overhang and a bright top, chaotic within, which has dragged the layers up."""
        rng = np.random.default_rng(seed)
        wavelet = ricker(rng.uniform(6.5, 9))
        i, j, z = np.ogrid[: shape[0], : shape[1], : shape[2]]
        down = z / shape[2]
        crest = rng.uniform(0.2, 0.35)
        # The diapir's axis leans. Lengths here are shares of the cube's sides.
        x = i / shape[0] - 0.5 - rng.uniform(-0.1, 0.1) * (1 - down)
        y = j / shape[1] - 0.5 - rng.uniform(-0.1, 0.1) * (1 - down)
        lobes = sum(rng.uniform(0, 0.1) * np.cos(n * np.arctan2(x, y) + rng.uniform(0, 7)) for n in (2, 3, 4))
        overhang = 1 - 0.12 * np.sin(7 * (down - crest) - 3)
        radius = rng.uniform(0.27, 0.33) * (1 + lobes) * overhang
        away = np.hypot(x, y) / radius
        inside = away**2 + np.maximum(1 - (down - crest) / 0.25, 0) ** 2 < 1

        drag = rng.uniform(15, 30) * (0.5 + down) * np.exp(-(away**2) / 2)
        age = z + drag - 0.4 * draw_fold(rng, shape)[:, :, None]
        chaos = rng.uniform(0.4, 0.7) * _coloured_noise(rng, shape, wavelet, 1.5)
        amplitude = np.where(inside, chaos, _layers(rng, age, wavelet))
        contrast = np.gradient(ndimage.gaussian_filter(inside.astype(float), 0.7), axis=2)
        amplitude += 3 * ndimage.convolve1d(contrast, wavelet[::FINE])
        return cls(
            (amplitude + noise * _coloured_noise(rng, shape, wavelet, 0.5)).astype(np.float32), inside.astype(np.int8)
        )


def _texture(name: str, rng: np.random.Generator, z: np.ndarray, thickness: float, wavelet: np.ndarray) -> np.ndarray:
    """Draw the amplitudes of one texture. `z` counts samples from the sequence's top."""
    azimuth = rng.uniform(0, 2 * np.pi)
    i, j = np.indices(z.shape[:2])[..., None]
    along = i * np.cos(azimuth) + j * np.sin(azimuth)
    down = z / thickness
    match name:
        case "chaotic":
            return _coloured_noise(rng, z.shape, wavelet, 1.5)
        case "divergent":
            z = z / (0.6 + rng.uniform(0.7, 1) * (along - along.min()) / np.ptp(along))
        case "prograding":
            z = 0.8 * (z + thickness * 0.8 * (down - 0.5) ** 3) - rng.uniform(0.25, 0.45) * along
        case "mounded":
            z = z + rng.uniform(2, 3) * _undulation(rng, z.shape, 6) * (0.5 + np.sin(np.pi * down.clip(0, 1)))
    return _layers(rng, z, wavelet) * (_FAINT if name == "reflection-free" else 1)


def _layers(rng: np.random.Generator, age: np.ndarray, wavelet: np.ndarray) -> np.ndarray:
    """Draw one trace of unit variance, and read it at each sample's age."""
    coefficients = rng.laplace(size=int(np.ptp(age)) + 40)
    series = np.convolve(np.kron(coefficients, np.eye(FINE)[0]), wavelet, "same")
    return np.interp(age - age.min(), np.arange(series.size) / FINE - 20, series / series.std())


def _coloured_noise(rng: np.random.Generator, shape: tuple[int, ...], wavelet: np.ndarray, traces: float) -> np.ndarray:
    """Draw noise of unit variance with the wavelet's spectrum, smoothed over so many traces."""
    noise = ndimage.convolve1d(rng.standard_normal(shape), wavelet[::FINE], mode="wrap")
    noise = ndimage.gaussian_filter(noise, (traces, traces, 0), mode="wrap")
    return noise / noise.std()


def _undulation(rng: np.random.Generator, shape: tuple[int, ...], traces: float) -> np.ndarray:
    """Draw a surface of unit variance, over (inline, crossline, 1), smoothed over so many traces."""
    surface = ndimage.gaussian_filter(rng.standard_normal(shape[:2]), traces, mode="wrap")
    return ((surface - surface.mean()) / surface.std())[:, :, None]
