"""What became of a stage in one run."""

import traceback
from dataclasses import dataclass, field
from typing import Literal

from updip.tasks.runtime.faults import MembersFailedError, describe
from updip.tasks.runtime.job import Job


@dataclass
class StageRun:
    """The record of a stage, which counts as skipped until it has ended."""

    name: str
    status: Literal["computed", "cached", "failed", "skipped"] = "skipped"
    seconds: float = 0.0
    """The time spent on computing it, which is zero if the store had its result."""
    error: Exception | None = None
    picture_error: str | None = None
    failed_members: dict[str, str] = field(default_factory=dict)
    """The cause of each member's failure, by the member's name."""

    def record_result(self, job: Job) -> None:
        """Note that the stage has a result, which may lack some members."""
        self.status = "computed" if self.seconds else "cached"
        self.failed_members = job.result.manifest()["failed_members"]

    def record_failure(self, error: Exception) -> None:
        """Note that the stage has no result."""
        self.status = "failed"
        self.error = error
        if isinstance(error, MembersFailedError):
            self.failed_members = error.failures

    @property
    def has_result(self) -> bool:
        """Whether later stages can build on it."""
        return self.status in ("computed", "cached")

    @property
    def cause(self) -> str:
        """Why it failed, in words for the user."""
        return describe(self.error) if self.error else ""

    @property
    def traceback(self) -> str:
        """Where it failed, for a developer."""
        return "".join(traceback.format_exception(self.error))
