"""The impedance inversions on F3's clinoforms, at withheld wells, and on blocky sections against PyLops."""

import json
import os
import runpy
import shutil
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import xarray as xr
from pylops.avo.poststack import PoststackInversion
from scipy import ndimage, signal
from threadpoolctl import threadpool_limits

from measuring import cpu_seconds, run_updip
from updip.numerics.inversion import Convolution, InversionWeights, Wavelet, invert_grid
from updip.numerics.inversion.log_conditioning import averaged_in_time
from updip.numerics.seismic import estimate_orientation
from updip.numerics.synthetic.blocky_section import BlockySection

DATA, EXAMPLE = Path(os.environ["UPDIP_DATA"]).resolve(), Path(__file__).resolve().parents[1] / "examples/f3_clinoforms"
WELL_TRACES = {"F02-1": 36, "F06-1": 228, "F03-4": 932}
WINDOW_MS = (600, 1200)
"""Below the casing and the drawn parts of the sonics, and above the end of F06-1's checkshots."""
UNSEEN_SEEDS = (100, 101, 102)


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        blind, weights = _blind_test(Path(folder))
        figures = blind | _clinoforms(Path(folder), weights)
    with threadpool_limits(1):
        return figures | _blocky_sections()


def _run(study: Path, home: Path, *settings: str) -> tuple[dict[str, xr.Dataset], dict[str, float]]:
    options = [word for each in settings for word in ("--set", each)]
    run_updip("run", study, "--until", "impedance", *options, settings={"PREFECT_HOME": str(home / "prefect")})
    results = study.with_name("results")
    [stage] = [each for each in json.loads((results / "run.json").read_text())["stages"] if each["name"] == "impedance"]
    return {path.stem: xr.open_zarr(path, consolidated=False).load() for path in results.glob("*.zarr")}, stage[
        "derived"
    ]


def _line_study(home: Path, wells: list[str]) -> Path:
    text = f'[seismic]\npath = "{DATA}/f3/well_line.sgy"\n[well_tie]\nwindow_ms = {list(WINDOW_MS)}\n'
    text += f"[impedance]\nwindow_ms = {list(WINDOW_MS)}\n"
    for name in wells:
        files = {"logs": "_logs.las", "trajectory": ".track", "checkshots": "_checkshots.txt"}
        text += f'[[wells]]\nname = "{name}"\n' + "".join(
            f'{key} = "{DATA}/f3/wells/{name}{end}"\n' for key, end in files.items()
        )
    (home / "line.toml").write_text(text)
    return home / "line.toml"


def _blind_test(home: Path) -> tuple[dict[str, float], dict[str, float]]:
    """Each well is left out of the whole study: the wavelet, the weights, the guides and the background."""
    ties, scores, weights = _run(_line_study(home, list(WELL_TRACES)), home)[0]["ties"], [], []
    for name, trace in WELL_TRACES.items():
        data, derived = _run(_line_study(home, [each for each in WELL_TRACES if each != name]), home)
        own, background = (np.log(data["impedance"][each].values[0]) for each in ("impedance", "background"))
        well, near = ties.sel(well=name), slice(max(trace - 40, 0), trace + 41)
        peers = [each[trace - near.start] for each in _pylops_on_f3(data, background[near], near)]
        moves = 0, float(data["ties"]["shift"].median() - well["shift"])
        scores.append(
            [[_correlation(well, move, each) for each in (own[trace], background[trace], *peers)] for move in moves]
        )
        weights.append(derived)
    (own, background, *peers), untied = np.mean(scores, axis=0)
    figures = {
        "f3_blind_well_gain": own - max(background, *peers),
        "f3_blind_correlation": own,
        "f3_blind_background_correlation": background,
        "f3_blind_pylops_correlation": max(peers),
        "f3_blind_well_gain_untied": untied[0] - untied[1:].max(),
    }
    keys = ("noise_rms", "vertical_weight", "horizontal_weight")
    return figures, {key: float(np.mean([each[key] for each in weights])) for key in keys}


def _correlation(well: xr.Dataset, move_ms: float, predicted: np.ndarray) -> float:
    logged = well["impedance"].notnull().values
    edges = np.arange(WINDOW_MS[0] - 0.5, WINDOW_MS[1] + 1)
    time, level = well["time"].values + move_ms, np.log(well["impedance"].values)
    log = averaged_in_time(time[logged], level[logged], edges.clip(time[logged][0]) + 1e-6 * np.arange(edges.size))
    known = averaged_in_time(time[np.isfinite(time)], 1.0 * logged[np.isfinite(time)], edges) > 0.5
    smooth = signal.sosfiltfilt(signal.butter(6, 60, fs=1000, output="sos"), [log, predicted])
    return float(np.corrcoef(smooth[:, known])[0, 1])


def _pylops_on_f3(data: dict[str, xr.Dataset], background: np.ndarray, near: slice) -> list[np.ndarray]:
    """Every setting of a grid, of which the best over the three wells counts. It works at the seismic's 4 ms."""
    wavelet = Wavelet(data["ties"]["lag"].values, data["ties"]["wavelet"].values)(np.arange(-64, 65, 4)) / 2
    seismic = (
        data["seismic"]["amplitude"][0, near].sel(z=slice(WINDOW_MS[0] - 64, WINDOW_MS[1] + 64)).values.astype(float)
    )
    start = ndimage.gaussian_filter1d(np.pad(background, ((0, 0), (64, 64)), "edge"), 1.5)[:, ::4].astype(float)
    scale, found = np.abs(wavelet).max(), []
    settings = [{"epsR": r, "damp": damp, "iter_lim": 100} for r, damp in product((0.1, 1, 3), (0.3, 1, 1.5, 2, 3, 5))]
    settings += [_blocky(r, l1) for r, l1 in product((0.3, 3), (0.03, 0.3))]
    for each in settings:
        model = PoststackInversion(seismic.T / scale, wavelet / scale, m0=start.T, explicit=False, **each)[0].T
        found.append(background + signal.resample_poly(model - start, 4, 1, axis=1)[:, 64 : 64 + background.shape[1]])
    return found


def _blocky(lateral: float, vertical: float) -> dict[str, object]:
    """The iterations are those of PyLops' tutorial."""
    steps = {"niter_outer": 5, "niter_inner": 10, "iter_lim": 5, "damp": 1e-3}
    return {"simultaneous": True, "epsR": [lateral], "epsRL1": [vertical], "mu": 1.0, **steps}


def _clinoforms(home: Path, weights: dict[str, float]) -> dict[str, float]:
    """Between the youngest and the oldest sigmoid."""
    runpy.run_path(str(EXAMPLE / "prepare.py"))["prepare"](DATA, home / "example/inputs")
    study, figures = Path(shutil.copy(EXAMPLE / "study.toml", home / "example")), {}
    for method in ("layers", "grid"):
        given = [f"impedance.{key}={value}" for key, value in weights.items() if method == "grid" or key == "noise_rms"]
        data = _run(study, home, f"impedance.method={method}", *given)[0]
        fit, guides = data["impedance_fit"], data["impedance"]["clinoform_time"].values[..., None]
        inside = (fit["z"].values >= guides[0]) & (fit["z"].values <= guides[-1])
        synthetic, residual = fit["synthetic"].values[inside], fit["residual"].values[inside]
        figures[f"f3_fit_{method}"] = float(np.corrcoef(synthetic, synthetic + residual)[0, 1])
        figures[f"f3_size_{method}"] = float(synthetic.std() / (synthetic + residual).std())
    compared = runpy.run_path(str(EXAMPLE / "compare.py"))["compare"](DATA, study.with_name("results"))[0]
    return {"f3_fit_correlation": min(figures["f3_fit_layers"], figures["f3_fit_grid"]), **figures, **compared}


def _updip(section: BlockySection, background: np.ndarray) -> np.ndarray:
    """With all that it needs: the dips, and its weights from one well in the middle."""
    grid, well = np.arange(float(background.shape[1])), len(background) // 2
    forward, log = Convolution(section.wavelet, grid[::4], grid), section.log_impedance[well]
    weights = InversionWeights.from_wells(forward, [section.seismic[well] - forward(log)], [log - background[well]])
    slopes = 4 * np.repeat(estimate_orientation(section.seismic[None]).crossline_slope, 4, axis=2)
    return invert_grid(section.seismic[None], background[None], forward, weights, [0 * slopes, slopes])[0]


def _pylops(section: BlockySection, background: np.ndarray, step: int, settings: dict[str, object]) -> np.ndarray:
    """On the 1 ms grid with the seismic resampled to it, or on the seismic's 4 ms."""
    seismic, wavelet = (
        signal.resample_poly(section.seismic, 4 // step, 1, axis=1),
        section.wavelet(np.arange(-64, 65, step)),
    )
    model = PoststackInversion(seismic.T, wavelet / 2, m0=background[:, ::step].T, explicit=False, **settings)[0].T
    return np.array([np.interp(np.arange(background.shape[1]), step * np.arange(each.size), each) for each in model])


def _blocky_sections() -> dict[str, float]:
    """Both get the true wavelet and the truth smoothed to 6 Hz. PyLops' best setting is chosen for each section."""
    tried = [(step, _blocky(r, l1)) for step, r, l1 in product((1, 4), (0.03, 0.1, 0.3), (0.015, 0.03, 0.05, 0.1))]
    tried += [(step, {"epsR": r, "damp": 0.01, "iter_lim": 100}) for step, r in product((1, 4), (0.03, 0.1, 0.3))]
    errors = []
    for section in map(BlockySection.draw, UNSEEN_SEEDS):
        background = ndimage.gaussian_filter(section.log_impedance, (10, 31), mode="nearest")
        models = [_updip(section, background), *(_pylops(section, background, *each) for each in tried)]
        errors.append([np.sqrt(np.mean((np.exp(each) - np.exp(section.log_impedance)) ** 2)) for each in models])
    best = tried[int(np.mean(errors, axis=0)[1:13].argmin())][1]
    own, fine, coarse = cpu_seconds(
        lambda: _updip(section, background),
        lambda: _pylops(section, background, 1, best),
        lambda: _pylops(section, background, 4, best),
        rounds=3,
    )
    return {
        "synthetic_error_vs_pylops": float(np.mean([each[0] / min(each[1:]) for each in errors])),
        "speedup_vs_pylops": fine / own,
        "speedup_vs_pylops_at_4_ms": coarse / own,
    }
