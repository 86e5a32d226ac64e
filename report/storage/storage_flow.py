"""Where each leakage model puts the CO2."""

from updip.datasets.storage import PlumesDataset, StorageGridDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import Picture
from updip.report.storage.plumes import plume_pictures


def pictures(data: Datasets) -> list[Picture]:
    return plume_pictures(StorageGridDataset(data["storage_grid"].load()), PlumesDataset(data["plumes"]))
