"""The seismic as it was read."""

from updip.datasets.survey import AXES, SurveyDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import AMPLITUDE_COLOURS, Picture, panels
from updip.report.volumes import amplitude_limits, middle, section_axis, show_plane


def pictures(data: Datasets) -> list[Picture]:
    amplitude = data["seismic"]["amplitude"]
    cuts = [section_axis(amplitude)] if SurveyDataset(data["seismic"]).is_line else AXES
    planes = [middle(amplitude, axis) for axis in cuts]
    figure, [row] = panels(1, len(planes), 4.6)
    for axes, plane in zip(row, planes, strict=True):
        label = "Amplitude" if plane is planes[-1] else None
        show_plane(axes, plane, "Seismic", label, cmap=AMPLITUDE_COLOURS, **amplitude_limits(planes[0]))
    what = "line" if len(planes) == 1 else "central inline, crossline and slice of the survey"
    return [Picture(f"The {what}, as read.", figure)]
