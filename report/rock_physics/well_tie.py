"""The ties and the wavelet."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from updip.datasets.survey import SurveyDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.typed import Datasets, units_of
from updip.datasets.wells import WellsDataset
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain
from updip.report.rock_physics.tie_panel import tie_panel
from updip.report.volumes import z_label

_MOST_WELLS = 12
_MOST_PANELS = 4
_SPECTRUM_SAMPLES = 4096  # The wavelet is padded to this length, which makes its spectrum smooth.


def pictures(data: Datasets) -> list[Picture]:
    ties = data["ties"].load()
    wells = WellsDataset(data["wells"].load())
    seismic = SurveyDataset(data["conditioned"])
    correlation = ties["correlation"].values
    weakest = np.argsort(correlation)[: min(np.isfinite(correlation).sum(), _MOST_PANELS)]
    well_panels = [
        Picture(
            "One well's tie, the weakest first. The drift is the tied time less the sonic's; dots are checkshots.",
            tie_panel(wells, TiesDataset(ties), seismic, well),
        )
        for well in weakest
    ]
    return [
        Picture(
            "Seismic along each well (black) and the synthetic from its logs (orange); the reservoir is shaded. "
            '"Chance" is what the same search reaches one time in ten on misplaced logs.',
            _ties(ties),
        ),
        Picture("The wavelet. The scatter about the line is the noise that the inversions allow for.", _wavelet(ties)),
        *well_panels,
    ]


def _ties(ties: xr.Dataset) -> Figure:
    tied = np.flatnonzero(ties["correlation"].notnull().values)[:_MOST_WELLS]
    figure, [row] = panels(1, max(tied.size, 3), 5.5)
    for axes, n in zip(row, tied, strict=False):
        well = ties.isel(well=n)
        axes.plot(well["observed"], well["z"], color="black", lw=1)
        axes.plot(well["synthetic"], well["z"], color=LINE_COLOURS[1], lw=1.2)
        if well["reservoir_top_time"].notnull():
            axes.axhspan(float(well["reservoir_top_time"]), float(well["reservoir_base_time"]), color="#dde5ee")
        scores = f"r {float(well['correlation']):.2f}, chance {float(well['chance_correlation']):.2f}"
        shift = f"shift {float(well['shift']):+.1f} {units_of(ties['z'])}"
        axes.set_title(f"{plain(well['well'].item())}\n{scores}\n{shift}", fontsize=9)
        axes.set(xticks=[], xlabel="Amplitude")
        axes.invert_yaxis()
    for axes in row[tied.size :]:
        axes.set_visible(False)
    row[0].set_ylabel(z_label(ties["z"]))
    return figure


def _wavelet(ties: xr.Dataset) -> Figure:
    figure, [(pulse, spectrum, residual)] = panels(1, 3, 3.2)
    unit = units_of(ties["lag"])
    frequency = "Frequency (Hz)" if unit == "ms" else "Wavenumber (per km)"
    pulse.plot(ties["lag"], ties["wavelet"], color=LINE_COLOURS[0])
    pulse.set(xlabel=f"Lag ({unit})", ylabel="For a reflection of 1", title="Wavelet")
    hertz = np.fft.rfftfreq(_SPECTRUM_SAMPLES, float(ties["lag"][1] - ties["lag"][0]) / 1000)
    heights = np.abs(np.fft.rfft(ties["wavelet"].values, _SPECTRUM_SAMPLES))
    spectrum.plot(hertz, heights / heights.max(), color=LINE_COLOURS[0])
    spectrum.set(xlim=(0, hertz[-1] / 8), xlabel=frequency, ylabel="Share of its peak", title="Its spectrum")
    residual.plot(ties["synthetic"].values.ravel(), ties["observed"].values.ravel(), ".", color="black", markersize=2)
    residual.axline((0, 0), slope=1, color=LINE_COLOURS[1])
    residual.set(xlabel="Synthetic amplitude", ylabel="Seismic amplitude", title="All tied samples")
    return figure
