"""How horizons, faults and maps are exported."""

from functools import partial

from updip.datasets.typed import Datasets
from updip.formats.exports import VTK_MESH_SUFFIXES, Export, Exports, Writer, map_export, volume_writers
from updip.formats.map_frame import MapFrame
from updip.formats.surfaces.exporting import FAULT_SUFFIXES, HORIZON_SUFFIXES, write_faults, write_horizons


def export_horizons(name: str, data: Datasets) -> Exports:
    """Export horizons, one to a file in all formats but VTK's."""
    write = partial(write_horizons, frame=MapFrame.of_survey(data["seismic"]))
    yield name, Export(data[name], dict.fromkeys(HORIZON_SUFFIXES, write), "horizon", VTK_MESH_SUFFIXES)


def export_faults(name: str, data: Datasets) -> Exports:
    """Export faults as surfaces, or as a volume of their numbers."""
    writers = volume_writers(data["seismic"], "fault_id") | _surface_writers(data)
    yield name, Export(data[name], writers, "fault", holding_many=writers)


def export_fault_surfaces(name: str, data: Datasets) -> Exports:
    """Export faults that have no volume."""
    writers = _surface_writers(data)
    yield name, Export(data[name], writers, "fault", holding_many=writers)


def export_attribute_maps(name: str, data: Datasets) -> Exports:
    """Export each map under its own name."""
    for label, values in data[name].items():
        yield f"{name}.{label}", map_export(values, data["seismic"], str(label))


def export_fault_probability(name: str, data: Datasets) -> Exports:
    """Export the share of the fault patterns that have a fault at each trace."""
    yield "fault_probability", map_export(data[name]["fault_probability"], data["seismic"], "probability")


def _surface_writers(data: Datasets) -> dict[str, Writer]:
    write = partial(write_faults, frame=MapFrame.of_survey(data["seismic"]))
    return dict.fromkeys(FAULT_SUFFIXES, write)
