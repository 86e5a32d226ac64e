"""What all pictures share: their size, their colour maps and their packaging."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

# All of these can be told apart by colour-blind readers; the single colours are those of Okabe and Ito.
AMPLITUDE_COLOURS = "RdBu_r"
QUANTITY_COLOURS = "viridis"
LINE_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#f0e442", "#000000")


@dataclass(frozen=True)
class Picture:
    """A figure with the sentence or two that a reader needs to judge it."""

    caption: str
    figure: Figure

    def png(self) -> bytes:
        """Render the figure."""
        buffer = io.BytesIO()
        self.figure.savefig(buffer, format="png", dpi=90)
        return buffer.getvalue()


def panels(rows: int, columns: int, height_inches: float = 4.0) -> tuple[Figure, np.ndarray]:
    """Make a figure as wide as the report, with its axes as a (rows, columns) array. The height is each row's."""
    figure = Figure(figsize=(13, rows * height_inches), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def facies_style(count: int = 2) -> dict[str, Any]:
    """Colour the codes of shale, sand and further facies: grey, yellow, green, red, ..."""
    colours = ["#5b6770", "#f0c53c", *(LINE_COLOURS[2 + n % 6] for n in range(count - 2))]
    return {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": count - 0.5}


def plain(name: object) -> str:
    """Keep a user's name for something safe from Matplotlib's reading of dollar signs as mathematics."""
    return str(name).replace("$", r"\$")
