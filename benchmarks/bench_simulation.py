"""The simulator against OPM Flow on Egg, against Flow's stored runs of the SPE decks, and on SPE10's million cells."""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from spe10_deck import write_spe10
from updip.formats.decks.copying import copy_deck
from updip.formats.notes import Notes
from updip.tasks.simulation.deck_simulation import DeckResults, by_updip
from updip.tasks.simulation.opm_flow import run_flow

DATA = Path(os.environ["UPDIP_DATA"]).resolve()
EGG = DATA / "egg/Egg_Model_ECL.DATA"
TEN_LAYERS = slice(30, 40)
"""Five of the smooth Tarbert formation, and five of the channels of Upper Ness."""


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        spe1, spe1_reference = _run("spe1/SPE1CASE2_2P.DATA", "SPE1CASE2_2P_1_day_steps_opm_flow.csv")
        model1, model1_reference = _run("spe10_model1/SPE10_MODEL1_RATE_FIXED.DATA", "reference_opm_flow.csv")
        parts = [_egg(Path(folder)), _ten_layers(Path(folder) / "ten"), _model2(Path(folder) / "whole")]
    balances = [each.pop("balance") for each in parts] + [each.figures["Mass balance error"] for each in (spe1, model1)]
    return {
        **{name: value for each in parts for name, value in each.items()},
        "spe1_oil_water_error": abs(spe1.summary["FOPT"].iloc[-1] / spe1_reference["FOPT"].iloc[-1] - 1),
        "spe10_model1_error": _oil_error(model1.summary, model1_reference),
        "mass_balance_error": max(balances),
    }


def _run(deck: str, reference: str) -> tuple[DeckResults, pd.DataFrame]:
    results = by_updip(DATA / deck, Notes())
    return results, _reference((DATA / deck).with_name(reference), results.summary)


def _reference(path: Path, ours: pd.DataFrame) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0).rename(columns=lambda name: name.split("[")[0]).loc[ours.index]


def _oil_error(ours: pd.DataFrame, theirs: pd.DataFrame) -> float:
    return (ours["FOPT"] - theirs["FOPT"]).abs().max() / theirs["FOPT"].iloc[-1]


def _timed(deck: Path, **settings: object) -> tuple[DeckResults, float]:
    """From reading the deck to its table of results, in CPU seconds."""
    started = time.process_time()
    return by_updip(deck, Notes(), **settings), time.process_time() - started


def _egg(folder: Path) -> dict[str, float]:
    runs, lines = ([_timed(EGG, method=method) for _ in range(4)][1:] for method in ("finite-volume", "streamline"))
    ours = runs[-1][0]
    references = [_reference(path, ours.summary) for path in sorted(EGG.parent.glob("reference*opm_flow.csv"))]
    nearer = min(references, key=lambda each: _oil_error(ours.summary, each))
    rates = [name for name in nearer if name.startswith(("WOPR:", "WWPR:"))]
    copy_deck(EGG, folder / "EGG.DATA", Notes())
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    run_flow(folder / "EGG.DATA", 60, "--linear-solver=cpr_quasiimpes")
    flow_seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    # A shared host's speed drifts, so Updip runs on both sides of Flow.
    seconds = statistics.median(each for _, each in [*runs, *(_timed(EGG) for _ in range(3))])
    return {
        "egg_speedup_vs_flow": flow_seconds / seconds,
        "egg_seconds": seconds,
        "egg_flow_seconds": flow_seconds,
        "egg_oil_error": _oil_error(ours.summary, nearer),
        "egg_well_rate_error": (np.sqrt(((ours.summary - nearer)[rates] ** 2).mean()) / nearer[rates].max()).max(),
        "egg_streamline_seconds": statistics.median(each for _, each in lines),
        "egg_streamline_oil_error": min(_oil_error(lines[-1][0].summary, each) for each in references),
        "balance": ours.figures["Mass balance error"],
    }


def _ten_layers(folder: Path) -> dict[str, float]:
    deck = write_spe10(DATA, folder, TEN_LAYERS)
    (usual, seconds), (halved, _) = _timed(deck), _timed(deck, step_scale=0.5)
    lines, line_seconds = _timed(deck, method="streamline")
    oil = [[each.summary[f"WOPT:P{n}"].iloc[-1] for n in range(1, 5)] for each in (usual, halved)]
    return {
        "spe10_halving_change": np.abs(np.divide(*oil) - 1).max(),
        "spe10_halving_step_ratio": halved.figures["Steps"] / usual.figures["Steps"],
        "spe10_streamline_speedup": seconds / line_seconds,
        "spe10_streamline_oil_error": _oil_error(lines.summary, halved.summary),
        "balance": max(each.figures["Mass balance error"] for each in (usual, halved)),
    }


def _model2(folder: Path) -> dict[str, float]:
    """The whole command, in wall time."""
    deck, started = write_spe10(DATA, folder), time.perf_counter()
    process = subprocess.Popen(
        [Path(sys.executable).with_name("updip"), "simulate", deck, "--out", folder], stdout=sys.stderr
    )
    _, status, usage = os.wait4(process.pid, 0)
    minutes = (time.perf_counter() - started) / 60
    if status:
        sys.exit("SPE10 model 2 failed.")
    figures = json.loads((folder / "results/run.json").read_text())["stages"][0]["figures"]
    return {
        "spe10_model2_minutes": minutes,
        "spe10_model2_peak_gb": usage.ru_maxrss * 1024 / 1e9,
        "spe10_model2_steps": figures["Steps"],
        "balance": figures["Mass balance error"],
    }
