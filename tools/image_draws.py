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
"""An image with more values than this holds a continuous variable."""
_PICTURED_MODELS = 3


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

    model_files = [out / f"model_{number}.gslib" for number in range(count)]
    picture_file = out / "models.png"
    for path in (*model_files, picture_file):
        if path.exists():
            raise InputError(f"{path}: exists already. Choose another folder.")

    values = np.unique(image)
    generators = np.random.default_rng(seed).spawn(count)
    if values.size <= _MOST_FACIES:
        notes.assume(f"The image's {values.size} values are facies.")
        foreign = np.setdiff1d(known[~np.isnan(known)], values)
        if foreign.size:
            raise InputError(f"{known_file}: holds {foreign[0]:g}, which the image lacks. Gaps are {MISSING_VALUE}.")
        # The sampler numbers the facies from zero, and takes -1 for a cell that is not known.
        sampler = Sampler.of(np.searchsorted(values, image), known.shape)
        known_facies = np.where(np.isnan(known), -1, np.searchsorted(values, known))
        models = (values[simulate_facies(sampler, known_facies, rng)] for rng in generators)
    else:
        notes.assume(f"The image's {values.size} values are those of a continuous variable.")
        models = (simulate_values(image, known, rng) for rng in generators)

    out.mkdir(parents=True, exist_ok=True)
    pictured: list[np.ndarray] = []
    for path, model in zip(model_files, models, strict=True):
        write_gslib(path, name, model)
        if len(pictured) < _PICTURED_MODELS:
            pictured.append(model)
    picture_file.write_bytes(models_picture(name, image, pictured).png())
    return [*(f"Assumed: {each}" for each in notes.assumed), f"Wrote {count} models and {picture_file}"]


def _known(size: tuple[int, ...], known_file: Path | None, notes: Notes) -> np.ndarray:
    """Give the grid of the models, with the values to keep and NaN in all other cells."""
    if known_file:
        _, values = read_gslib(known_file, notes)
        return np.where(values == MISSING_VALUE, np.nan, values)
    if min(size) < 1 or math.prod(size) > MOST_CELLS:
        raise InputError(f"--size: give at least one cell each way, and at most {MOST_CELLS:,} in all.")
    return np.full(size, np.nan)
