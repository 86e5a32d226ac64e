"""Fault patterns and tomography on their published examples, and the honesty of the range from seismic to forecast."""

import os
import runpy
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from demo_fields import run_field

from updip.numerics.inversion.chain_diagnostics import LARGEST_R_HAT, convergence
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.numerics.structure import PatternPrior, sample_patterns, weigh_evidence
from updip.numerics.synthetic.faulted_horizon import FaultedHorizon

EXAMPLES = Path(__file__).resolve().parents[1] / "tests" / "support" / "travel_times.py"
SURVEYS, CHAINS, FIELDS, DRY = range(20), 4, range(1001, 1011), 0.01
SWEEPS = 600, 2400, 9600


def measure() -> dict[str, float]:
    return patterns() | tomography() | chain(FIELDS)


def patterns() -> dict[str, float]:
    """The traces are those of the default chains. For the time, chains are lengthened until they agree."""
    hits, sizes, seconds, r_hats = 0, 0, [], []
    for seed in SURVEYS:
        case, started = FaultedHorizon.draw(seed), time.process_time()
        evidence = weigh_evidence(case.image, case.amplitude, 8, case.wells, case.reflectivity)
        weighing, true = time.process_time() - started, case.faulted[case.observed]
        for sweeps in SWEEPS:
            rngs, started = np.random.default_rng(seed).spawn(CHAINS), time.process_time()
            chains = [sample_patterns(case.image, evidence, PatternPrior(), rng, sweeps).faulted for rng in rngs]
            faulted, spent = np.array(chains)[:, :, case.observed], (time.process_time() - started) / CHAINS
            if sweeps == SWEEPS[0]:
                found = faulted.mean(axis=(0, 1)) > 0.5
                hits, sizes = hits + (found & true).sum(), sizes + found.sum() + true.sum()
            if (r_hat := convergence(faulted.sum(axis=2, keepdims=True).astype(float))[0]) <= LARGEST_R_HAT:
                break
        seconds.append(weighing + spent if r_hat <= LARGEST_R_HAT else np.inf)
        r_hats.append(r_hat)
    return {
        "fault_trace_f1": float(2 * hits / sizes),
        "fault_chain_minutes": float(np.median(seconds)) / 60,
        "fault_chain_longest_minutes": max(each for each in seconds if each < np.inf) / 60,
        "fault_chain_converged_share": float(np.isfinite(seconds).mean()),
        "fault_chain_worst_r_hat": max(r_hats),
    }


def tomography() -> dict[str, float]:
    book, figures = runpy.run_path(str(EXAMPLES)), {}
    for suffix, in_layer, in_cap in (("", 0, 0), ("_noisy", 0.1, 0.001)):
        for n in book["IN_A_LAYER"]:
            found, true = book["in_a_layer"](n, in_layer)
            figures[f"reflection_{n}{suffix}"] = book["relative"](found, book["recoverable"](true))
        for n in book["IN_A_CAP"]:
            figures[f"refraction_{n}{suffix}"] = book["relative"](*book["in_a_cap"](n, in_cap))
    return {"tomography_error": max(figures["reflection_2"], figures["refraction_1"])} | figures


def chain(seeds: range) -> dict[str, float]:
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"))
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        fields = list(pool.map(run_field, seeds))
    truth, prior, posterior = (np.array([each[name] for each in fields]) for name in ("truth", "prior", "posterior"))
    before, after = (p90_p50_p10(each.swapaxes(0, 1)) for each in (prior, posterior))
    # That a dry well stays dry is too easy to count.
    counts = np.maximum(truth, after[2]) > DRY * truth.sum(axis=1, keepdims=True)
    in_place = np.array([(each["true_in_place"], *p90_p50_p10(each["in_place"])) for each in fields]).T
    return {
        "chain_coverage": float(((after[0] <= truth) & (truth <= after[2]))[counts].mean()),
        "chain_prior_coverage": float(((before[0] <= truth) & (truth <= before[2]))[counts].mean()),
        "chain_volumes": int(counts.sum()),
        "chain_range_kept": float((after[2] - after[0])[counts].sum() / (before[2] - before[0])[counts].sum()),
        "chain_in_place_coverage": float(((in_place[1] <= in_place[0]) & (in_place[0] <= in_place[3])).mean()),
    }
