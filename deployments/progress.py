"""Showing a run's progress: a line for each finished stage, and on a terminal a live one for each running stage."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn

console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)


class _Display(logging.Handler):
    """Shows the records of the log `updip.progress`, whose extra fields say which stage speaks and how far it is."""

    def __init__(self, bars: Progress) -> None:
        super().__init__()
        self._bars = bars
        self._bar_by_stage: dict[str, TaskID] = {}

    def emit(self, record: logging.LogRecord) -> None:
        extra = vars(record)
        message = record.getMessage()
        if not extra.get("stage"):
            console.print(message)
        elif "status" in extra:
            self._show_end(extra["stage"], message, extra["seconds"])
        else:
            self._show_progress(extra["stage"], message, extra.get("done", 0), extra.get("total"))

    def _show_end(self, stage: str, status: str, seconds: float) -> None:
        if stage in self._bar_by_stage:
            self._bars.remove_task(self._bar_by_stage.pop(stage))
        duration = "" if status == "cached" else f" in {seconds:.1f} s"
        console.print(f"{stage:<18} {status}{duration}")

    def _show_progress(self, stage: str, message: str, done: int, total: int | None) -> None:
        count = f": {done} of {total}" if total else ""
        text = f"{stage:<18} {message}{count}"
        if stage not in self._bar_by_stage:
            self._bar_by_stage[stage] = self._bars.add_task(text, total=None)
        # A bar that reached its total would stop its clock, although the stage goes on.
        length = total + 1e-3 if total else None
        self._bars.update(self._bar_by_stage[stage], description=text, completed=done, total=length)
        # A log file gets each step once, and no line for each member.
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
