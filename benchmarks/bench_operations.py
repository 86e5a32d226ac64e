"""Operating Updip through its server: the cost of a fan-out and of a rerun, and whether results survive kills."""

import json
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
sys.path.insert(0, str(FOLDER.parent / "tests" / "support"))

from driving import FINAL, Serving, descendants, eventually, kill, numbers, updip  # noqa: E402
from updip.flows.demonstration.field import ensure_demo  # noqa: E402

KILLS = 20
VICTIMS = {"worker": "multiprocessing.spawn", "flow process": "prefect.engine", "server": "server_process"}
"""Each by a word in its command line."""


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder, Serving(Path(folder)).start() as server:
        return {
            **busy_shares(server),
            "cached_rerun_seconds": cached_rerun_seconds(server),
            "faults_survived_share": faults_survived_share(server),
        }


def busy_shares(server: Serving) -> dict[str, float]:
    (server.folder / "busy").mkdir()
    command = sys.executable, FOLDER / "busy_stage.py", server.folder / "busy"
    return json.loads(
        subprocess.run(command, env=server.environment, capture_output=True, text=True, check=True).stdout
    )


def cached_rerun_seconds(server: Serving) -> float:
    seconds = []
    for _ in range(4):
        started = time.perf_counter()
        updip("demo", "--out", server.folder / "demo", env=server.environment)
        seconds.append(time.perf_counter() - started)
    print(f"first run and reruns, s: {[round(value, 1) for value in seconds]}", file=sys.stderr)
    return statistics.median(seconds[1:])


def faults_survived_share(server: Serving) -> float:
    field = ensure_demo(server.folder / "field", seed=1, small=True).parent
    undisturbed = shutil.copytree(field, server.folder / "undisturbed")
    server.outcome(_start(server, undisturbed))
    moments, expected, survived = _entries(undisturbed), numbers(undisturbed), 0
    for seed in range(KILLS):
        folder, victim = server.folder / f"kill {seed}", list(VICTIMS)[seed % len(VICTIMS)]
        states = _disturb(server, shutil.copytree(field, folder), victim, moments, random.Random(seed))
        same = states[-1] == "Completed" and numbers(folder) == expected
        print(f"{victim} killed: {', then '.join(states)}; {'the same' if same else 'OTHER'} numbers", file=sys.stderr)
        survived += same
    return survived / KILLS


def _start(server: Serving, folder: Path) -> str:
    return server.trigger("study/any", study=str(folder / "study.toml"), workers=2)


def _entries(folder: Path) -> int:
    """Finished stages and pieces, which are the clock of a run."""
    return sum(path.parts[-2] not in ("prefect", "pictures") for path in folder.glob("store/[!.]*/[!.]*"))


def _disturb(server: Serving, folder: Path, victim: str, moments: int, chance: random.Random) -> list[str]:
    """Kill during a run, retry it once unless it completes by itself, and give the states in which it ended."""
    run, moment = _start(server, folder), chance.randrange(1, moments - 3)
    eventually(lambda: _entries(folder) >= moment)
    time.sleep(chance.uniform(0, 0.5))
    if server.state(run)["type"] in FINAL:
        sys.exit("The run ended before its kill.")
    kill([chance.choice(descendants(server.process, VICTIMS[victim]))])
    states = [server.outcome(run)["name"]]
    if states != ["Completed"]:
        server.set_state(run, "SCHEDULED")
        states.append(server.outcome(run)["name"])
    return states
