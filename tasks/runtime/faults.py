"""The ways in which work fails, and what each one costs: a member, a stage or the run."""

import errno
from collections.abc import Iterator, Mapping

from updip.numerics.checks import ArgumentError
from updip.numerics.errors import InputError

_PASSING_ERRORS = {errno.EAGAIN, errno.EBUSY, errno.EIO, errno.EMFILE, errno.ENFILE, errno.ESTALE}


class MembersFailedError(RuntimeError):
    """Too few members of a fan-out finished for the stage to go on."""

    def __init__(self, message: str, failures: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.failures = dict(failures or {})


class WorkerDiedError(RuntimeError):
    """Each worker that took a piece of work died."""


class ClusterError(RuntimeError):
    """The workers as a whole cannot be used any more."""


class StageFailedError(RuntimeError):
    """A stage failed for another reason than bad input. What finished is kept, and the same run resumes."""


class RunCancelledError(RuntimeError):
    """The run was cancelled in Prefect. What finished is kept, and the same run resumes."""


def is_passing(error: BaseException) -> bool:
    """Whether the same work may succeed a little later."""
    if isinstance(error, WorkerDiedError | ConnectionError | TimeoutError):
        return True
    return isinstance(error, OSError) and error.errno in _PASSING_ERRORS


def is_bad_input(error: BaseException | None) -> bool:
    """What a numerical method refuses in a run is Updip's own making, and its message names nothing of the user's."""
    return isinstance(error, InputError) and not isinstance(error, ArgumentError)


def is_the_members_own(error: BaseException) -> bool:
    """Whether a fault says something about one member, and not about the input, the disk or the cluster."""
    return not (is_bad_input(error) or isinstance(error, OSError | ClusterError | RunCancelledError))


def describe(error: BaseException) -> str:
    """The cause, for a user."""
    for each in _chain(error):
        if isinstance(each, OSError) and each.errno in (errno.ENOSPC, errno.EDQUOT):
            return "The disk is full, or its quota is. Free some space; `updip clean` frees what no result uses."
    if isinstance(error, InputError | MembersFailedError | WorkerDiedError | ClusterError | RunCancelledError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__
