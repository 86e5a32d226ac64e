"""Driving Updip from outside, as a user does: its commands, its server and its files. The benchmarks use this too."""

import hashlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

BIN = Path(sys.executable).parent
UPDIP = str(BIN / "updip")
FOLDERS = ("deployments", "tools", "flows", "tasks", "report", "formats", "datasets", "numerics")
DEMO_STAGES = [
    *("import_seismic", "import_wells", "import_production", "precondition", "attributes", "ant_tracking"),
    *("fault_displacement", "extrema", "well_tie", "fault_analysis", "rock_physics"),
    *("zone", "screening", "inversion", "gridding", "volumes", "upscaling", "simulation", "history_matching"),
    "matched_volumes",
]
FINAL = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")


def updip(*arguments, status=0, **options):
    done = subprocess.run([UPDIP, *map(str, arguments)], capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def eventually(question, seconds=240):
    """The first true answer. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (answer := question()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.3)
    return answer


def stages(folder):
    return {stage["name"]: stage for stage in json.loads((folder / "results/run.json").read_text())["stages"]}


def named(folder, status):
    return [name for name, stage in stages(folder).items() if stage["status"] == status]


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).digest() for path in files}


def numbers(folder):
    """Every byte of a study's datasets and forecast."""
    found = {name: digest for name, digest in contents(folder / "results").items() if ".zarr/" in name}
    # A worker that is killed while it writes a chunk leaves the draft, which no reader sees.
    found = {name: digest for name, digest in found.items() if not name.endswith(".partial")}
    return found | {"forecast": (folder / "results/forecast.csv").read_text()}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def survivors(processes, seconds=60):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    with suppress(AssertionError):
        eventually(lambda: not any(map(alive, processes)), seconds)
    return list(filter(alive, processes))


def descendants(process, word=""):
    """Those with the word in their command line."""
    found = []
    for child in process.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            found += [child] * (word in " ".join(child.cmdline()))
    return found


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


@contextmanager
def started(*command, **options):
    """A process that is killed with its descendants when the block ends."""
    # Tests started in a shell's background ignore Ctrl-C, which a child inherits unless there is a handler.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    process = psutil.Popen(list(map(str, command)), text=True, **options)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            kill([*descendants(process), process])
        process.wait()


class Api:
    """The few calls to a Prefect server that the tests make."""

    def __init__(self, address, auth=None):
        self.address = address.removesuffix("/api")
        self.http = httpx.Client(base_url=f"{self.address}/api/", auth=auth, timeout=120)

    def post(self, path, **body):
        return self.http.post(path, json=body).raise_for_status().json()

    def get(self, path):
        return self.http.get(path).raise_for_status().json()

    def deployment(self, name):
        return self.get(f"deployments/name/{name}")

    def trigger(self, name, **parameters):
        return self.post(f"deployments/{self.deployment(name)['id']}/create_flow_run", parameters=parameters)["id"]

    def runs(self, **conditions):
        return self.post("flow_runs/filter", flow_runs=conditions, sort="EXPECTED_START_TIME_DESC")

    def state(self, run):
        return self.get(f"flow_runs/{run}")["state"]

    def set_state(self, run, kind):
        self.post(f"flow_runs/{run}/set_state", state={"type": kind})

    def outcome(self, run):
        def ended():
            with suppress(httpx.TransportError):  # The server may be restarting.
                return (state := self.state(run))["type"] in FINAL and state

        return eventually(ended, 900)

    def of_run(self, kind, run):
        """Its `task_runs` or `artifacts`."""
        return self.post(f"{kind}/filter", flow_runs={"id": {"any_": [run]}})

    def log(self, run):
        pages = [self.post("logs/filter", logs={"flow_run_id": {"any_": [run]}}, offset=n) for n in (0, 200)]
        return "\n".join(line["message"] for page in pages for line in page)


class Serving(Api):
    """`updip serve` in a folder, with a Prefect home of its own there."""

    def __init__(self, folder, command=UPDIP, **environment):
        self.folder, self.command, self.port, self.process = folder, command, free_port(), None
        self.environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
        self.environment |= {"PREFECT_HOME": str(folder / "prefect"), **environment}
        password = environment.get("PREFECT_SERVER_API_AUTH_STRING")
        super().__init__(f"http://127.0.0.1:{self.port}", password and tuple(password.split(":")))

    @property
    def output(self):
        return (self.folder / "serve.log").read_text()

    def start(self, *studies):
        with (self.folder / "serve.log").open("w") as log:
            command = [self.command, "serve", "--port", str(self.port), *studies]
            self.process = psutil.Popen(command, cwd=self.folder, env=self.environment, stdout=log, stderr=log)
        eventually(lambda: f"serving at {self.address}\n" in self.output or self.process.poll() is not None)
        assert self.process.poll() is None, self.output
        return self

    def stop(self):
        """Ask it to stop, and give its exit status and the processes that it left."""
        children = descendants(self.process)
        self.process.terminate()
        return self.process.wait(120), survivors(children)

    def kill(self):
        with suppress(psutil.NoSuchProcess):
            kill([self.process, *descendants(self.process)])
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
