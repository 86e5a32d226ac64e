"""What each leakage model would look like in seismic."""

import xarray as xr

from updip.datasets.storage import ModelledPullDownDataset, StorageGridDataset, SyntheticSurveysDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import AMPLITUDE_COLOURS, Picture, panels, plain
from updip.report.storage.plumes import first_members, show_delay, volume_against_modulus
from updip.report.volumes import amplitude_limits, show_plane


def pictures(data: Datasets) -> list[Picture]:
    last = ModelledPullDownDataset(data["modelled_pull_down"].isel(date=-1))
    maps = last.data["pull_down"].isel(modulus=last.data.sizes["modulus"] // 2).load()
    grid = StorageGridDataset(data["storage_grid"].load())
    return [_pull_down(grid, last, maps), _sections(SyntheticSurveysDataset(data["synthetic_surveys"]), maps)]


def _pull_down(grid: StorageGridDataset, last: ModelledPullDownDataset, maps: xr.DataArray) -> Picture:
    shown = first_members(last)
    figure, [(curves, *row)] = panels(1, 1 + len(shown), 4.5)
    volume_against_modulus(curves, last.data["volume"].load())
    for axes, (name, position) in zip(row, shown.items(), strict=True):
        title = f"{plain(name)}, at {float(maps['modulus']):.2g} GPa"
        show_delay(axes, grid, maps.values[position], title, maps.max())
    return Picture("The last pull-down volume of each model, and one member's map of each.", figure)


def _sections(surveys: SyntheticSurveysDataset, maps: xr.DataArray) -> Picture:
    most_delayed = int(maps.sel(member=surveys.member).sum("j").values.argmax())
    line = surveys.data.isel(inline=most_delayed).load()
    figure, [(velocity, *row)] = panels(1, 4, 4.2)
    cells = velocity.pcolormesh(line["crossline"], line["depth"], line["velocity"].T, cmap="cividis")
    velocity.set(title="Velocity with CO2", xlabel="Crossline", ylabel="Depth (m)", ylim=line["depth"].values[[-1, 0]])
    figure.colorbar(cells, ax=velocity, label="m/s")

    names = {"Base": "base", "Monitor": surveys.latest("monitor"), "Difference": surveys.latest("difference")}
    limits = amplitude_limits(line[names["Monitor"]])
    for axes, (title, name) in zip(row, names.items(), strict=True):
        show_plane(axes, line[name], title, cmap=AMPLITUDE_COLOURS, **limits)
    return Picture(f"Member {surveys.member} at the end: on a regular grid in depth, and as surveys in time.", figure)
