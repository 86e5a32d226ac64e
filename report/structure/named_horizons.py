"""The horizons that the study names."""

from updip.datasets.horizons import HorizonsDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import Picture
from updip.report.horizons import horizon_maps, horizon_sections


def pictures(data: Datasets) -> list[Picture]:
    horizons = data["horizons"]
    named = [number for number, name in enumerate(HorizonsDataset(horizons).names) if name != str(number)]
    sections = horizon_sections(horizons, data["conditioned"]["amplitude"], named)
    drawn = [Picture("The named horizons. Check that each stays on its reflector.", sections)]
    return drawn if HorizonsDataset(horizons).is_line else [*drawn, horizon_maps(data, named)]
