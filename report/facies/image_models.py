"""A training image beside the models drawn from it."""

from collections.abc import Sequence

import numpy as np

from updip.report.drawing import QUANTITY_COLOURS, Picture, panels, plain


def models_picture(name: str, image: np.ndarray, models: Sequence[np.ndarray]) -> Picture:
    """Draw arrays over (x, y, z) side by side, each cut in the middle of its shortest axis."""
    figure, [row] = panels(1, 1 + len(models))
    titles = ["Training image", *(f"Model {n}" for n in range(len(models)))]
    for axes, values, title in zip(row, (image, *models), titles, strict=True):
        cut = min((2, 1, 0), key=values.shape.__getitem__)  # Of equal axes, z is cut first, which gives a map.
        plane = values.take(values.shape[cut] // 2, cut)
        shown = axes.imshow(plane.T, QUANTITY_COLOURS, vmin=image.min(), vmax=image.max(), origin="lower")
        across, up = [letter for axis, letter in enumerate("xyz") if axis != cut]
        axes.set(title=title, xlabel=f"{across} (cells)", ylabel=f"{up} (cells)")
    figure.colorbar(shown, ax=row, label=plain(name), shrink=0.7)
    return Picture("The training image, and the first models.", figure)
