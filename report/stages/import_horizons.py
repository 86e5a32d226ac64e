"""The imported horizons, drawn like extracted ones."""

from updip.report.drawing import Data, Picture
from updip.report.stages import extrema


def pictures(data: Data) -> list[Picture]:
    return extrema.pictures({**data, "conditioned": data["seismic"]})
