"""`updip simulate`: one deck, with no server and no cache."""

import json
import logging
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

from updip.flows.running.results_folder import check_output_folder, swap_results
from updip.formats.notes import Notes
from updip.formats.tables.writing import write_csv
from updip.numerics.checks import check_positive
from updip.numerics.errors import InputError
from updip.numerics.simulation.model import ConvergenceError
from updip.report.page import Report, Section
from updip.report.simulation.deck_pictures import cell_picture, curve_pictures
from updip.tasks.runtime.datasets import write_dataset
from updip.tasks.runtime.faults import StageFailedError
from updip.tasks.runtime.store.entries import FORMAT_VERSION
from updip.tasks.runtime.store.keys import file_digest
from updip.tasks.simulation.deck_simulation import DeckResults, by_flow, by_updip
from updip.tasks.simulation.engines import METHODS, AnyMethod
from updip.tasks.simulation.opm_flow import FlowError

_STAGE = "simulate"
_progress = logging.getLogger("updip.progress")


def simulate_deck(
    deck: Path | str,
    out: Path | str,
    engine: str = "updip",
    method: str = "finite-volume",
    longest_step_days: float | None = None,
    step_scale: float = 1.0,
    time_limit_minutes: float = 1440,
) -> Path:
    """Write `summary.csv`, `report.html` and more into `out/results`, and return that folder."""
    started = time.perf_counter()
    deck = Path(deck)
    out = Path(out)
    _check(out, engine, method, step_scale)
    check_positive(longest_step_days=longest_step_days, step_scale=step_scale, time_limit_minutes=time_limit_minutes)

    settings = {"engine": engine, "method": method, "longest_step_days": longest_step_days, "step_scale": step_scale}
    notes = Notes()
    results = None
    stage: dict[str, Any] = {"name": _STAGE, "status": "computed"}
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out, prefix=".updip-") as staging:
        folder = Path(staging)
        try:
            _tell(0, None)
            if engine == "opm-flow":
                results = by_flow(deck, notes, longest_step_days, time_limit_minutes, folder)
            else:
                results = by_updip(deck, notes, cast(AnyMethod, method), longest_step_days, step_scale, _tell, folder)
            stage["figures"] = results.figures
        except (ConvergenceError, FlowError) as error:
            stage |= {"status": "failed", "error": str(error)}
            for path in folder.iterdir():
                if path.suffix != ".PRT":  # A part of the results must not pass for the whole.
                    path.unlink()
        stage |= {"seconds": round(time.perf_counter() - started, 2), **notes.as_attributes()}
        # A failed run is published too, so that the results of an earlier one do not pass for its own.
        _publish(deck, folder, stage, settings, results)
    if not results:
        raise StageFailedError(f"{deck}: {stage['error']}")
    _progress.info("computed", extra={"stage": _STAGE, "status": "computed", "seconds": stage["seconds"]})
    return out / "results"


def _publish(
    deck: Path, folder: Path, stage: dict[str, Any], settings: dict[str, Any], results: DeckResults | None
) -> None:
    """Complete a folder as a study of one stage would, given its record in `run.json`, and make it `results/`."""
    section = Section(
        _STAGE,
        stage["status"],
        stage.get("error"),
        figures=stage.get("figures", {}),
        warnings=stage["warnings"] + stage["assumed"],
        parameters=settings,
        versions={"updip": version("updip")},
        pictures=_write(folder, results) if results else [],
    )
    page = Report(deck.stem, [section], {"deck": (deck.name, file_digest(deck))}).html()
    (folder / "report.html").write_text(page, encoding="utf-8")

    names = sorted(path.name for path in folder.iterdir())
    record = {"format_version": FORMAT_VERSION, "name": deck.stem, "results": names, "stages": [stage]}
    (folder / "run.json").write_text(json.dumps(record, indent=1), encoding="utf-8")
    swap_results(folder, folder.parent / "results", names)


def _check(out: Path, engine: str, method: str, step_scale: float) -> None:
    if engine not in ("updip", "opm-flow"):
        raise InputError(f"--engine {engine}: choose updip or opm-flow.")
    if method not in METHODS:
        raise InputError(f"--method {method}: choose {' or '.join(METHODS)}.")
    if engine == "opm-flow" and (method != "finite-volume" or step_scale != 1):
        raise InputError("--method and --step-scale are for Updip's own engine. Leave them out.")
    check_output_folder(out)
    if (out / "store").is_dir():
        raise InputError(f"{out}: holds a study's results, which these would replace. Choose another --out.")


def _tell(day: int, days: int | None) -> None:
    _progress.info("days" if days else "starting", extra={"stage": _STAGE, "done": day, "total": days})


def _write(folder: Path, results: DeckResults) -> list[tuple[str, bytes]]:
    """Write the tables and the cells, and draw them."""
    write_csv(folder / "summary.csv", results.summary.reset_index(), "%.12g")
    pictures = curve_pictures(results.summary, lambda name: results.units.of_vector(name)[1])
    if results.cells is not None:
        write_dataset(results.cells, folder / "cells.zarr")
        if "time_of_flight" in results.cells:
            write_csv(folder / "allocation.csv", results.allocation.stack().rename("rate").reset_index())
        unit = "rb/day" if results.units.name == "FIELD" else "m³/day"
        pictures.append(cell_picture(results.cells, results.lines, results.allocation, unit))
    return [(each.caption, each.png()) for each in pictures]
