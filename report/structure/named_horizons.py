"""The horizons that the study names."""

from updip.report.contents import Data
from updip.report.drawing import Picture
from updip.report.horizons import horizon_maps, horizon_sections


def pictures(data: Data) -> list[Picture]:
    horizons = data["horizons"]
    named = [n for n, name in enumerate(horizons["name"].values.tolist()) if name != str(n)]
    sections = horizon_sections(horizons, data["conditioned"]["amplitude"], named)
    return [
        Picture("The named horizons. Check that each stays on its reflector.", sections),
        horizon_maps(horizons, named),
    ]
