"""Running a deck with OPM Flow, and judging whether to believe the result."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import xarray as xr

from updip.formats.eclipse.summary import read_summary
from updip.numerics.errors import InputError

# One thread, as each member has one core; and no MPI daemon, which would listen on the network.
_ALONE = {"OMP_NUM_THREADS": "1", "OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_btl": "self"}
_CLOSURE = re.compile(
    r"^.*\bwell\b.*\b(?:will be|is being|was|is) (?:shut|stopped|closed)\b.*$", re.IGNORECASE | re.MULTILINE
)


class FlowError(RuntimeError):
    """OPM Flow failed, or gave a result that cannot be trusted."""


class FlowRefusalError(FlowError):
    """It did not accept the deck."""


def find_flow() -> str:
    if not (program := shutil.which("flow")):
        raise InputError("OPM Flow's program `flow` is not on the PATH. On Debian, install libopm-simulators-bin.")
    return program


def flow_version() -> str:
    done = subprocess.run(
        [find_flow(), "--version"], capture_output=True, text=True, env=os.environ | _ALONE, timeout=60
    )
    return done.stdout.strip()


def run_flow(deck: Path, minutes: float, *options: str) -> tuple[xr.DataArray, list[str]]:
    """Its summary in the deck's units, and what it said about wells that it closed. Its files go beside the deck."""
    log, command = deck.with_suffix(".log"), [find_flow(), deck.name, "--threads-per-process=1", *options]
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
    text = log.read_text(errors="replace")
    days = re.findall(r"at day ([\d.e+]+)/", text)
    when = f"on day {days[-1]}" if days else "before its first step"
    if status is None:
        raise FlowError(f"OPM Flow was stopped {when}, at its time limit of {minutes:g} minutes.")
    if status != 0:
        raise (FlowError if days or status < 0 else FlowRefusalError)(f"OPM Flow failed {when}: {_complaint(text)}")
    try:
        summary = read_summary(deck.with_suffix(".SMSPEC"))
    except InputError as error:
        raise FlowError(f"OPM Flow left no results that can be read: {error}") from None
    closures = list({" ".join(line.split()): None for line in _CLOSURE.findall(text)})
    _check(summary, closures)
    return summary, [f"OPM Flow says: {line}" for line in closures]


def _complaint(log: str) -> str:
    found = re.search(r"^\s*(?:Error|Program threw|Unsupported|Failed to)", log, re.MULTILINE)
    return " ".join((log[found.start() :][:500] if found else log[-500:]).split())


def _check(summary: xr.DataArray, closures: list[str]) -> None:
    names = summary["vector"].values.tolist()
    rates = summary.values[:, [bool(re.match(r"W[OWG][PI]R:", name)) for name in names]]
    if not np.isfinite(summary.values).all():
        raise FlowError("OPM Flow ended without an error, but some of its results are not numbers.")
    flowing = np.flatnonzero(rates.any(axis=1))
    if closures and not rates[-1].any():
        since = summary["date"].values[flowing[-1]] if flowing.size else summary.attrs["start"].to_datetime64()
        raise FlowError(
            f"OPM Flow ended without an error, but it shut every well: none flows after "
            f"{since.astype('datetime64[D]')}. Its results are not used. It says: {' '.join(closures[:3])}"
        )
    if rates.size and not flowing.size:
        raise FlowError("OPM Flow ended without an error, but every well was shut or stopped throughout.")
