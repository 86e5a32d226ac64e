"""The pictures of a stage, cached apart from it so that a change to a drawing recomputes no science."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from updip.numerics.fingerprint import code_fingerprint
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.keys import key_of
from updip.tasks.runtime.stage import Job
from updip.tasks.runtime.store import Entry


def pictures_entry(job: Job) -> Entry:
    """Where the pictures of a job's result belong."""
    return job.store.entry("pictures", key_of(job.entry.key, code_fingerprint(_module(job.stage.name))))


def draw_pictures(stage: str, entry: Entry, sources: Mapping[str, Source]) -> None:
    """Render a stage's pictures from its datasets and those of the stages before it."""

    def build(folder: Path) -> dict[str, Any]:
        pictures = import_module(_module(stage)).pictures({name: source.open() for name, source in sources.items()})
        for number, picture in enumerate(pictures):
            (folder / f"{number}.png").write_bytes(picture.png())
        return {"stage": stage, "captions": [picture.caption for picture in pictures]}

    entry.ensure(build)


def read_pictures(entry: Entry) -> list[tuple[str, bytes]]:
    """Each caption with its PNG image; none if they were not drawn."""
    captions = entry.manifest()["captions"] if entry.is_complete() else []
    return [(caption, (entry.path / f"{number}.png").read_bytes()) for number, caption in enumerate(captions)]


def _module(stage: str) -> str:
    return f"updip.report.stages.{stage}"
