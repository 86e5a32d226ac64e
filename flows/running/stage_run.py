"""What became of a stage in one run."""

import traceback
from dataclasses import dataclass, field
from typing import Literal

from updip.tasks.runtime.faults import describe


@dataclass
class StageRun:
    name: str
    status: Literal["computed", "cached", "failed", "skipped"] = "skipped"
    seconds: float = 0.0
    error: Exception | None = None
    picture_error: str | None = None
    failed_members: dict[str, str] = field(default_factory=dict)

    @property
    def cause(self) -> str:
        return describe(self.error) if self.error else ""

    @property
    def traceback(self) -> str:
        return "".join(traceback.format_exception(self.error))
