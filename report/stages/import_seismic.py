"""The seismic as it was read."""

from updip.report.drawing import AMPLITUDE_COLOURS, Data, Picture, panels
from updip.report.volumes import amplitude_limits, middle, show_plane


def pictures(data: Data) -> list[Picture]:
    figure, [row] = panels(1, 3, 4.6)
    planes = [middle(data["seismic"]["amplitude"], axis) for axis in ("inline", "crossline", "z")]
    for axes, plane, label in zip(row, planes, (None, None, "Amplitude"), strict=True):
        show_plane(axes, plane, "Seismic", label, cmap=AMPLITUDE_COLOURS, **amplitude_limits(planes[0]))
    return [Picture("The central inline, crossline and slice of the survey, as read.", figure)]
