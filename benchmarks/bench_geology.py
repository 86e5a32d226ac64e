"""Zones, facies and compartments: oil in place on the Drogon fields, proportions by layer, and pluri-Gaussian speed."""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import gstools
import numpy as np
from scipy.special import ndtri

from updip.flows.running.in_process import run_in_process
from updip.flows.study.file import load_study
from updip.numerics.geostats import GaussianModel, Variogram, plurigaussian_model
from updip.numerics.geostats.variograms import MATERN_SCALE
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation.planning import make_plans

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from plain_zone import NAMES, SCENARIOS, banded_image_keys, layer_shares, plain_case, prior_of, vertical_curve
from volumes_in_flow import flow_volumes

DATA = Path(os.environ["UPDIP_DATA"]).resolve()
EXAMPLE = Path(__file__).resolve().parents[1] / "examples/drogon_field/study.toml"
SHAPE = (100, 100, 20)
MODELS = 50
RANGES = (20, 10, 5)  # In cells.
RULE = [[0, 1], [2, 3], [4]]


def measure() -> dict[str, float]:
    figures = {"plurigaussian_speedup_vs_gstools": speed_up()}
    with tempfile.TemporaryDirectory() as temporary:
        home = Path(temporary)
        for method, keys in (SCENARIOS | {"training_image": banded_image_keys(home)}).items():
            figures[f"proportion_error_{method}"] = proportion_error(keys)
        for name in "ab":
            figures |= {f"{figure}_{name}": value for figure, value in drogon(home / name, name).items()}
    names = ("prior_in_place_error", "volumes_error_vs_flow", "proportion_error")
    worst = {name: max(value for key, value in figures.items() if key.startswith(name)) for name in names}
    return worst | figures


def drogon(folder: Path, name: str) -> dict[str, float]:
    field = DATA / "drogon_fields" / name
    folder.mkdir()
    (folder / "inputs").symlink_to(field / "inputs")
    (folder / "fluids").symlink_to(field.parent / "fluids")
    study = load_study(Path(shutil.copy(EXAMPLE, folder)))
    results = {path.stem: Source(path) for path in run_in_process(study, folder, "volumes").glob("*.zarr")}
    volumes = results["volumes"].load()
    truth = float(np.load(field / "truth/maps.npz")["oil_in_place_m3"])
    low, median, high = p90_p50_p10(volumes["stoiip"].sum(("zone", "compartment")).values) / truth

    # The first member is exported on its geological grid, as `updip export . rock member.DATA` does.
    plan = make_plans(study.simulation, results | {"coarse_grid": results["grid"]}).fine
    deviates = study.simulation.deviates(study.seed, 0)
    rock = results["rock"].member(0).load().assign(deviate=("key", list(deviates.values())))
    in_flow = flow_volumes(results["grid"].load(), rock, plan.data, folder)
    own = volumes.sel(member=0).sum("zone")
    errors = [own[quantity].values / in_flow[quantity] - 1 for quantity in ("stoiip", "giip")]
    return {
        "prior_in_place_error": float(abs(median - 1)),
        "p90_over_truth": float(low),
        "p50_over_truth": float(median),
        "p10_over_truth": float(high),
        "volumes_error_vs_flow": float(np.abs(errors).max()),
    }


def proportion_error(keys: dict[str, object]) -> float:
    """Find the largest error of any facies in any layer of any one model."""
    rng = np.random.default_rng(2027)
    draw = prior_of(plain_case(SHAPE, keys), rng)
    shares = [layer_shares(draw(rng).rock_type) for _ in range(MODELS)]
    return float(np.abs(shares - vertical_curve(SHAPE[2])).max())


def speed_up() -> float:
    """Time one model from nothing, with two Matérn fields and five facies. GSTools has its default generator."""
    shares = vertical_curve(SHAPE[2]).mean(axis=0)

    def ours(seed: int) -> np.ndarray:
        model = GaussianModel.of(SHAPE, Variogram(RANGES, "matern"))
        return plurigaussian_model(model, RULE, shares, np.random.default_rng(seed))

    def theirs(seed: int) -> np.ndarray:
        scales = np.sqrt(1.5) * np.divide(RANGES, MATERN_SCALE)
        field = gstools.SRF(gstools.Matern(dim=3, len_scale=scales, nu=1.5))
        fields = [field.structured([np.arange(size) for size in SHAPE], seed=seed + n) for n in range(2)]
        # Its rule is an image over the two fields' values.
        first, second = np.meshgrid(*[np.linspace(-4, 4, 200)] * 2, indexing="ij")
        group = np.searchsorted(ndtri(shares.cumsum()[[1, 3]]), first)
        second_limits = ndtri([shares[0] / shares[:2].sum(), shares[2] / shares[2:4].sum(), 1])
        lithotypes = 2 * group + (second > second_limits[group])
        return gstools.PGS(3, [*fields, fields[0]])(np.repeat(lithotypes[:, :, None], 2, axis=2))

    seconds = []
    for draw, repeats in ((ours, 9), (theirs, 3)):
        times = []
        for seed in range(repeats):
            started = time.process_time()
            facies = draw(seed)
            times.append(time.process_time() - started)
        assert np.unique(facies).size == len(NAMES)
        seconds.append(np.median(times))
    return float(seconds[1] / seconds[0])
