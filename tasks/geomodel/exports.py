"""How the members' rock and facies are exported."""

from updip.datasets.grid import GridDataset
from updip.datasets.typed import Datasets
from updip.formats.exports import Export, Exports, cell_writers


def export_fine_rock(name: str, data: Datasets) -> Exports:
    """Export the rock before upscaling, and the facies that it was made from."""
    grid = data["grid"]
    yield name, Export(data[name], cell_writers(grid), "member")
    # The facies do not fill an imported grid that keeps its own rock.
    if "facies" in data and GridDataset(grid).has_facies:
        yield "facies", Export(data["facies"], cell_writers(grid), "member")


def export_coarse_rock(name: str, data: Datasets) -> Exports:
    """Export the upscaled rock."""
    yield name, Export(data[name], cell_writers(data["coarse_grid"]), "member")
