"""The pictures of a stage, cached apart from it so that a change to a drawing recomputes no science."""

import json
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, Self

from updip.numerics.fingerprint import code_fingerprint
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.job import Job
from updip.tasks.runtime.store.entries import Entry
from updip.tasks.runtime.store.keys import key_of

_DRAWING = threading.Lock()
"""Matplotlib is not safe under the threads of one worker."""


@dataclass(frozen=True)
class Drawing:
    """All that a worker needs in order to draw the result of a stage."""

    stage: str
    module: str
    """The name of the module whose `pictures` and `views` functions draw it."""
    subject: str
    """The key of the result."""
    sources: Mapping[str, Source]
    """The datasets of the stage, and of all the stages that it depends on."""
    entry: Entry
    """Where the pictures belong."""

    @classmethod
    def of(cls, job: Job, jobs: Mapping[str, Job]) -> Self:
        """Prepare the drawing of a finished job. `jobs` holds it and those before it, in order."""
        lineage = {job.stage.name}
        for name, other in reversed(list(jobs.items())):
            if name in lineage:
                lineage.update(other.upstream)
        sources: dict[str, Source] = {}
        for name, other in jobs.items():
            if name in lineage:
                sources.update(other.result.sources())
        return cls(job.stage.name, job.stage.pictures_module, job.result.key, sources, pictures_entry(job))

    def make(self) -> None:
        """Render the pictures, unless the store has them."""
        with _DRAWING:
            self.entry.ensure(self._build)

    def _build(self, folder: Path) -> dict[str, Any]:
        module = import_module(self.module)
        data = {name: source.open() for name, source in self.sources.items()}
        pictures = module.pictures(data)
        for number, picture in enumerate(pictures):
            (folder / f"{number}.png").write_bytes(picture.png())
        views = module.views(data) if hasattr(module, "views") else []
        (folder / "views.json").write_text(json.dumps(views))
        return {"stage": self.stage, "subject": self.subject, "captions": [picture.caption for picture in pictures]}


def pictures_entry(job: Job) -> Entry:
    """Say where the pictures of a job's result belong."""
    return job.store.entry("pictures", key_of(job.result.key, code_fingerprint(job.stage.pictures_module)))


def read_pictures(entry: Entry) -> list[tuple[str, bytes]]:
    """Read each caption with its PNG image. There are none if they were not drawn."""
    if not entry.is_complete():
        return []
    captions = entry.manifest()["captions"]
    return [(caption, (entry.path / f"{number}.png").read_bytes()) for number, caption in enumerate(captions)]


def read_views(entry: Entry) -> list[dict[str, Any]]:
    """Read the pictures that the reader of the report can step through or turn."""
    path = entry.path / "views.json"
    if not (path.exists() and entry.is_complete()):
        return []
    return list(json.loads(path.read_text()))
