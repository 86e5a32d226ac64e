"""What the commands do. Each returns its exit status."""

import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from updip.deployments.local_server import ServerError, prefect_server
from updip.deployments.progress import console, show_progress
from updip.numerics.errors import InputError

if TYPE_CHECKING:
    from updip.flows.study import Study

SUCCESS, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def run_demo(out: Path, seed: int, small: bool, workers: int | None, cluster: str | None) -> int:
    def prepare() -> "Study":
        from updip.flows.demo_field import ensure_demo
        from updip.flows.preflight import check_output_folder
        from updip.flows.study_file import load_study

        check_output_folder(out)
        console.print(f"Preparing the demonstration field in {out}; simulating its history can take a minute")
        return load_study(ensure_demo(out, seed, small))

    return _launch(prepare, out, None, workers, cluster)


def run_file(
    path: Path, out: Path, until: str | None, overrides: Sequence[str], workers: int | None, cluster: str | None
) -> int:
    def prepare() -> "Study":
        from updip.flows.study_file import load_study

        return load_study(path, overrides)

    return _launch(prepare, out, until, workers, cluster)


def run_cube(cube: Path, out: Path, overrides: Sequence[str], workers: int | None, cluster: str | None) -> int:
    def prepare() -> "Study":
        from updip.flows.study_file import build_study

        if not cube.is_file():
            raise InputError(f"{cube}: there is no such file. Give the path of a SEG-Y cube.")
        return build_study({"name": cube.stem[:100], "seismic": {"path": cube}}, overrides, str(cube), Path.cwd())

    return _launch(prepare, out, "extrema", workers, cluster)


def _launch(
    prepare: Callable[[], "Study"], out: Path, until: str | None, workers: int | None, cluster: str | None
) -> int:
    # The command reports progress and errors itself. Prefect's own log still goes to its server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_INTERNAL_LOGGING_LEVEL", "CRITICAL")
    try:
        if workers and cluster:
            raise InputError("--workers sizes a local cluster and --cluster names another. Give one of them.")
        with prefect_server() as wait_for_server:
            from updip.flows.preflight import check_study

            study = prepare()
            check_study(study, out, until)
            console.print(f"Running {study.name}")
            from updip.flows import StageFailedError, run_study

            wait_for_server()
            try:
                with show_progress():
                    flow = run_study.with_options(flow_run_name=lambda: study.name)
                    _summarise(flow(study, out, until=until, workers=workers, cluster=cluster))
            except StageFailedError as error:
                console.print(str(error))
                return FAILED
    except InputError as error:
        console.print(f"Error: {error}")
        return BAD_INPUT
    except (OSError, ServerError) as error:
        console.print(f"Error: {error}")
        return FAILED
    except KeyboardInterrupt:
        console.print("Interrupted. What finished is kept, and the same command resumes.")
        return INTERRUPTED
    return SUCCESS


def _summarise(results: Path) -> None:
    for stage in json.loads((results / "run.json").read_text(encoding="utf-8"))["stages"]:
        lost = [f"{each['name']} failed: {each['cause']}" for each in stage["failed_members"]]
        for warning in (*stage.get("warnings", ()), *lost):
            console.print(f"Warning ({stage['name']}): {warning}")
    print(f"Results: {results}\nReport:  {results / 'report.html'}")
