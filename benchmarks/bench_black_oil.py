"""The black-oil engine against OPM Flow: on the public decks of live oil and wet gas, and on Drogon.

It needs the program `flow` and the package `opm-simulators`. Times are CPU seconds on one thread, from reading a deck
to having written its results. Flow runs with its default settings, on the deck as it is.
"""

import os
import resource
import shutil
import statistics
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pandas as pd
from threadpoolctl import threadpool_limits

from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.tasks.simulation.deck_simulation import DeckResults, by_flow, by_updip
from updip.tasks.simulation.flow_program import CHOICE_VARIABLE, PACKAGE
from updip.tasks.simulation.opm_flow import FlowError, run_flow

DATA = Path(os.environ["UPDIP_DATA"]).resolve()
BUILDS = (PACKAGE, "flow")
SHORT_STEP_DAYS = 3
AGREEMENT = 0.02
LEAST_SHARE = 0.01  # A phase counts if it makes up more of the reservoir volume produced.
TOTALS = ("FOPT", "FGPT", "FWPT")
# Flow runs Reek only with another item 9 in EQUIL.
FOR_FLOW = {"2_R001_REEK-0.DATA": "REEK_FLOW.DATA"}


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name, threadpool_limits(1):
        folder = Path(name)
        decks = shutil.copytree(DATA / "black_oil", folder / "decks", copy_function=shutil.copyfile)
        for each in (decks, *(path for path in decks.rglob("*") if path.is_dir())):
            each.chmod(0o755)
        errors, balances = _agreement(decks)
        spe9 = _race(decks / "spe9/SPE9_CP.DATA", BUILDS)
        # The package refuses an option in Reek's EQLOPTS.
        reek = _race(decks / "reek/model/REEK_FLOW.DATA", ("flow",))
        drogon = _drogon(folder)
    return {
        "decks_agreeing_share": statistics.mean(error <= AGREEMENT for error in errors),
        "worst_deck_error": max(errors),
        **{f"drogon_{name}": value for name, value in drogon.items() if name != "balance"},
        **{f"spe9_{name}": value for name, value in spe9.items() if name != "balance"},
        **{f"reek_{name}": value for name, value in reek.items() if name != "balance"},
        "black_oil_balance_error": max(*balances, spe9["balance"], reek["balance"], drogon["balance"]),
    }


@contextmanager
def _using(build: str) -> Iterator[None]:
    with mock.patch.dict(os.environ, {CHOICE_VARIABLE: build}):
        yield


def _agreement(decks: Path) -> tuple[list[float], list[float]]:
    """Give each deck's largest error in a final total, and its error of material balance."""
    references: dict[Path, pd.Series] = {}
    errors = []
    balances = []
    for deck in sorted(decks.rglob("*.DATA")):
        if deck.name == "PERMVALUES.DATA":  # It is an include.
            continue
        for_flow = deck.with_name(FOR_FLOW.get(deck.name, deck.name))
        if for_flow not in references:
            references[for_flow] = _at_short_steps(for_flow)
        theirs = references[for_flow]
        ours = by_updip(deck, Notes())
        final = ours.summary.iloc[-1]
        # Gas counts whenever there is any. Beside it, a liquid's surface volume stands for that in the reservoir.
        liquid = theirs["FOPT"] + theirs["FWPT"]
        counted = [name for name in TOTALS if theirs.get(name, 0) > (0 if name == "FGPT" else LEAST_SHARE * liquid)]
        errors.append(max(abs(final[name] / theirs[name] - 1) for name in counted))
        balances.append(float(ours.figures["Mass balance error"]))
        print(f"{deck.name}: {errors[-1]:.4f}", file=sys.stderr)
    return errors, balances


def _at_short_steps(deck: Path) -> pd.Series:
    """Give the last row of the newest build of Flow that runs a deck."""
    for build in BUILDS:
        try:
            with _using(build):
                return by_flow(deck, Notes(), SHORT_STEP_DAYS, 60).summary.iloc[-1]
        except (InputError, FlowError) as error:
            print(f"{deck.name}: {build} does not run it: {str(error)[-100:]}", file=sys.stderr)
    sys.exit(f"No build of OPM Flow runs {deck}.")


def _ours(deck: Path) -> tuple[DeckResults, float]:
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        results = by_updip(deck, Notes(), folder=Path(folder))
        return results, time.process_time() - started


def _theirs(deck: Path, build: str) -> tuple[pd.DataFrame, float]:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with _using(build):
        summary = run_flow(deck, 60).summary
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    table = pd.DataFrame(summary.values, summary["days"].values.round(2), summary["vector"].values.tolist())
    return table, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _race(deck: Path, builds: tuple[str, ...]) -> dict[str, float]:
    """Time Updip before and after the builds of Flow, and compare the oil with that of the faster build."""
    ours, before = _ours(deck)
    theirs, flow_seconds = min((_theirs(deck, build) for build in builds), key=lambda each: each[1])
    seconds = (before + _ours(deck)[1]) / 2
    wells = [name for name in theirs if name.startswith("WOPT:")]
    oil = theirs[wells].iloc[-1].sum()
    return {
        "speedup_vs_flow": flow_seconds / seconds,
        "seconds": seconds,
        "oil_error": abs(ours.summary["FOPT"].iloc[-1] / oil - 1),
        "balance": float(ours.figures["Mass balance error"]),
    }


def _drogon(folder: Path) -> dict[str, float]:
    with tarfile.open(DATA / "drogon/realizations_00-07.tar.xz") as archive:
        archive.extractall(folder, [each for each in archive if each.name.startswith("realization-0/")], filter="data")
    deck = folder / "realization-0/iter-0/eclipse/model/DROGON-0.DATA"
    results, before = _ours(deck)
    theirs, flow_seconds = _theirs(deck, PACKAGE)
    seconds = (before + _ours(deck)[1]) / 2
    ours = results.summary
    theirs = theirs.loc[ours.index]
    wells = [name for name in theirs if name.startswith("WOPT:") and theirs[name].iloc[-1] > 0]

    def largest_error(names: list[str]) -> float:
        return float(((ours[names] - theirs[names]).abs().max() / theirs[names].iloc[-1]).max())

    return {
        "field_error": largest_error(list(TOTALS)),
        "well_error": largest_error(wells),
        "speedup_vs_flow": flow_seconds / seconds,
        "seconds": seconds,
        "balance": float(results.figures["Mass balance error"]),
    }
