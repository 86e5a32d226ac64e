"""A level set in a narrow band, whose front can also retreat (Richardsen and Randen 2005, §2.1)."""

import numpy as np
from scipy import ndimage

from updip.numerics.checks import check_between, check_masks
from updip.numerics.geobodies.landscape import as_stack, faces
from updip.numerics.geobodies.marching import travel_times
from updip.numerics.jit import kernel

_BAND, _TRAVEL, _SURROUNDINGS, _GAIN = 4.0, 2.0, 10.0, 4.0


def refine_body(
    stack: np.ndarray, body: np.ndarray, reach: int = 8, stiffness: float = 2.0, allowed: np.ndarray | None = None
) -> np.ndarray:
    """Move a body's boundary by up to `reach` samples, to where the attributes are midway between inside and outside.

    The speed runs from 1 for a sample like the body to -1 for one like its surroundings, less `stiffness` times the
    front's curvature. `stack` is over (attribute, i, j, z).
    """
    stack = as_stack(stack, body=body, allowed=allowed)
    check_masks(allowed=allowed)
    check_between(0, reach=reach, stiffness=stiffness)
    level, step = np.where(body, np.float32(0.5), np.float32(-0.5)), 1 / (2 + 6 * stiffness)
    for _ in range(int(np.ceil(reach / _TRAVEL))):
        if (level > 0).all() or not (level > 0).any():
            break
        level = signed_distances(level, _SURROUNDINGS)
        inner, outer = (
            np.median(stack[:, each], axis=1) for each in (level > 0, (level <= 0) & (level > -_SURROUNDINGS))
        )
        band = np.abs(level) < _BAND
        speed = _GAIN * (inner - outer) @ (stack[:, band] - (inner + outer)[:, None] / 2)
        speed = np.clip(speed / max(((inner - outer) ** 2).sum(), 1e-12), -1, 1)
        speed = speed if allowed is None else np.where(allowed[band], speed, -1)
        _evolve(level, np.argwhere(band), speed.astype(float), stiffness, step, round(_TRAVEL / step))
    return (level > 0) & (True if allowed is None else allowed)


def signed_distances(level: np.ndarray, farthest: float) -> np.ndarray:
    """The distance to a field's zero level, with the field's sign, and no larger than `farthest`."""
    inverse = np.zeros(level.shape, np.float32)
    for axis, (a, b) in enumerate(faces(level)):
        cut, own = (a > 0) != (b > 0), np.zeros(level.shape, np.float32)
        jump = np.abs(a[cut] - b[cut])
        for side, values in zip(list(faces(own))[axis], (a, b), strict=True):
            side[cut] = np.maximum(side[cut], (jump / np.maximum(np.abs(values[cut]), 1e-3 * jump)) ** 2)
        inverse += own
    near = ndimage.maximum_filter(inverse > 0, 2 * int(farthest) + 1)
    with np.errstate(divide="ignore"):
        distance = travel_times(near.astype(np.float32), inverse**-0.5)
    return np.minimum(distance, farthest).astype(np.float32) * np.where(level > 0, np.float32(1), np.float32(-1))


@kernel
def _evolve(level: np.ndarray, band: np.ndarray, speed: np.ndarray, stiffness: float, step: float, steps: int) -> None:
    """Upwind for the speed and centred for the curvature. The level is positive inside."""
    change, (ni, nj, nz) = np.empty(len(band)), level.shape
    for _ in range(steps):
        for n in range(len(band)):
            i, j, z = band[n, 0], band[n, 1], band[n, 2]
            i0, j0, z0 = max(i - 1, 0), max(j - 1, 0), max(z - 1, 0)
            i1, j1, z1 = min(i + 1, ni - 1), min(j + 1, nj - 1), min(z + 1, nz - 1)
            here, sign = level[i, j, z], 1 if speed[n] > 0 else -1
            a0, b0, c0 = level[i0, j, z] - here, level[i, j0, z] - here, level[i, j, z0] - here
            a1, b1, c1 = level[i1, j, z] - here, level[i, j1, z] - here, level[i, j, z1] - here
            upwind = max(sign * a0, sign * a1, 0) ** 2 + max(sign * b0, sign * b1, 0) ** 2
            upwind += max(sign * c0, sign * c1, 0) ** 2
            a, b, c = (a1 - a0) / 2, (b1 - b0) / 2, (c1 - c0) / 2
            mixed = a * b * (level[i1, j1, z] - level[i1, j0, z] - level[i0, j1, z] + level[i0, j0, z])
            mixed += a * c * (level[i1, j, z1] - level[i1, j, z0] - level[i0, j, z1] + level[i0, j, z0])
            mixed += b * c * (level[i, j1, z1] - level[i, j1, z0] - level[i, j0, z1] + level[i, j0, z0])
            bend = (a0 + a1) * (b * b + c * c) + (b0 + b1) * (a * a + c * c) + (c0 + c1) * (a * a + b * b) - mixed / 2
            change[n] = speed[n] * np.sqrt(upwind) + stiffness * bend / (a * a + b * b + c * c + 1e-9)
        for n in range(len(band)):
            level[band[n, 0], band[n, 1], band[n, 2]] += step * change[n]
