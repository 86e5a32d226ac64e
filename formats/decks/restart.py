"""The file from which a run is restarted. It lies beside the UNRST file, and has the ending .UPDIP.

It is a zip archive. `deck.json` has the text of the run's SOLUTION and SCHEDULE sections, so that a restart needs no
wells, aquifers or equilibrium of its own. Each stored report step has `<step>.json` and `<step>/<array>.npy`.
"""

import json
import zipfile
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from updip.formats.decks.records import Record
from updip.numerics.simulation.black_oil.checkpoint import Checkpoint

RESTART_SUFFIX = ".UPDIP"
_VERSION = 1


@dataclass(frozen=True)
class History:
    """The sections that led to a run's states."""

    solution: str
    schedules: list[tuple[str, int | None]]
    """The text of each run's schedule, with the report step at which the next run took over."""

    def followed_by(self, schedule: str, is_repeated: bool) -> "History":
        """Add a later run's schedule, which replaces the earlier ones if it repeats them."""
        return History(self.solution, [*([] if is_repeated else self.schedules), (schedule, None)])


@dataclass(frozen=True)
class Restart:
    """Where a deck goes on from."""

    path: Path
    step: int
    history: History
    checkpoint: Checkpoint


class RestartFile(zipfile.ZipFile):
    """A file that is being written. It is whole once it is closed."""

    def __init__(self, path: Path, history: History) -> None:
        super().__init__(path, "w")
        self.writestr("deck.json", json.dumps({"version": _VERSION, **asdict(history)}), zipfile.ZIP_DEFLATED, 1)

    def add(self, step: int, checkpoint: Checkpoint) -> None:
        """Add a report step."""
        self.writestr(f"{step}.json", json.dumps(checkpoint.facts))
        for name, values in checkpoint.arrays.items():
            with self.open(f"{step}/{name}.npy", "w", force_zip64=True) as file:
                np.save(file, values)


def read_restart(record: Record, deck: Path) -> Restart:
    """Read the report step that RESTART names."""
    path = deck.parent / (record.text(1).replace("\\", "/") + RESTART_SUFFIX)
    step = record.whole(2, None, 1)
    if not path.is_file():
        raise record.keyword.unsupported(
            f"needs {path}. Updip restarts only from a run of its own fully implicit engine: make one with "
            "`updip simulate BASE.DATA --method fully-implicit --out base`, and name base/results/BASE here"
        )
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            steps = [name.removesuffix(".json") for name in names if name.endswith(".json") and name != "deck.json"]
            if str(step) not in steps:
                raise record.refuse(f"names report step {step}, and {path.name} has {', '.join(steps) or 'none'}")
            stored = json.loads(archive.read("deck.json"))
            arrays = {Path(name).stem: np.load(archive.open(name)) for name in names if name.startswith(f"{step}/")}
            checkpoint = Checkpoint(arrays, json.loads(archive.read(f"{step}.json")))
    except (zipfile.BadZipFile, KeyError):
        raise record.refuse(f"names {path}, which is damaged. Run the earlier deck again") from None
    if stored["version"] > _VERSION:
        raise record.refuse(f"names {path}, which a later Updip wrote. Upgrade Updip")
    schedules: list[tuple[str, int | None]] = [(text, min(until or step, step)) for text, until in stored["schedules"]]
    return Restart(path, step, History(stored["solution"], schedules), checkpoint)
