"""A level set in a narrow band, whose front can also retreat (Richardsen and Randen 2005, §2.1)."""

import numpy as np
from scipy import ndimage

from updip.numerics.checks import check_between, check_masks
from updip.numerics.geobodies.landscape import as_stack, faces
from updip.numerics.geobodies.marching import travel_times
from updip.numerics.jit import kernel

# These three are in samples.
_BAND = 4.0
"""Only the samples within this distance of the front are updated."""
_TRAVEL = 2.0
"""How far the front may move before the band is rebuilt around it."""
_SURROUNDINGS = 10.0
"""The thickness of the shell that the body is compared with."""
_GAIN = 4.0
"""The speed reaches 1 or -1 halfway from the midpoint to the attributes of the body or of its surroundings."""


def refine_body(
    stack: np.ndarray, body: np.ndarray, reach: int = 8, stiffness: float = 2.0, allowed: np.ndarray | None = None
) -> np.ndarray:
    """Move a body's boundary to where the attributes are midway between those inside and outside it.

    The boundary is a level set (Richardsen and Randen 2005, §2.1). Its speed runs from 1 for a sample like the body to
    -1 for one like its surroundings, less the stiffness times its curvature.

    Parameters
    ----------
    stack : (attribute, i, j, z) array
        Attributes on one scale, as `standardised` gives them.
    body : (i, j, z) bool array
    reach : int
        About how many samples the boundary may move.
    stiffness : float
        In samples. More makes the boundary smoother.
    allowed : (i, j, z) bool array, optional
        The body stays within it.

    Returns
    -------
    (i, j, z) bool array
    """
    stack = as_stack(stack, body=body, allowed=allowed)
    check_masks(allowed=allowed)
    check_between(0, reach=reach, stiffness=stiffness)
    level = np.where(body, np.float32(0.5), np.float32(-0.5))
    time_step = 1 / (2 + 6 * stiffness)  # Short enough for the explicit scheme to be stable.
    for _ in range(int(np.ceil(reach / _TRAVEL))):
        if (level > 0).all() or not (level > 0).any():
            break
        level = signed_distances(level, _SURROUNDINGS)
        band = np.abs(level) < _BAND
        speed = _likeness(stack, level, band)
        if allowed is not None:
            speed = np.where(allowed[band], speed, -1)
        _evolve(level, np.argwhere(band), speed.astype(float), stiffness, time_step, round(_TRAVEL / time_step))
    refined = level > 0
    return refined if allowed is None else refined & allowed


def _likeness(stack: np.ndarray, level: np.ndarray, band: np.ndarray) -> np.ndarray:
    """Place each sample of the band on the line from the surroundings' median attributes, -1, to the body's, 1."""
    inner = np.median(stack[:, level > 0], axis=1)
    outer = np.median(stack[:, (level <= 0) & (level > -_SURROUNDINGS)], axis=1)
    contrast = inner - outer
    from_midpoint = stack[:, band] - (inner + outer)[:, None] / 2
    projection = (_GAIN * contrast) @ from_midpoint
    return np.clip(projection / max((contrast**2).sum(), 1e-12), -1, 1)


def signed_distances(level: np.ndarray, farthest: float) -> np.ndarray:
    """Compute the distance in samples to a field's zero level, with the field's sign, and no larger than `farthest`."""
    # Next to the zero level, 1 / distance² is the sum of that along each axis, where the crossing is interpolated.
    inverse_square = np.zeros(level.shape, np.float32)
    for axis, (before, after) in enumerate(faces(level)):
        crosses = (before > 0) != (after > 0)
        jump = np.abs(before[crosses] - after[crosses])
        along_axis = np.zeros(level.shape, np.float32)
        for side, values in zip(list(faces(along_axis))[axis], (before, after), strict=True):
            inverse_distance = jump / np.maximum(np.abs(values[crosses]), 1e-3 * jump)
            side[crosses] = np.maximum(side[crosses], inverse_distance**2)
        inverse_square += along_axis
    near = ndimage.maximum_filter(inverse_square > 0, 2 * int(farthest) + 1)
    with np.errstate(divide="ignore"):
        distance = travel_times(near.astype(np.float32), inverse_square**-0.5)
    sign = np.where(level > 0, np.float32(1), np.float32(-1))
    return np.minimum(distance, farthest).astype(np.float32) * sign


@kernel
def _evolve(level: np.ndarray, band: np.ndarray, speed: np.ndarray, stiffness: float, step: float, steps: int) -> None:
    """Advance the level, which is positive inside: upwind for the speed, and centred for the curvature."""
    change = np.empty(len(band))
    ni, nj, nz = level.shape
    for _ in range(steps):
        for n in range(len(band)):
            i, j, z = band[n, 0], band[n, 1], band[n, 2]
            i0, j0, z0 = max(i - 1, 0), max(j - 1, 0), max(z - 1, 0)
            i1, j1, z1 = min(i + 1, ni - 1), min(j + 1, nj - 1), min(z + 1, nz - 1)
            here = level[i, j, z]
            # a, b and c are differences along the three axes: 0 to the sample before, 1 to the one after, else centred.
            a0, b0, c0 = level[i0, j, z] - here, level[i, j0, z] - here, level[i, j, z0] - here
            a1, b1, c1 = level[i1, j, z] - here, level[i, j1, z] - here, level[i, j, z1] - here
            a, b, c = (a1 - a0) / 2, (b1 - b0) / 2, (c1 - c0) / 2

            sign = 1 if speed[n] > 0 else -1
            upwind = max(sign * a0, sign * a1, 0) ** 2
            upwind += max(sign * b0, sign * b1, 0) ** 2
            upwind += max(sign * c0, sign * c1, 0) ** 2

            # Over the squared gradient, `bend` is the curvature times the gradient's length.
            mixed = a * b * (level[i1, j1, z] - level[i1, j0, z] - level[i0, j1, z] + level[i0, j0, z])
            mixed += a * c * (level[i1, j, z1] - level[i1, j, z0] - level[i0, j, z1] + level[i0, j, z0])
            mixed += b * c * (level[i, j1, z1] - level[i, j1, z0] - level[i, j0, z1] + level[i, j0, z0])
            bend = (a0 + a1) * (b * b + c * c) + (b0 + b1) * (a * a + c * c) + (c0 + c1) * (a * a + b * b) - mixed / 2
            change[n] = speed[n] * np.sqrt(upwind) + stiffness * bend / (a * a + b * b + c * c + 1e-9)
        for n in range(len(band)):
            level[band[n, 0], band[n, 1], band[n, 2]] += step * change[n]
