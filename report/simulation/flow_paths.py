"""What streamlines show of the flow between wells."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from updip.report.drawing import plain

_MOST_LABELLED = 150


def show_allocation(axes: Axes, rates: pd.DataFrame, unit: str) -> None:
    """Draw the rates as a table of colours, with a row for each injector, and a column for each producer."""
    image = axes.imshow(rates, cmap="Blues", vmin=0, aspect="auto")
    axes.set_yticks(range(rates.shape[0]), map(plain, rates.index))
    axes.set_xticks(range(rates.shape[1]), map(plain, rates.columns), rotation=90 if rates.shape[1] > 6 else 0)
    axes.set(title="Which injector feeds which producer", xlabel="Producer", ylabel="Injector")
    axes.figure.colorbar(image, ax=axes, label=f"Rate in the reservoir ({unit})")
    if rates.size > _MOST_LABELLED:
        return
    most = rates.to_numpy().max()
    for row, column in np.argwhere(rates.to_numpy() > 0.005 * most):
        rate = rates.iat[row, column]
        text = f"{rate:.0f}" if rate >= 10 else f"{rate:.2g}"
        axes.text(column, row, text, ha="center", va="center", color="white" if rate > 0.6 * most else "black")
