"""A field of channels as files, whose seismic breaks the inversion's assumptions. The benchmark `posterior` uses it.

Its beds lie in depth and are thinner than the model's layers. Their velocity and density scatter with porosity, the
rock around them varies, and the wavelet, the blur and the noise are the field's own. The horizons are mispicked.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from updip.datasets.survey import as_volume
from updip.formats.segy.writing import write_segy
from updip.numerics.geostats.channels import ChannelGeometry, channel_model
from updip.numerics.lattice import Lattice

WEST = 500_000
SOUTH = 6_500_000
TRACE_M = 50
BED_M = 1.5
RESERVOIR_BEDS = 36
BEDS_AROUND = 140
TOP_M = 1800
OVERBURDEN_VELOCITY = 2400
SAMPLE_MS = 4
FINE_MS = 0.25
PICK_ERROR_MS = 1.5
SAND_RANGE = (0.15, 0.55)
CHANNELS = {"channel_width_m": 300, "channel_thickness_m": 12, "azimuth_degrees": 30}


@dataclass(frozen=True)
class ChannelField:
    tables: dict
    """The study."""
    sand: np.ndarray
    """The truth, over (i, j, bed)."""
    porosity: np.ndarray


def smooth_noise(shape, sigma, rng):
    reach = np.ceil(3 * np.array(sigma)).astype(int)
    field = ndimage.gaussian_filter(rng.standard_normal(shape + 2 * reach), sigma)
    return (field / field.std())[tuple(slice(start, start + size) for start, size in zip(reach, shape, strict=True))]


def rough_noise(shape, rng):
    """A field of variance 1 with both wide and small patches."""
    return 0.8 * smooth_noise(shape, (5, 5, 1.5), rng) + 0.6 * smooth_noise(shape, (1, 1, 0.7), rng)


def elastic_rock(sand, rng):
    """Porosity, velocity and density over (i, j, bed), with the beds above and below the reservoir."""
    is_sand = np.pad(sand, ((0, 0), (0, 0), (BEDS_AROUND, BEDS_AROUND)))
    score = rough_noise(is_sand.shape, rng)
    porosity = np.where(is_sand, 0.25 + 0.025 * score, 0.07 + 0.012 * score)
    layering = np.repeat(rng.normal(0, 0.06, is_sand.shape[2]), 7)[: is_sand.shape[2]]
    layering = layering + 0.02 * smooth_noise(is_sand.shape, (10, 10, 3), rng)
    layering[:, :, BEDS_AROUND - 6 : BEDS_AROUND] += 0.08  # A hard cap rock.
    layering[:, :, BEDS_AROUND:-BEDS_AROUND] = 0
    velocity = np.where(is_sand, 2620, 2700) * np.exp(layering - 0.025 * score + 0.015 * rough_noise(score.shape, rng))
    density = (2650 - 1800 * porosity - np.where(is_sand, 80, 100)) * np.exp(layering / 3)
    return porosity, velocity, density


def own_wavelet(rng):
    """A Butterworth band of unknown width and phase, which no wavelet of Updip's has the shape of."""
    spike = np.eye(1, 801, 400)[0]
    band = signal.butter(3, [rng.uniform(7, 10), rng.uniform(48, 62)], "band", fs=1000 / FINE_MS, output="sos")
    pulse = (signal.hilbert(signal.sosfiltfilt(band, spike)) * np.exp(1j * rng.uniform(-0.6, 0.6))).real
    return pulse * signal.windows.hann(pulse.size) / pulse.max()


def shoot(impedance, boundary_ms, time_ms, noise_share, rng):
    """Convolve exact reflection coefficients, blur them sideways, and add noise that neighbouring traces share."""
    coefficients = np.diff(impedance) / (impedance[:, :, 1:] + impedance[:, :, :-1])
    fine = np.zeros((*impedance.shape[:2], round(np.ptp(time_ms) / FINE_MS) + 1))
    i, j, _ = np.indices(coefficients.shape)
    np.add.at(fine, (i, j, np.rint((boundary_ms[:, :, 1:-1] - time_ms[0]) / FINE_MS).astype(int)), coefficients)
    wavelet = own_wavelet(rng)

    def recorded(spikes, sigma):
        traces = signal.fftconvolve(spikes, wavelet[None, None], "same", axes=2)[:, :, :: round(SAMPLE_MS / FINE_MS)]
        return ndimage.gaussian_filter(traces, (sigma, sigma, 0))

    traces = recorded(fine, rng.uniform(0.5, 0.9))
    noise = recorded(rng.standard_normal(fine.shape), 1.2)
    noise = noise / noise.std() + 0.3 * rng.standard_normal(noise.shape)
    return 1000 * (traces + noise_share * traces.std() * noise)


def write_table(path, **columns):
    np.savetxt(path, np.column_stack([*columns.values()]), "%.3f", ",", header=",".join(columns), comments="")


def write_well(folder, name, depth, boundary_ms, porosity, velocity, density, rng):
    """`depth` and `boundary_ms` are at the beds' boundaries, and the logs are the beds'."""
    sampled = np.arange(depth[0] + 0.1, depth[-1], 0.25)
    bed = np.searchsorted(depth, sampled) - 1
    gamma_ray = np.where(porosity > 0.15, 35, 100)
    curves = {"DT.us/m": 1e6 / velocity, "RHOB.kg/m3": density, "GR.api": gamma_ray, "PHIE.v/v": porosity}
    logs = [each[bed] * rng.normal(1, 0.005, bed.size) for each in curves.values()]
    header = ["~Version", "VERS. 2.0 :", "WRAP. NO :", "~Well", "NULL. -999.25 :", "~Curve", "DEPT.m :"]
    header += [*(f"{curve} :" for curve in curves), "~ASCII"]
    np.savetxt(folder / f"{name}.las", np.column_stack([sampled, *logs]), "%.4f", header="\n".join(header), comments="")
    write_table(folder / f"{name}_checkshots.csv", md_m=np.r_[0, depth[::20]], twt_ms=np.r_[0, boundary_ms[::20]])
    (folder / f"{name}_tops.csv").write_text(f"name,md\nTop,{depth[BEDS_AROUND]}\nBase,{depth[-BEDS_AROUND - 1]}\n")
    return {"name": name, "logs": f"{name}.las", "checkshots": f"{name}_checkshots.csv", "tops": f"{name}_tops.csv"}


def write_field(folder, sand_fraction, rng, traces=40, noise_share=0.25):
    """Write the seismic, four wells and two horizons. The study knows the channels' size, but not how many they are."""
    geometry = ChannelGeometry(sand_fraction, *CHANNELS.values())
    sand = channel_model((traces, traces, RESERVOIR_BEDS), TRACE_M * np.eye(2), BED_M, geometry, rng) > 0
    porosity, velocity, density = elastic_rock(sand, rng)
    x, y = TRACE_M * np.indices((traces, traces), float)
    first_m = TOP_M - BEDS_AROUND * BED_M + 1e-5 * ((x - x.mean()) ** 2 + (y - y.mean()) ** 2)
    depth = first_m[:, :, None] + BED_M * np.arange(velocity.shape[2] + 1)
    boundary_ms = np.dstack([2000 * first_m / OVERBURDEN_VELOCITY, 2000 * BED_M / velocity]).cumsum(axis=2)
    time_ms = SAMPLE_MS * np.arange(boundary_ms.min() // SAMPLE_MS - 5, boundary_ms.max() // SAMPLE_MS + 6)

    lines = 1 + np.arange(traces)
    amplitude = shoot(velocity * density, boundary_ms, time_ms, noise_share, rng).astype(np.float32)
    lattice = Lattice(np.array([WEST, SOUTH], float), TRACE_M * np.eye(2))
    write_segy(folder / "survey.sgy", as_volume(amplitude, lines, 100 + lines, time_ms, lattice))
    for name, boundary in (("top", BEDS_AROUND), ("base", -BEDS_AROUND - 1)):
        picks = boundary_ms[:, :, boundary] + PICK_ERROR_MS * smooth_noise(x.shape, (6, 6), rng)
        write_table(folder / f"{name}.csv", x=WEST + x.ravel(), y=SOUTH + y.ravel(), twt_ms=picks.ravel())

    wells = []
    for number, place in enumerate([(0.2, 0.3), (0.3, 0.8), (0.7, 0.2), (0.8, 0.7)], 1):
        column = tuple(int(share * traces) for share in place)
        logs = (each[column] for each in (depth, boundary_ms, porosity, velocity, density))
        head = {"head_x": WEST + x[column], "head_y": SOUTH + y[column], "kelly_bushing_m": 0}
        wells.append(write_well(folder, f"W{number}", *logs, rng) | head)
    zone = {"name": "Reservoir", "proportions": {"sand": SAND_RANGE}, "scenarios": [{"name": "channels", **CHANNELS}]}
    tables = {
        "seismic": {"path": "survey.sgy"},
        "horizons": [{"path": "top.csv"}, {"path": "base.csv"}],
        "wells": wells,
        "well_tie": {"reservoir_top": "Top", "reservoir_base": "Base"},
        "zones": [zone],
    }
    return ChannelField(tables, sand, porosity[:, :, BEDS_AROUND:-BEDS_AROUND])


def in_layers(beds, layers):
    """Average the beds' values in so many layers of one thickness."""
    count = beds.shape[2]
    return np.repeat(beds.astype(float), layers, axis=2).reshape(*beds.shape[:2], layers, count).mean(axis=3)
