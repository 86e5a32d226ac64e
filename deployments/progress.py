"""Showing a run's progress: a line for each finished stage, and on a terminal a live one for each running stage."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn

console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)


class _Display(logging.Handler):
    def __init__(self, bars: Progress) -> None:
        super().__init__()
        self._bars, self._tasks = bars, dict[str, TaskID]()

    def emit(self, record: logging.LogRecord) -> None:
        extra, message = vars(record), record.getMessage()
        if not (stage := extra.get("stage")):
            console.print(message)
            return
        if "status" in extra:
            if stage in self._tasks:
                self._bars.remove_task(self._tasks.pop(stage))
            console.print(f"{stage:<18} {message}" + ("" if message == "cached" else f" in {extra['seconds']:.1f} s"))
            return
        done, total = extra.get("done", 0), extra.get("total")
        text = f"{stage:<18} {message}" + (f": {done} of {total}" if total else "")
        if stage not in self._tasks:
            self._tasks[stage] = self._bars.add_task(text, total=None)
        self._bars.update(self._tasks[stage], description=text, completed=done, total=total and total + 1e-3)
        if not console.is_terminal and done == (total or 0):
            console.print(text)


@contextmanager
def show_progress() -> Iterator[None]:
    """Display what the stages report while the block runs."""
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    logger = logging.getLogger("updip.progress")
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bars:
        display = _Display(bars)
        logger.setLevel(logging.INFO)
        logger.propagate = False
        logger.addHandler(display)
        try:
            yield
        finally:
            logger.removeHandler(display)
