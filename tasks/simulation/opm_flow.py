"""Running a deck with OPM Flow, and judging whether to believe the result."""

import os
import re
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from updip.formats.decks.keywords import SECTIONS, entry_of
from updip.formats.eclipse.summary import read_summary, summary_start
from updip.numerics.errors import InputError
from updip.tasks.simulation.flow_program import ALONE, PACKAGE, find_flow, flow_command

_CLOSURE = re.compile(
    r"^.*\bwell\b.*\b(?:will be|is being|was|is) (?:shut|stopped|closed)\b.*$", re.IGNORECASE | re.MULTILINE
)
_IGNORED = re.compile(r"^  (\w+): (keyword not supported|invalid value.*)\n  In file: (.*)$", re.MULTILINE)
_QUOTED_CHARACTERS = 500


class FlowError(RuntimeError):
    """OPM Flow failed, or gave a result that cannot be trusted."""


class FlowRefusalError(FlowError):
    """OPM Flow did not accept the deck."""


class FlowRun(NamedTuple):
    """What a run of OPM Flow gave."""

    summary: xr.DataArray
    """The vectors, in the deck's units."""
    closures: list[str]
    """What Flow said about the wells that it closed."""
    ignored: list[str]
    """What it said about the keywords and items that it ignored, unless those change no result."""


def run_flow(deck: Path, minutes: float, *options: str, origins: Mapping[int, str] | None = None) -> FlowRun:
    """Run a deck. Flow's files go beside it.

    `origins` has the place in the user's own files of the deck's lines, which messages then name.
    """
    if find_flow() == PACKAGE:
        _check_has_three_phases(deck)
    status, log = _execute(deck, minutes, options)
    log = _with_origins(log, deck, origins or {})
    days = re.findall(r"at day ([\d.e+]+)/", log)
    when = f"on day {days[-1]}" if days else "before its first step"
    if status is None:
        raise FlowError(f"OPM Flow was stopped {when}, at its time limit of {minutes:g} minutes.")
    if status != 0:
        message = f"OPM Flow failed {when}: {_complaint(log)}"
        was_killed = status < 0
        if days or was_killed:
            raise FlowError(message)
        raise FlowRefusalError(message)
    try:
        summary = read_summary(deck.with_suffix(".SMSPEC"))
    except InputError as error:
        raise FlowError(f"OPM Flow left no results that can be read: {error}") from None
    closures = list(dict.fromkeys(" ".join(line.split()) for line in _CLOSURE.findall(log)))
    _check_results(summary, closures)
    return FlowRun(summary, [f"OPM Flow says: {line}" for line in closures], _ignored(log))


def _check_has_three_phases(deck: Path) -> None:
    """The package aborts on any other deck, without a word."""
    declared = set(re.findall(r"^\s*(OIL|WATER|GAS)\s*(?:--.*)?$", deck.read_text(errors="replace"), re.MULTILINE))
    if len(declared) < 3:
        raise FlowRefusalError(f"The package {PACKAGE} runs only decks of three phases. Install the program `flow`.")


def _with_origins(log: str, deck: Path, origins: Mapping[int, str]) -> str:
    place = re.compile(rf"\S*{re.escape(deck.name)},? line (\d+)")
    return place.sub(lambda found: origins.get(int(found[1]), found[0]), log)


def _ignored(log: str) -> list[str]:
    warnings = []
    for keyword, problem, place in _IGNORED.findall(log):
        entries = [entry for section in SECTIONS if (entry := entry_of(keyword, section))]
        if not (entries and all(entry.use == "harmless" for entry in entries)):
            warnings.append(f"{place}: OPM Flow ignores {keyword}, in whole or in part ({problem}).")
    return list(dict.fromkeys(warnings))


def _execute(deck: Path, minutes: float, options: Sequence[str]) -> tuple[int | None, str]:
    """Return the program's exit status, which is None if it ran out of time, and all that it printed."""
    log = deck.with_suffix(".log")
    command = [*flow_command(), deck.name, "--threads-per-process=1", *options]
    with log.open("wb") as file:
        try:
            status = subprocess.run(
                command,
                cwd=deck.parent,
                env=os.environ | ALONE,
                stdout=file,
                stderr=subprocess.STDOUT,
                timeout=60 * minutes,
            ).returncode
        except subprocess.TimeoutExpired:
            status = None
    return status, log.read_text(errors="replace")


def _complaint(log: str) -> str:
    """Quote the log from its first error on, or else its end."""
    error = re.search(r"^\s*(?:Error|Program threw|Unsupported|Failed to)", log, re.MULTILINE)
    excerpt = log[error.start() :][:_QUOTED_CHARACTERS] if error else log[-_QUOTED_CHARACTERS:]
    return " ".join(excerpt.split())


def _check_results(summary: xr.DataArray, closures: list[str]) -> None:
    """Flow shuts a well that it cannot solve, and then ends as if all were well."""
    if not np.isfinite(summary.values).all():
        raise FlowError("OPM Flow ended without an error, but some of its results are not numbers.")
    is_well_rate = [bool(re.match(r"W[OWG][PI]R:", name)) for name in summary["vector"].values.tolist()]
    rates = summary.values[:, is_well_rate]
    flowing = np.flatnonzero(rates.any(axis=1))
    if closures and not rates[-1].any():
        since = summary["date"].values[flowing[-1]] if flowing.size else summary_start(summary).to_datetime64()
        raise FlowError(
            f"OPM Flow ended without an error, but it shut every well: none flows after "
            f"{since.astype('datetime64[D]')}. Its results are not used. It says: {' '.join(closures[:3])}"
        )
    if rates.size and not flowing.size:
        raise FlowError("OPM Flow ended without an error, but every well was shut or stopped throughout.")
