"""Running a deck with OPM Flow, and judging whether to believe the result."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from updip.formats.eclipse.summary import read_summary, summary_start
from updip.numerics.errors import InputError

# One thread, as each member has one core; and no MPI daemon, which would listen on the network.
_ALONE = {"OMP_NUM_THREADS": "1", "OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_btl": "self"}
_CLOSURE = re.compile(
    r"^.*\bwell\b.*\b(?:will be|is being|was|is) (?:shut|stopped|closed)\b.*$", re.IGNORECASE | re.MULTILINE
)
_QUOTED_CHARACTERS = 500


class FlowError(RuntimeError):
    """OPM Flow failed, or gave a result that cannot be trusted."""


class FlowRefusalError(FlowError):
    """OPM Flow did not accept the deck."""


def find_flow() -> str:
    """Give the path of OPM Flow's program."""
    program = shutil.which("flow")
    if not program:
        raise InputError("OPM Flow's program `flow` is not on the PATH. On Debian, install libopm-simulators-bin.")
    return program


def flow_version() -> str:
    """Ask the installed OPM Flow for its name and version."""
    done = subprocess.run(
        [find_flow(), "--version"], capture_output=True, text=True, env=os.environ | _ALONE, timeout=60
    )
    return done.stdout.strip()


def run_flow(deck: Path, minutes: float, *options: str) -> tuple[xr.DataArray, list[str]]:
    """Run a deck, and return its summary in the deck's units with what Flow said about wells that it closed.

    Flow's files go beside the deck.
    """
    status, log = _execute(deck, minutes, options)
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
    return summary, [f"OPM Flow says: {line}" for line in closures]


def _execute(deck: Path, minutes: float, options: Sequence[str]) -> tuple[int | None, str]:
    """Return the program's exit status, which is None if it ran out of time, and all that it printed."""
    log = deck.with_suffix(".log")
    command = [find_flow(), deck.name, "--threads-per-process=1", *options]
    with log.open("wb") as file:
        try:
            status = subprocess.run(
                command,
                cwd=deck.parent,
                env=os.environ | _ALONE,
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
