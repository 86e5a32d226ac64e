"""The pictures of a stage, cached apart from it so that a change to a drawing recomputes no science."""

import json
import threading
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from updip.numerics.fingerprint import code_fingerprint
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Job
from updip.tasks.runtime.store.entries import Entry
from updip.tasks.runtime.store.keys import key_of

_DRAWING = threading.Lock()
"""Matplotlib is not safe under the threads of one worker."""


def pictures_entry(job: Job) -> Entry:
    """Where the pictures of a job's result belong."""
    return job.store.entry("pictures", key_of(job.result.key, code_fingerprint(job.stage.pictures_module)))


def draw_pictures(stage: str, module_name: str, subject: str, entry: Entry, sources: Mapping[str, Source]) -> None:
    """Render the pictures of a stage's entry, whose key is `subject`, from its datasets and those before it."""

    def build(folder: Path) -> dict[str, Any]:
        module, data = import_module(module_name), {name: each.open() for name, each in sources.items()}
        pictures = module.pictures(data)
        (folder / "views.json").write_text(json.dumps(module.views(data) if hasattr(module, "views") else []))
        for number, picture in enumerate(pictures):
            (folder / f"{number}.png").write_bytes(picture.png())
        return {"stage": stage, "subject": subject, "captions": [picture.caption for picture in pictures]}

    with _DRAWING:
        entry.ensure(build)


def read_pictures(entry: Entry) -> list[tuple[str, bytes]]:
    """Each caption with its PNG image; none if they were not drawn."""
    captions = entry.manifest()["captions"] if entry.is_complete() else []
    return [(caption, (entry.path / f"{number}.png").read_bytes()) for number, caption in enumerate(captions)]


def read_views(entry: Entry) -> list[dict[str, Any]]:
    """Those that the reader can step through or turn."""
    path = entry.path / "views.json"
    return list(json.loads(path.read_text())) if path.exists() and entry.is_complete() else []
