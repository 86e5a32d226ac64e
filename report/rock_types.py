"""How rock types are coloured and named in all pictures."""

from collections.abc import Sequence
from typing import Any

from matplotlib import colormaps
from matplotlib.colors import ListedColormap, Normalize, to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from updip.datasets.rock_physics import UNDIVIDED, RockPhysicsDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import plain

_SANDS = ("#f0c53c", "#d55e00", "#fff3a6", "#e69f00", "#cc79a7", "#8c510a")
_OTHERS = ("#5b6770", "#009e73", "#0072b2", "#b0b8bd", "#56b4e9", "#222222")


class TypeColours:
    """Reservoir rocks are warm, and the others grey, green and blue."""

    def __init__(self, data: Datasets) -> None:
        rock = RockPhysicsDataset(data["rock_physics"])
        self.names = [*rock.type_names, UNDIVIDED]
        spare = [to_hex(colormaps["tab20"](number % 20)) for number in range(len(self.names))]
        palettes = {True: iter([*_SANDS, *spare]), False: iter([*_OTHERS, *spare[::-1]])}
        self.colours = [next(palettes[is_sand]) for is_sand in [*rock.data["type_is_sand"].values.tolist(), True]]

    @property
    def style(self) -> dict[str, Any]:
        """The keyword arguments that colour an array of rock types."""
        return {"cmap": ListedColormap(self.colours), "norm": Normalize(-0.5, len(self.names) - 0.5)}

    def add_legend(self, figure: Figure, shown: Sequence[int]) -> None:
        """Name some rock types below a figure."""
        patches = [Patch(facecolor=self.colours[number], edgecolor="black", linewidth=0.4) for number in shown]
        labels = [plain(self.names[number]) for number in shown]
        figure.legend(patches, labels, loc="outside lower center", ncols=min(len(shown), 8), frameon=False)
