"""Screening on the thesis's sections, direct sampling against MPSlib, and the inversion of a 3D box."""

import contextlib
import os
import resource
import tempfile
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from measuring import cpu_seconds
from updip.formats.gslib import read_gslib
from updip.formats.notes import Notes
from updip.numerics.geostats import Sampler, simulate_facies
from updip.numerics.inversion import Wavelet
from updip.numerics.posterior import draw_member, posterior_of_image
from updip.numerics.scenarios import Describer, pyramid_distances, rejection_probabilities, screen_scenarios
from updip.numerics.synthetic.thesis_sections import (
    SCENARIOS,
    WAVELET,
    draw_section,
    impedance_response,
    section_seismic,
)
from updip.numerics.synthetic.thesis_surveys import SCATTER, TRACE_M, record_survey

IMAGES = Path(os.environ["UPDIP_DATA"]).resolve() / "training_images"
UNSEEN_SEED, MODELS, MEMBERS = 1000, 50, 20


def measure() -> dict[str, float]:
    with threadpool_limits(1):
        figures = _screening("case1", 2.5, 0) | _screening("case2", 1, 0.04) | _sampling()
        figures["screening_seconds"] = max(figures["case1_seconds"], figures["case2_seconds"])
        impedance, seismograms = _inversion(impedance_response()), _inversion(WAVELET)
    correlation = min(each["inversion_3d_correlation"] for each in (impedance, seismograms))
    figures |= impedance | {f"seismograms_{name}": value for name, value in seismograms.items()}
    return figures | {"inversion_3d_correlation": correlation}


def _screening(case: str, cell_m: float, scatter: float) -> dict[str, float]:
    rng, scenario, prior = np.random.default_rng(UNSEEN_SEED), np.repeat(np.arange(16), MODELS), np.full(16, 1 / 16)
    sections = [section_seismic(draw_section(SCENARIOS[n], rng), cell_m, scatter, rng) for n in [*scenario, 7]]
    figures = {}
    for descriptor in ("multiple_point", "clusters", "haar"):
        started = time.perf_counter()
        describe = Describer.of(sections[-1], np.ones(sections[-1].shape[:2], bool), descriptor)
        distances = pyramid_distances(np.array([describe(each) for each in sections]))
        verdict = screen_scenarios(distances, scenario, prior)
        seconds = time.perf_counter() - started
        figures[f"{case}_misclassified_{descriptor}"] = verdict.misclassified
    by_rejection = rejection_probabilities(distances[-1, :-1], scenario, prior, 30)
    return figures | {
        f"{case}_misclassified": verdict.misclassified,
        f"{case}_seconds": seconds,
        f"{case}_mean_doubt": 1 - float(verdict.left_out.max(axis=1).mean()),
        f"{case}_true_probability": float(verdict.probability[7]),
        f"{case}_true_probability_by_rejection": float(by_rejection[7]),
    }


def _sampling() -> dict[str, float]:
    """Updip's time includes preparing the image. The peer's is that of its program, with its defaults."""
    np.NaN = np.nan  # noqa: NPY201
    import mpslib

    image, blank = read_gslib(IMAGES / "ti_strebelle.sgems", Notes())[1].astype(np.int8), np.full((100, 100, 1), -1)
    rng, figures = np.random.default_rng(UNSEEN_SEED), {}
    [own] = cpu_seconds(lambda: simulate_facies(Sampler.of(image, blank.shape), blank, rng), rounds=21)
    for method in ("mps_genesim", "mps_snesim_tree", "mps_snesim_list"):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            peer = mpslib.mpslib(method=method, simulation_grid_size=np.array(blank.shape), verbose_level=-1)
            peer.ti = image  # Its constructor drops this, and it would then fetch an image of its own.
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            peer.run()
            assert np.shape(peer.sim[0]) == blank.shape
            figures[f"{method}_seconds"] = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return figures | {"direct_sampling_seconds": own, "direct_sampling_speedup_vs_mpslib": min(figures.values()) / own}


def _inversion(wavelet: Wavelet) -> dict[str, float]:
    """The truth is a corner of a public object model, and the training image its layers below that."""
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(IMAGES / "ti_fluvsim_big_channels3D.zip") as archive:
        sand = (read_gslib(Path(archive.extract(archive.namelist()[0], folder)), Notes())[1][:, :, ::-1] > 0).astype(
            np.int8
        )
    true, image, rng = sand[:100, :100, :40], sand[:, :, 44:], np.random.default_rng(UNSEEN_SEED)
    seismic, true = record_survey(true, wavelet, rng)
    wells = np.full(true.shape, -1, np.int8)
    wells[25::50, 25::50] = true[25::50, 25::50]
    sampler = Sampler.of(image, true.shape)

    with ThreadPoolExecutor(2) as pool:
        started = time.perf_counter()
        posterior = posterior_of_image(seismic, image, wells, SCATTER, (TRACE_M, TRACE_M))
        models = np.array(list(pool.map(lambda rng: draw_member(posterior, rng), rng.spawn(MEMBERS))))
        minutes = (time.perf_counter() - started) / 60
        prior = np.array(list(pool.map(lambda rng: simulate_facies(sampler, wells, rng), rng.spawn(MEMBERS))))
    wrong = (models != true).mean()
    boundaries = [sum((np.diff(each, axis=axis) != 0).mean() for axis in (-3, -2, -1)) for each in (models, true)]
    figures = {
        "inversion_3d_minutes": minutes,
        "inversion_3d_correlation": np.mean([seismic.correlation(each) for each in models]),
        "inversion_3d_error_reduction": 1 - wrong / (prior != true).mean(),
        "inversion_3d_wrong_share": wrong,
        "inversion_3d_boundaries_over_truth": boundaries[0] / boundaries[1],
    }
    return {name: float(value) for name, value in figures.items()}
