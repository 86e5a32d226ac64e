"""What the smoothing kept and removed."""

from updip.datasets.typed import Datasets
from updip.report.drawing import AMPLITUDE_COLOURS, Picture, panels
from updip.report.volumes import amplitude_limits, middle, section_axis, show_plane


def pictures(data: Datasets) -> list[Picture]:
    axis = section_axis(data["seismic"]["amplitude"])
    before = middle(data["seismic"]["amplitude"], axis)
    after = middle(data["conditioned"]["amplitude"], axis)
    figure, [row] = panels(1, 3, 4.6)
    planes = {"Before": before, "After": after, "Removed": before.copy(data=before.values - after.values)}
    for axes, (title, plane) in zip(row, planes.items(), strict=True):
        label = "Amplitude" if axes is row[-1] else None
        show_plane(axes, plane, title, label, cmap=AMPLITUDE_COLOURS, **amplitude_limits(before))
    return [
        Picture("All on one scale. What was removed should be noise and the edges of faults, not reflectors.", figure)
    ]
