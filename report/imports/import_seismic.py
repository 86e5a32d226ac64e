"""The seismic as it was read."""

from updip.report.contents import Data
from updip.report.drawing import AMPLITUDE_COLOURS, Picture, panels
from updip.report.volumes import amplitude_limits, middle, show_plane


def pictures(data: Data) -> list[Picture]:
    amplitude = data["seismic"]["amplitude"]
    across = [axis for axis, size in amplitude.sizes.items() if size == 1][:1] or amplitude.dims
    planes = [middle(amplitude, str(axis)) for axis in across]
    figure, [row] = panels(1, len(planes), 4.6)
    for axes, plane in zip(row, planes, strict=True):
        label = "Amplitude" if plane is planes[-1] else None
        show_plane(axes, plane, "Seismic", label, cmap=AMPLITUDE_COLOURS, **amplitude_limits(planes[0]))
    what = "line" if len(planes) == 1 else "central inline, crossline and slice of the survey"
    return [Picture(f"The {what}, as read.", figure)]
