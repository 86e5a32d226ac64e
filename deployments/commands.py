"""What the commands on studies and their stores do.

Imports wait until they are needed, so that Prefect's server starts while Python is still loading the stages.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from updip.deployments.exit_status import command
from updip.deployments.local_server import prefect_server
from updip.deployments.progress import console, show_progress
from updip.deployments.server_process import ServerError
from updip.numerics.errors import InputError

if TYPE_CHECKING:
    from updip.flows.study.model import Study


@command
def run_demo(out: Path, seed: int, small: bool, workers: int | None, cluster: str | None) -> None:
    def prepare() -> "Study":
        from updip.flows.demonstration.field import ensure_demo
        from updip.flows.running.results_folder import check_output_folder
        from updip.flows.study.file import load_study

        check_output_folder(out)
        console.print(f"Preparing the demonstration field in {out}; simulating its history can take a minute")
        return load_study(ensure_demo(out, seed, small))

    _launch(prepare, out, None, workers, cluster)


@command
def run_file(
    path: Path, out: Path, until: str | None, overrides: Sequence[str], workers: int | None, cluster: str | None
) -> None:
    def prepare() -> "Study":
        from updip.flows.study.file import load_study

        return load_study(path, overrides)

    _launch(prepare, out, until, workers, cluster)


@command
def run_cube(cube: Path, out: Path, overrides: Sequence[str], workers: int | None, cluster: str | None) -> None:
    def prepare() -> "Study":
        from updip.flows.study.file import build_study

        if not cube.is_file():
            raise InputError(f"{cube}: there is no such file. Give the path of a SEG-Y cube.")
        return build_study({"name": cube.stem[:100], "seismic": {"path": cube}}, overrides, str(cube), Path.cwd())

    _launch(prepare, out, "interpretation", workers, cluster)


@command
def run_server(studies: Sequence[Path], host: str | None, port: int | None) -> None:
    from updip.deployments.serving import serve

    here = Path("study.toml")
    serve(studies or ([here] if here.is_file() else []), host, port)


@command
def show_status(path: Path, out: Path, until: str | None, overrides: Sequence[str]) -> None:
    from updip.flows.running.preflight import check_paths
    from updip.flows.running.status import study_status
    from updip.flows.study.file import load_study

    study = load_study(path, overrides)
    check_paths(study)
    for stage in study_status(study, out, until):
        verdict = "cached" if stage.cached else f"will run: {'; '.join(stage.reasons)}"
        print(f"{stage.name:<18} {verdict}")


@command
def clean_store(out: Path, dry_run: bool) -> None:
    from updip.flows.running.cleaning import clean
    from updip.tasks.runtime.store.lease import BusyError

    try:
        done = clean(out, dry_run)
    except BusyError as holder:
        print(f"Nothing was removed, since the store is in use by {holder}. Clean it when that has ended.")
        return
    verb = "Would remove" if dry_run else "Removed"
    print(f"{verb} {done.removed_entries} entries ({done.freed_bytes / 1e6:,.1f} MB), and kept {done.kept_entries}.")


def _launch(
    prepare: Callable[[], "Study"], out: Path, until: str | None, workers: int | None, cluster: str | None
) -> None:
    if workers and cluster:
        raise InputError("--workers sizes a local cluster and --cluster names another. Give one of them.")
    with flow_runner(workers, cluster) as run:
        from updip.flows.running.preflight import check_study

        study = prepare()
        check_study(study, out, until)
        console.print(f"Running {study.name}")
        with show_progress():
            _summarise(run(study, out, until))


@contextmanager
def flow_runner(workers: int | None, cluster: str | None) -> Iterator[Callable[["Study", Path, str | None], Path]]:
    """Give a function that runs a study as a flow. Prefect's server starts while the caller checks its input."""
    with prefect_server() as wait_for_server:

        def run(study: "Study", out: Path, until: str | None) -> Path:
            import httpx

            from updip.flows import run_study

            wait_for_server()
            try:
                return run_study(study, out, until=until, workers=workers, cluster=cluster)
            except httpx.HTTPError:
                raise ServerError(
                    "The Prefect server was lost. What finished is kept; run the command again."
                ) from None

        yield run


def _summarise(results: Path) -> None:
    for stage in json.loads((results / "run.json").read_text(encoding="utf-8"))["stages"]:
        lost = [f"{each['name']} failed: {each['cause']}" for each in stage["failed_members"]]
        for warning in (*stage.get("warnings", ()), *lost):
            console.print(f"Warning ({stage['name']}): {warning}")
    print(f"Results: {results}\nReport:  {results / 'report.html'}")
