"""The time of a function, and the time and memory of a command."""

import os
import statistics
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

import psutil


def cpu_seconds(*functions: Callable[[], object], rounds: int = 7) -> list[float]:
    """The median for each, after one call to compile it. They take turns, so that a slow spell hits all alike."""
    times = [[] for _ in functions]
    for _ in range(rounds + 1):
        for function, own in zip(functions, times, strict=True):
            started = time.process_time()
            function()
            own.append(time.process_time() - started)
    return [statistics.median(each[1:]) for each in times]


def run_updip(*arguments: str | Path, settings: Mapping[str, str]) -> tuple[float, float]:
    """Wall minutes and peak GB of a command with two workers and a Prefect server of its own.

    Memory is the sum of the resident sets, so libraries that the processes share count once for each.
    """
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"} | dict(settings)
    started, peak = time.perf_counter(), 0
    command = psutil.Popen([Path(sys.executable).with_name("updip"), *arguments, "--workers", "2"], env=environment)
    while command.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(each.memory_info().rss for each in (command, *command.children(recursive=True))))
        time.sleep(0.2)
    if command.returncode:
        sys.exit(f"updip {arguments[0]} exited with status {command.returncode}")
    return (time.perf_counter() - started) / 60, peak / 1e9
