"""Cubes of known seismic textures (Schlaf and Randen 2005), and of a known salt body."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from updip.numerics.synthetic.faulted_cube import FINE, draw_fold, ricker

TEXTURES = ("parallel", "divergent", "prograding", "chaotic", "mounded", "reflection-free")
_FAINT = 0.1


@dataclass(frozen=True)
class TexturedCube:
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
        """A folded sequence for each texture, in random order. All but `reflection-free` are equally loud."""
        if unknown := set(textures) - set(TEXTURES):
            raise ValueError(f"there is no texture {min(unknown)!r}; they are {', '.join(TEXTURES)}")
        rng, thickness = np.random.default_rng(seed), shape[2] / len(textures)
        wavelet, z = ricker(rng.uniform(6.5, 9)), np.arange(shape[2]) - 0.4 * draw_fold(rng, shape)[:, :, None]
        amplitude, facies = np.zeros(shape), np.zeros(shape, np.int8)
        for place, number in enumerate(rng.permutation(len(textures))):
            top = place * thickness + 0.08 * thickness * _undulation(rng, shape, 20)
            own = (z >= top) | (place == 0)
            amplitude[own] = _texture(textures[number], rng, z - place * thickness, thickness, wavelet)[own]
            facies[own] = number
        return cls((amplitude + noise * _hiss(rng, shape, wavelet, 0.5)).astype(np.float32), facies)

    @classmethod
    def salt(cls, seed: int, shape: tuple[int, int, int] = (112, 112, 128), noise: float = 0.3) -> Self:
        """A lobed diapir with an overhang and a bright top, chaotic within, which has dragged the layers up."""
        rng = np.random.default_rng(seed)
        wavelet, (i, j, z) = ricker(rng.uniform(6.5, 9)), np.ogrid[: shape[0], : shape[1], : shape[2]]
        down, crest = z / shape[2], rng.uniform(0.2, 0.35)
        x, y = (
            each / size - 0.5 - rng.uniform(-0.1, 0.1) * (1 - down) for each, size in ((i, shape[0]), (j, shape[1]))
        )
        lobes = sum(rng.uniform(0, 0.1) * np.cos(n * np.arctan2(x, y) + rng.uniform(0, 7)) for n in (2, 3, 4))
        away = np.hypot(x, y) / (rng.uniform(0.27, 0.33) * (1 + lobes) * (1 - 0.12 * np.sin(7 * (down - crest) - 3)))
        inside = away**2 + np.maximum(1 - (down - crest) / 0.25, 0) ** 2 < 1
        age = z + rng.uniform(15, 30) * (0.5 + down) * np.exp(-(away**2) / 2) - 0.4 * draw_fold(rng, shape)[:, :, None]
        amplitude = np.where(
            inside, rng.uniform(0.4, 0.7) * _hiss(rng, shape, wavelet, 1.5), _layers(rng, age, wavelet)
        )
        contrast = np.gradient(ndimage.gaussian_filter(inside.astype(float), 0.7), axis=2)
        amplitude += 3 * ndimage.convolve1d(contrast, wavelet[::FINE])
        return cls((amplitude + noise * _hiss(rng, shape, wavelet, 0.5)).astype(np.float32), inside.astype(np.int8))


def _texture(name: str, rng: np.random.Generator, z: np.ndarray, thickness: float, wavelet: np.ndarray) -> np.ndarray:
    """`z` counts from the sequence's top."""
    azimuth, (i, j) = rng.uniform(0, 2 * np.pi), np.indices(z.shape[:2])[..., None]
    along, down = i * np.cos(azimuth) + j * np.sin(azimuth), z / thickness
    match name:
        case "chaotic":
            return _hiss(rng, z.shape, wavelet, 1.5)
        case "divergent":
            z = z / (0.6 + rng.uniform(0.7, 1) * (along - along.min()) / np.ptp(along))
        case "prograding":
            z = 0.8 * (z + thickness * 0.8 * (down - 0.5) ** 3) - rng.uniform(0.25, 0.45) * along
        case "mounded":
            z = z + rng.uniform(2, 3) * _undulation(rng, z.shape, 6) * (0.5 + np.sin(np.pi * down.clip(0, 1)))
    return _layers(rng, z, wavelet) * (_FAINT if name == "reflection-free" else 1)


def _layers(rng: np.random.Generator, age: np.ndarray, wavelet: np.ndarray) -> np.ndarray:
    series = np.convolve(np.kron(rng.laplace(size=int(np.ptp(age)) + 40), np.eye(FINE)[0]), wavelet, "same")
    return np.interp(age - age.min(), np.arange(series.size) / FINE - 20, series / series.std())


def _hiss(rng: np.random.Generator, shape: tuple[int, ...], wavelet: np.ndarray, traces: float) -> np.ndarray:
    hiss = ndimage.convolve1d(rng.standard_normal(shape), wavelet[::FINE], mode="wrap")
    hiss = ndimage.gaussian_filter(hiss, (traces, traces, 0), mode="wrap")
    return hiss / hiss.std()


def _undulation(rng: np.random.Generator, shape: tuple[int, ...], traces: float) -> np.ndarray:
    surface = ndimage.gaussian_filter(rng.standard_normal(shape[:2]), traces, mode="wrap")
    return ((surface - surface.mean()) / surface.std())[:, :, None]
