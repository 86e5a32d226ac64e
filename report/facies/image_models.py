"""A training image beside the models drawn from it."""

from collections.abc import Sequence

import numpy as np

from updip.report.drawing import QUANTITY_COLOURS, Picture, panels, plain


def models_picture(name: str, image: np.ndarray, models: Sequence[np.ndarray]) -> Picture:
    """Arrays are over (x, y, z). Each is cut in the middle of its shortest axis."""
    figure, [row] = panels(1, 1 + len(models))
    titles = ["Training image", *(f"Model {n}" for n in range(len(models)))]
    for axes, values, title in zip(row, (image, *models), titles, strict=True):
        cut = 2 - int(np.argmin(values.shape[::-1]))
        shown = axes.imshow(
            values.take(values.shape[cut] // 2, cut).T,
            QUANTITY_COLOURS,
            vmin=image.min(),
            vmax=image.max(),
            origin="lower",
        )
        across, up = (f"{each} (cells)" for each in "xyz".replace("xyz"[cut], ""))
        axes.set(title=title, xlabel=across, ylabel=up)
    figure.colorbar(shown, ax=row, label=plain(name), shrink=0.7)
    return Picture("The training image, and the first models.", figure)
