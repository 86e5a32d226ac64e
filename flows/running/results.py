"""Publishing a run in `results/`, which always describes one state of the study."""

import json
import shutil
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from updip.datasets.typed import Datasets
from updip.flows.running.results_folder import count_files, swap_results
from updip.flows.running.stage_run import StageRun
from updip.flows.study.model import Study
from updip.flows.workflow import STAGES
from updip.formats.forecast_csv import write_forecast
from updip.numerics.errors import InputError
from updip.report.headline import Forecast, volume_rows
from updip.report.page import Report, Section
from updip.report.truth_scores import score_against_truth
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.job import Job
from updip.tasks.runtime.parameters import input_files
from updip.tasks.runtime.pictures import pictures_entry, read_pictures, read_views
from updip.tasks.runtime.store.entries import FORMAT_VERSION, Entry, Store, link_tree
from updip.tasks.runtime.store.keys import file_digest


def publish(study: Study, jobs: Mapping[str, Job], runs: Sequence[StageRun], out: Path) -> Path:
    """Write every result that the store holds for the study as it is now, and return the folder.

    Results of an earlier state that this run did not replace move to `outdated/`: left beside the new ones, they
    would pass for current. Files that Updip did not write are left alone.
    """
    current = {name: job for name, job in jobs.items() if job.result.is_complete()}
    results = out / "results"
    staging = out / "store" / ".results"
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)
    try:
        names = _write(study, current, runs, jobs, staging)
        swap_results(staging, results, names)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return results


def published_entries(out: Path) -> dict[str, Entry]:
    """Find the entry behind each stage of `results/`."""
    path = out / "results" / "run.json"
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer Updip. Upgrade, or choose another output folder.")
        stages = [stage for stage in record["stages"] if "key" in stage]
        return {stage["name"]: Store(out / "store").entry(stage["name"], stage["key"]) for stage in stages}
    except FileNotFoundError:
        return {}
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged. Delete it and run the study, which writes it anew.") from None


def _write(
    study: Study, current: Mapping[str, Job], runs: Sequence[StageRun], planned: Collection[str], folder: Path
) -> list[str]:
    """Write the results of the `current` jobs into a folder, and name them."""
    sources: dict[str, Source] = {}
    for job in current.values():
        sources.update(job.result.sources())
    for name, source in sources.items():
        link_tree(source.path, folder / f"{name}.zarr")

    data = {name: source.open() for name, source in sources.items()}
    for job in current.values():
        for name, write in job.stage.result_files.items():
            write(folder / name, data)
    forecast = _forecast(planned, data)
    if forecast is not None:
        write_forecast(folder / "forecast.csv", forecast)
    sections = [_section(run, current.get(run.name), run.name in planned) for run in runs]
    (folder / "report.html").write_text(_report(study, sections, data, forecast), encoding="utf-8")

    names = sorted(path.name for path in folder.iterdir())
    record = {
        "format_version": FORMAT_VERSION,
        "name": study.name,
        "results": names,
        "files": {name: count_files(folder / name) for name in names if name.endswith(".zarr")},
        "stages": [_stage_record(run, current.get(run.name)) for run in runs],
    }
    (folder / "run.json").write_text(json.dumps(record, indent=1), encoding="utf-8")
    return names


def _forecast(planned: Collection[str], data: Datasets) -> xr.Dataset | None:
    """Give the forecast of the last stage that makes one. While that is pending, no earlier one stands in for it."""
    for name, stage in reversed(STAGES.items()):
        if name in planned and stage.forecast:
            return data.get(stage.forecast)
    return None


def _stage_record(run: StageRun, job: Job | None) -> dict[str, Any]:
    record: dict[str, Any] = {"name": run.name, "status": run.status, "seconds": round(run.seconds, 2)}
    record["failed_members"] = [{"name": name, "cause": cause} for name, cause in run.failed_members.items()]
    if run.error:
        record |= {"error": run.cause, "traceback": run.traceback}
    if job:
        manifest = job.result.manifest()
        record |= {name: manifest[name] for name in ("key", "figures", "warnings", "derived")}
    return record


def _section(run: StageRun, job: Job | None, is_planned: bool) -> Section:
    manifest = job.result.manifest() if job else {}
    lost = run.failed_members or manifest.get("failed_members", {})
    warnings = [*manifest.get("warnings", ()), *(f"{name} failed: {why}" for name, why in lost.items())]
    if run.picture_error:
        warnings.append(f"Its pictures could not be drawn: {run.picture_error}")
    return Section(
        name=run.name,
        status="cached" if job and run.status == "skipped" else run.status,
        error=run.cause if run.error else None,
        purpose=STAGES[run.name].purpose if is_planned else "",
        figures=manifest.get("figures", {}),
        warnings=warnings,
        parameters=_values_used(job) if job else {},
        versions=manifest.get("versions", {}),
        pictures=read_pictures(pictures_entry(job)) if job else [],
        views=read_views(pictures_entry(job)) if job else [],
    )


def _values_used(job: Job) -> dict[str, Any]:
    """List a stage's parameters, with the values that it derived for those that the study left open.

    Files go by their names, since the page is handed on and a stored path may be that of another machine.
    """
    given = job.parameters.model_dump(mode="json")
    for key, path in input_files(job.parameters):
        *tables, last = (int(part) if part.isdecimal() else part for part in key.split("."))
        table: Any = given
        for name in tables:
            table = table[name]
        table[last] = path.name
    derived: dict[str, Any] = job.result.manifest()["derived"]
    return given | derived


def _report(study: Study, sections: list[Section], data: Datasets, forecast: xr.Dataset | None) -> str:
    inputs = {key: (path.name, file_digest(path)) for key, path in input_files(study) if key != "truth"}
    scores = score_against_truth(data, Source(study.truth).load()) if study.truth else []
    headline = None if forecast is None else Forecast.of(forecast, data)
    return Report(study.name, sections, inputs, study.seed, headline, volume_rows(data), scores).html()
