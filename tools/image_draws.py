"""`updip draw`: models from a training image by direct sampling, with no study."""

import math
from pathlib import Path

import numpy as np

from updip.formats.gslib import read_gslib, write_gslib
from updip.formats.limits import MOST_CELLS
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.geostats import Sampler, simulate_facies, simulate_values
from updip.report.facies.image_models import models_picture

MISSING_VALUE = -999
_MOST_FACIES = 16


def draw_models(
    image_file: Path, out: Path, size: tuple[int, int, int] | None, known_file: Path | None, count: int, seed: int
) -> list[str]:
    """Write `model_<n>.gslib` and `models.png` into `out`, and return what to tell the user."""
    notes = Notes()
    name, image = read_gslib(image_file, notes)
    if (image == MISSING_VALUE).any() or not np.ptp(image):
        raise InputError(f"{image_file}: a training image must vary, and have no gaps. Choose another.")
    known = _known(size or image.shape, known_file, notes)
    if known_file and size and size != known.shape:
        raise InputError(f"{known_file}: has {' x '.join(map(str, known.shape))} cells. Leave --size out.")
    files = [*(out / f"model_{n}.gslib" for n in range(count)), out / "models.png"]
    if taken := [each for each in files if each.exists()]:
        raise InputError(f"{taken[0]}: exists already. Choose another folder.")
    codes, rngs = np.unique(image), np.random.default_rng(seed).spawn(count)
    if is_facies := codes.size <= _MOST_FACIES:
        if (foreign := np.setdiff1d(known[~np.isnan(known)], codes)).size:
            raise InputError(f"{known_file}: holds {foreign[0]:g}, which the image lacks. Gaps are {MISSING_VALUE}.")
        sampler = Sampler.of(np.searchsorted(codes, image), known.shape)
        cells = np.where(np.isnan(known), -1, np.searchsorted(codes, known))
        models = (codes[simulate_facies(sampler, cells, rng)] for rng in rngs)
    else:
        models = (simulate_values(image, known, rng) for rng in rngs)
    out.mkdir(parents=True, exist_ok=True)
    shown: list[np.ndarray] = []
    for path, model in zip(files, models, strict=False):
        write_gslib(path, name, model)
        shown = [*shown, model][:3]
    files[-1].write_bytes(models_picture(name, image, shown).png())
    notes.assume(f"The image's {codes.size} values are {'facies' if is_facies else 'those of a continuous variable'}.")
    return [*(f"Assumed: {each}" for each in notes.assumed), f"Wrote {count} models and {files[-1]}"]


def _known(size: tuple[int, ...], known_file: Path | None, notes: Notes) -> np.ndarray:
    if known_file:
        values = read_gslib(known_file, notes)[1]
        return np.where(values == MISSING_VALUE, np.nan, values)
    if min(size) < 1 or math.prod(size) > MOST_CELLS:
        raise InputError(f"--size: give at least one cell each way, and at most {MOST_CELLS:,} in all.")
    return np.full(size, np.nan)
