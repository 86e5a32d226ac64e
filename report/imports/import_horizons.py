"""The imported horizons on the seismic, and as maps."""

from updip.datasets.typed import Datasets
from updip.report.drawing import Picture
from updip.report.horizons import overview


def pictures(data: Datasets) -> list[Picture]:
    return overview(data, data["seismic"]["amplitude"])
