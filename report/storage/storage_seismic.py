"""What each leakage model would look like in seismic."""

from updip.report.contents import Data
from updip.report.drawing import AMPLITUDE_COLOURS, Picture, panels, plain
from updip.report.storage.plumes import first_members, show_delay, volume_against_modulus
from updip.report.volumes import amplitude_limits, show_plane


def pictures(data: Data) -> list[Picture]:
    modelled, grid = data["modelled_pull_down"].isel(date=-1), data["storage_grid"].load()
    shown, maps = first_members(modelled), modelled["pull_down"][:, modelled.sizes["modulus"] // 2].load()
    first, [(curves, *row)] = panels(1, 1 + len(shown), 4.5)
    volume_against_modulus(curves, modelled["volume"].load())
    for axes, (name, n) in zip(row, shown.items(), strict=True):
        show_delay(axes, grid, maps.values[n], f"{plain(name)}, at {float(maps['modulus']):.2g} GPa", maps.max())
    surveys, (second, [(speed, *row)]) = data["synthetic_surveys"], panels(1, 4, 4.2)
    names = [
        "base",
        *(max(str(each) for each in surveys if str(each).startswith(kind)) for kind in ("monitor", "diff")),
    ]
    line = surveys.isel(inline=int(maps.sel(member=surveys.attrs["member"]).sum("j").values.argmax())).load()
    cells = speed.pcolormesh(line["crossline"], line["depth"], line["velocity"].T, cmap="cividis")
    speed.set(title="Velocity with CO2", xlabel="Crossline", ylabel="Depth (m)", ylim=line["depth"].values[[-1, 0]])
    second.colorbar(cells, ax=speed, label="m/s")
    for axes, name in zip(row, names, strict=True):
        show_plane(
            axes,
            line[name],
            name.split("_")[0].capitalize(),
            cmap=AMPLITUDE_COLOURS,
            **amplitude_limits(line[names[1]]),
        )
    return [
        Picture("The last pull-down volume of each model, and one member's map of each.", first),
        Picture(
            f"Member {surveys.attrs['member']} at the end: on a regular grid in depth, and as surveys in time.", second
        ),
    ]
