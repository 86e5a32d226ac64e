"""Whether ASR's ensemble is an honest posterior: on Drogon, on twenty fields of channels, and without any data."""

import os
import runpy
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import Path

import numpy as np
import xarray as xr
from channel_truths import honesty, invert_truth
from scipy import ndimage
from threadpoolctl import threadpool_limits

from updip.flows.demonstration.field import ensure_demo
from updip.flows.running.in_process import run_in_process
from updip.flows.study.file import load_study
from updip.numerics.geostats import ChannelGeometry, channel_model
from updip.numerics.inversion import InversionProblem, ZoneSeismic, burn_in, continue_chain
from updip.numerics.posterior import posterior_of_image
from updip.numerics.posterior.adaptive_resampling import TURNS_PER_SWEEP, USUAL_BURN_IN_SWEEPS, BurnIn, exact_sweeps
from updip.numerics.posterior.seismic_posterior import SeismicPosterior
from updip.numerics.synthetic.thesis_sections import WAVELET, impedance_response
from updip.numerics.synthetic.thesis_surveys import SCATTER, TRACE_M, record_survey, thesis_section
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.runtime.datasets import Source

DATA = Path(os.environ["UPDIP_DATA"]).resolve()
EXAMPLE = Path(__file__).resolve().parents[1] / "examples/drogon_field/study.toml"
TRUTHS = 20
DRIFT_SHAPE = (32, 32, 12)
DRIFT_CHANNELS = ChannelGeometry(0.3, width_m=250, thickness_m=8, azimuth_degrees=30)
DRIFT_CHAINS = 400
DRIFT_SWEEPS = 40
PRIOR_MODELS = 6000
SECTIONS = 3
ISR_PROPOSALS = 2000
RUNS_PER_SWEEP = TURNS_PER_SWEEP + 3  # One run for the estimate of the errors, and two adjoint ones for the steps.


def measure() -> dict[str, float]:
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        a, b = pool.map(drogon, "ab")
        fit = pool.submit(demo_fit)
        figures = {"pore_thickness_correlation": min(each["pore_thickness_correlation"] for each in (a, b))}
        figures |= {
            f"{key}_{name}": value for name, each in zip("ab", (a, b), strict=True) for key, value in each.items()
        }
        figures |= honesty(list(pool.map(partial(invert_truth, count=TRUTHS), range(TRUTHS))))
        figures |= drift(np.array(list(pool.map(without_data, range(DRIFT_CHAINS), chunksize=20))))
        cases = [(data, seed) for data in ("impedance", "seismograms") for seed in range(SECTIONS)]
        speed_ups = np.array(list(pool.map(speed_up, cases))).reshape(2, SECTIONS, 2)
    latent, published = np.median(speed_ups, axis=1).min(axis=0)
    return figures | fit.result() | {"asr_speedup_vs_isr": latent, "published_asr_speedup_vs_isr": published}


def drogon(name: str) -> dict[str, float]:
    field = DATA / "drogon_fields" / name
    score_model = runpy.run_path(str(DATA.parent / "tools/score_field.py"))["score_model"]
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "inputs").symlink_to(field / "inputs")
        (folder / "fluids").symlink_to(field.parent / "fluids")
        results = run_in_process(load_study(Path(shutil.copy(EXAMPLE, folder))), folder, "gridding")
        grid, rock, facies = (Source(results / f"{each}.zarr").open() for each in ("grid", "rock", "facies"))
        score = score_model(grid, rock, np.load(field / "truth/maps.npz"))["pore_thickness_correlation"]
        cells = facies["withheld_cells"].sum()
        return {
            "pore_thickness_correlation": float(score),
            "withheld_error": float(facies["withheld_error"].sum() / cells),
            "withheld_prior_error": float(facies["withheld_prior_error"].sum() / cells),
        }


def demo_fit() -> dict[str, float]:
    """The members and the truth are measured alike: by their facies alone, with the tie's wavelet and the picks."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        results = run_in_process(load_study(ensure_demo(folder, seed=1, small=False)), folder, "inversion")
        sources = {path.stem: Source(path) for path in results.glob("*.zarr")}
        zone = sources["zone"].load()
        seismic = ZoneSources.of(sources).seismic(zone)
        members = sources["facies"].open()["facies"].values
        truth = xr.open_zarr(folder / "truth.zarr", consolidated=False)["facies"]
        true = truth.sel(inline=zone["inline"], crossline=zone["crossline"]).values
    true_layer = ((np.arange(seismic.layers) + 0.5) * true.shape[2] / seismic.layers).astype(int)
    of_truth = seismic.correlation(true[:, :, true_layer])
    of_members = float(np.mean([seismic.correlation(each) for each in members]))
    return {"asr_fit_share": of_members / of_truth, "asr_correlation": of_members, "true_correlation": of_truth}


@cache
def blind_posterior() -> SeismicPosterior:
    """A survey of nothing, whose noise drowns any echo, and no well."""
    rng = np.random.default_rng(0)
    image = channel_model((160, 160, 48), 50 * np.eye(2), 2, DRIFT_CHANNELS, rng)
    survey, _ = record_survey(np.zeros(DRIFT_SHAPE, np.int8), WAVELET, rng)
    survey = replace(survey, amplitude=rng.normal(0, 1e4, survey.amplitude.shape), noise_rms=1e4)
    return posterior_of_image(survey, image, np.full(DRIFT_SHAPE, -1))


def without_data(seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    posterior = blind_posterior()
    chain = BurnIn(posterior, posterior.draw(rng), USUAL_BURN_IN_SWEEPS, rng)
    for _ in range(USUAL_BURN_IN_SWEEPS):
        chain.sweep()
    *_, last = islice(exact_sweeps(chain.chain, rng), DRIFT_SWEEPS - USUAL_BURN_IN_SWEEPS)
    return shapes(posterior.models(last.state)[0][0])


def shapes(sand: np.ndarray) -> np.ndarray:
    """Measure the boundary's area, the proportion, and the chance that two cells of sand are connected."""
    boundary = sum((np.diff(sand, axis=axis) != 0).mean() for axis in range(3))
    sizes = np.bincount(ndimage.label(sand)[0].ravel())[1:]
    return np.array([boundary, sand.mean(), (sizes**2).sum() / max(sizes.sum(), 1) ** 2])


def drift(after: np.ndarray) -> dict[str, float]:
    """Compare the chains' last models with those that they start from, and those with the scenario's own channels."""
    rng = np.random.default_rng(DRIFT_CHAINS)
    posterior = blind_posterior()
    before = np.mean([shapes(posterior.models(posterior.draw(rng))[0][0]) for _ in range(PRIOR_MODELS)], axis=0)
    channels = [shapes(channel_model(DRIFT_SHAPE, 50 * np.eye(2), 2, DRIFT_CHANNELS, rng)) for _ in range(200)]
    names = ("boundary", "proportion", "connectivity")
    changes = after.mean(axis=0) / before - 1
    figures = {"prior_drift": np.abs(changes).max()}
    figures |= {f"{name}_drift": change for name, change in zip(names, changes, strict=True)}
    ratios = before / np.mean(channels, axis=0)
    figures |= {f"latent_{name}_over_channels": ratio for name, ratio in zip(names, ratios, strict=True)}
    return {name: float(value) for name, value in figures.items()}


def speed_up(case: tuple[str, int]) -> tuple[float, float]:
    """Count the proposals in which ASR, and ASR as published, reach the least misfit of a long chain of ISR.

    Every run of the forward model or of its adjoint counts as a proposal.
    """
    data, seed = case
    rng = np.random.default_rng(3300 + seed)
    section = thesis_section(impedance_response() if data == "impedance" else WAVELET, rng)
    seismic = section.seismic

    def whole_model_misfits(method: str) -> np.ndarray:
        trace_share = None if data == "impedance" else 0.05
        image = section.training_image
        arguments = (seismic, image, section.well_facies, float(image.mean()))
        problem = InversionProblem(*arguments, method=method, kept_trace_share=trace_share)
        facies, likelihood, _ = burn_in(problem, 0, rng)
        sweeps = continue_chain(problem, facies, likelihood, ISR_PROPOSALS, rng)
        return np.array([misfit(seismic, sweep.facies) for sweep in sweeps])

    def proposals_to_reach(misfits: np.ndarray, target: float) -> float:
        return float(np.argmax(misfits <= target) + 1) if misfits.min() <= target else np.inf

    of_isr = whole_model_misfits("isr")
    of_published = whole_model_misfits("asr")
    posterior = posterior_of_image(seismic, section.training_image, section.well_facies, SCATTER, (TRACE_M, TRACE_M))
    chain = BurnIn(posterior, posterior.draw(rng), USUAL_BURN_IN_SWEEPS, rng)
    of_latent = []
    for _ in range(USUAL_BURN_IN_SWEEPS):
        chain.sweep()
        of_latent += [np.inf] * (RUNS_PER_SWEEP - 1) + [misfit(seismic, posterior.models(chain.state)[0][0])]

    def against_isr(misfits: np.ndarray) -> float:
        target = max(of_isr.min(), misfits.min())
        return proposals_to_reach(of_isr, target) / proposals_to_reach(misfits, target)

    return against_isr(np.array(of_latent)), against_isr(of_published)


def misfit(seismic: ZoneSeismic, facies: np.ndarray) -> float:
    return float(np.linalg.norm(seismic.synthetic(facies) - seismic.amplitude))
