"""What a run shows in Prefect's UI beside its tasks: progress, pictures, key figures and links."""

import base64
import logging
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from queue import SimpleQueue
from types import TracebackType
from typing import Any, Self
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate
from prefect.context import TaskRunContext

from updip.report.templating import format_figure

_LONGEST_FLUSH_SECONDS = 30


class Artifacts:
    """Sends from a thread of its own, so that a slow or dead server neither delays nor fails the computing."""

    def __init__(self, client: SyncPrefectClient, flow_run: UUID, study: str) -> None:
        self._client = client
        self._flow_run = flow_run
        self._study = study
        self._pending: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        self._sender = threading.Thread(target=self._send, daemon=True)
        self._bars: dict[str, UUID] = {}

    def __enter__(self) -> Self:
        self._sender.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, trace: TracebackType | None) -> None:
        self._pending.put(None)
        self._sender.join(_LONGEST_FLUSH_SECONDS)

    def link(self, name: str, address: str, description: str) -> None:
        """Show a link to an address."""
        self._add(name, "markdown", f"[{name}]({address})", description)

    def summary(self, name: str, figures: Mapping[str, Any], warnings: Sequence[str], task: UUID | None = None) -> None:
        """Show a table of key figures, and under it the warnings."""
        rows = [f"| {_text(label)} | {_text(format_figure(value))} |" for label, value in figures.items()]
        table = ["| Figure | Value |", "|---|---|", *rows] if rows else []
        lines = [*table, *(f"\n**Warning:** {_text(warning)}" for warning in warnings)]
        self._add(name, "markdown", "\n".join(lines), f"Key figures of {name}", task)

    def picture(self, name: str, caption: str, png: bytes, task: UUID) -> None:
        """Show a PNG image. It is embedded, since the UI can reach no file."""
        self._add(name, "image", f"data:image/png;base64,{base64.b64encode(png).decode()}", _text(caption), task)

    def progress(self, stage: str, text: str, share: float) -> None:
        """Move the bar of the stage whose task calls this."""
        context = TaskRunContext.get()
        task = context.task_run.id if context else None
        first = self._artifact(f"{stage} progress", "progress", 100.0 * share, text, task)

        def send() -> None:
            if stage in self._bars:
                self._client.update_artifact(self._bars[stage], ArtifactUpdate(data=first.data, description=text))
            else:
                self._bars[stage] = self._client.create_artifact(first).id

        self._pending.put(send)

    def _add(self, name: str, kind: str, data: str, description: str, task: UUID | None = None) -> None:
        self._pending.put(lambda: self._client.create_artifact(self._artifact(name, kind, data, description, task)))

    def _artifact(self, name: str, kind: str, data: Any, description: str, task: UUID | None) -> ArtifactCreate:
        # Under one key, the UI lists an artifact's versions from run to run.
        key = re.sub("[^a-z0-9]+", "-", f"{self._study} {name}".lower()).strip("-")
        return ArtifactCreate(
            key=key, type=kind, data=data, description=description, flow_run_id=self._flow_run, task_run_id=task
        )

    def _send(self) -> None:
        while send := self._pending.get():
            try:
                send()
            except Exception as error:
                logging.getLogger("prefect.artifacts").warning("An artifact did not reach the server: %s", error)


def _text(text: str) -> str:
    """Escape text, so that names from the user's files do not become Markdown."""
    return re.sub(r"([\\`*_\[\]<>|])", r"\\\1", " ".join(text.split()))
