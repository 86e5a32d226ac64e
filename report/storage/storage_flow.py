"""Where each leakage model puts the CO2."""

from updip.report.contents import Data
from updip.report.drawing import Picture
from updip.report.storage.plumes import plume_pictures


def pictures(data: Data) -> list[Picture]:
    return plume_pictures(data["storage_grid"].load(), data["plumes"])
