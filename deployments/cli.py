"""The `updip` command. It imports the rest only once a command runs, so that help is quick."""

import atexit
import gc
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.toml")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="By default, the study file's folder.")]
Until = Annotated[str | None, typer.Option(metavar="STAGE", help="Only this stage and what it needs.")]
Workers = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Local worker processes. By default, one a core.")
]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A running Dask scheduler to use instead.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a study key. May be repeated.")
]


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"updip {version('updip')}")
        raise typer.Exit


@app.callback()
def _updip(
    _version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """From SEG-Y and wells to faults, horizons and a history-matched P90/P50/P10 forecast.

    Exit status: 0 for success, 2 for bad input, 1 for a failed stage.
    """


@app.command()
def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the field and its results go.")] = Path("updip-demo"),
    seed: Annotated[int, typer.Option(min=0, help="Each seed gives another field.")] = 1,
    small: Annotated[
        bool, typer.Option("--small", help="A quarter of the area and six members: a quick check.")
    ] = False,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Run a synthetic field from start to end.

    The field is written as ordinary files, and then run like any study.
    """
    from updip.deployments.commands import run_demo

    raise typer.Exit(run_demo(out, seed, small, workers, cluster))


@app.command()
def init(
    cube: Annotated[Path, typer.Argument(metavar="CUBE.sgy")],
    logs: Annotated[list[Path] | None, typer.Argument(metavar="[WELL.las ...]")] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The study file, or its folder.")] = Path("study.toml"),
    overrides: Overrides = None,
) -> None:
    """Write a commented study file, with values from the data."""
    from updip.deployments.file_commands import init_study

    raise typer.Exit(init_study(cube, logs or [], out, overrides or []))


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    as_json: Annotated[bool, typer.Option("--json", help="For programs.")] = False,
    kind: Annotated[
        str | None, typer.Option("--as", metavar="KIND", help="Such as checkshots, tops or horizon.")
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Say what Updip reads from a file, and what it assumed."""
    from updip.deployments.file_commands import show_file

    raise typer.Exit(show_file(file, as_json, kind, overrides or []))


@app.command()
def export(
    out: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that holds results/.")],
    result: Annotated[str, typer.Argument(metavar="RESULT", help="Such as chaos, horizons, faults, rock or forecast.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Its suffix chooses the format.")],
    member: Annotated[
        str | None, typer.Option(metavar="N", help="Only this member; for a deck also low, mid or high.")
    ] = None,
    horizon: Annotated[str | None, typer.Option(metavar="NAME", help="Only this horizon, by name or number.")] = None,
    scenario: Annotated[str | None, typer.Option(metavar="NAME", help="Only this scenario.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
) -> None:
    """Write a result in the format that the file's name implies."""
    from updip.deployments.file_commands import export_result

    raise typer.Exit(
        export_result(out, result, file, {"member": member, "horizon": horizon, "scenario": scenario}, force)
    )


@app.command()
def run(
    study: StudyFile,
    out: Out = None,
    until: Until = None,
    overrides: Overrides = None,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Run what is not cached. Running it again is how a failed run resumes."""
    from updip.deployments.commands import run_file

    raise typer.Exit(run_file(study, out or study.parent, until, overrides or [], workers, cluster))


@app.command()
def interpret(
    cube: Annotated[Path, typer.Argument(metavar="CUBE.sgy")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")],
    overrides: Overrides = None,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Find the faults and horizons of one cube, with no study file."""
    from updip.deployments.commands import run_cube

    raise typer.Exit(run_cube(cube, out, overrides or [], workers, cluster))


@app.command()
def simulate(
    deck: Annotated[Path, typer.Argument(metavar="CASE.DATA")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")],
    engine: Annotated[str, typer.Option(metavar="NAME", help="updip or opm-flow.")] = "updip",
    method: Annotated[
        str, typer.Option(metavar="NAME", help="finite-volume, streamline or fully-implicit.")
    ] = "finite-volume",
    longest_step_days: Annotated[
        float | None, typer.Option(min=1e-6, metavar="DAYS", help="By default 31, or 183 for streamlines.")
    ] = None,
    step_scale: Annotated[
        float, typer.Option(min=1e-3, max=10, metavar="FACTOR", help="0.5 halves every step, to test the answer.")
    ] = 1.0,
    time_limit_minutes: Annotated[float, typer.Option(min=1e-3, metavar="MINUTES", help="For OPM Flow.")] = 1440,
) -> None:
    """Simulate one Eclipse-style deck."""
    from updip.deployments.file_commands import run_deck

    raise typer.Exit(run_deck(deck, out, engine, method, longest_step_days, step_scale, time_limit_minutes))


@app.command()
def draw(
    image: Annotated[Path, typer.Argument(metavar="IMAGE.gslib")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the models go.")],
    size: Annotated[
        tuple[int, int, int] | None, typer.Option(metavar="NX NY NZ", help="In cells. By default, the image's.")
    ] = None,
    known: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A grid of the cells to keep, with -999 in all others.")
    ] = None,
    count: Annotated[int, typer.Option(min=1, max=10_000, metavar="N", help="How many models.")] = 3,
    seed: Annotated[int, typer.Option(min=0, help="Each seed gives other models.")] = 1,
) -> None:
    """Draw models from a training image.

    It may hold facies, or a continuous variable.
    """
    from updip.deployments.file_commands import draw_from_image

    raise typer.Exit(draw_from_image(image, out, size, known, count, seed))


@app.command()
def status(study: StudyFile, out: Out = None, until: Until = None, overrides: Overrides = None) -> None:
    """Say which stages are cached, and why each other one will run."""
    from updip.deployments.commands import show_status

    raise typer.Exit(show_status(study, out or study.parent, until, overrides or []))


@app.command()
def clean(
    study: Annotated[
        Path, typer.Argument(metavar="[STUDY.toml | DIR]", help="By default, this folder.", show_default=False)
    ] = Path(),
    out: Out = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would be freed.")] = False,
) -> None:
    """Free the store's entries that no result uses."""
    from updip.deployments.commands import clean_store

    raise typer.Exit(clean_store(out or (study.parent if study.is_file() else study), dry_run))


@app.command()
def serve(
    studies: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[STUDY.toml ...]", help="Each gets a deployment. By default this folder's study.toml."),
    ] = None,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="By default 127.0.0.1. Others need a password.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, metavar="N", help="By default 4200; 0 takes a free one.")
    ] = None,
) -> None:
    """Start Prefect's UI, and run what is triggered or scheduled.

    Each study that is named gets a deployment, with its schedules.
    """
    from updip.deployments.commands import run_server

    raise typer.Exit(run_server(studies or [], host, port))


def main() -> None:
    # Importing makes millions of objects that last. Searching them for garbage, also at exit, costs a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    app(prog_name="updip")
