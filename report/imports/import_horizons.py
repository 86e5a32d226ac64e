"""The imported horizons on the seismic, and as maps."""

from updip.report.contents import Data
from updip.report.drawing import Picture
from updip.report.horizons import overview


def pictures(data: Data) -> list[Picture]:
    return overview(data["horizons"], data["seismic"]["amplitude"])
