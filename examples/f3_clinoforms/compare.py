"""Compare this example's impedance with the independent estimate under UPDIP_DATA, in figures and in a picture."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import ndimage

SAMPLE_MS, TREND_SIGMA_SAMPLES = 4, 6


def read_reference(data: Path, seismic: xr.DataArray) -> xr.DataArray:
    """Its start time is not recorded, so it is taken to be that at which its reflections best match the seismic."""
    values = np.loadtxt(data / "f3/inline362_impedance.txt")[:, 2:]
    values[values > 1e29] = np.nan
    reflections, count = np.nan_to_num(np.gradient(np.log(values), axis=1)), values.shape[1]
    match = [np.vdot(reflections, seismic.values[:, n : n + count]) for n in range(seismic.sizes["z"] - count)]
    return seismic.isel(z=np.abs(match).argmax() + np.arange(count)).copy(data=values)


def compare(data: Path, results: Path) -> tuple[dict[str, float], Figure]:
    seismic, found = (xr.open_zarr(results / f"{name}.zarr", consolidated=False) for name in ("seismic", "impedance"))
    reference = read_reference(data, seismic["amplitude"][0].load())
    own, background = (
        found[name][0].rolling(z=SAMPLE_MS + 1, center=True).mean().reindex(z=reference["z"]).values
        for name in ("impedance", "background")
    )
    both = np.isfinite(reference.values * own)

    def detail(values: np.ndarray) -> np.ndarray:
        total, weight = (
            ndimage.gaussian_filter1d(np.where(both, each, 0), TREND_SIGMA_SAMPLES) for each in (values, 1.0)
        )
        return values[both] - total[both] / weight[both]

    figures = {"reference_start_ms": float(reference["z"][0])}
    for name, values in (("", own), ("background_", background)):
        figures[f"reference_{name}correlation"] = np.corrcoef(values[both], reference.values[both])[0, 1]
        figures[f"reference_{name}detail_correlation"] = np.corrcoef(detail(values), detail(reference.values))[0, 1]
    figures["reference_detail_ratio"] = detail(own).std() / detail(reference.values).std()
    figure = Figure(figsize=(13, 7), layout="constrained")
    for axes, values, title in zip(figure.subplots(2), (own, reference.values), ("Updip", "Independent"), strict=True):
        shown = reference.copy(data=np.where(both, values, np.nan) / 1e6).rename("Million kg/m²/s")
        shown.plot.imshow(ax=axes, y="z", yincrease=False, vmin=4.1, vmax=5.6)
        axes.set(title=title, ylabel="Two-way time (ms)")
    return {name: float(each) for name, each in figures.items()}, figure


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("results")
    numbers, picture = compare(Path(os.environ["UPDIP_DATA"]), folder)
    picture.savefig(folder / "comparison.png")
    print(json.dumps(numbers, indent=1))
