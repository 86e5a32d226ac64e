"""The time of a function, and the time and memory of a command."""

import os
import statistics
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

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
    """Wall minutes and peak GB of a command with two workers and a Prefect server of its own."""
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"} | dict(settings)
    started = time.perf_counter()
    peak = peak_bytes([Path(sys.executable).with_name("updip"), *arguments, "--workers", "2"], 0.2, env=environment)
    return (time.perf_counter() - started) / 60, peak / 1e9


def peak_bytes(command: Sequence[str | Path], every_seconds: float, **options: Any) -> int:
    """Run a command, and give the largest sum of its processes' resident sets. Shared libraries count once for each."""
    process, peak = psutil.Popen(command, **options), 0
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
        time.sleep(every_seconds)
    if process.returncode:
        sys.exit(f"{' '.join(map(str, command))} exited with status {process.returncode}")
    return peak
