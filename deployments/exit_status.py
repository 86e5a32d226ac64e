"""How a command ends: with one message and an exit status."""

import os
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

from updip.deployments.progress import console
from updip.deployments.server_process import ServerError
from updip.numerics.errors import InputError
from updip.tasks.runtime.faults import RunCancelledError, StageFailedError, describe

Arguments = ParamSpec("Arguments")
SUCCESS = 0
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


def command(function: Callable[Arguments, None]) -> Callable[Arguments, int]:
    """Turn what a command raises into one message and an exit status."""

    @wraps(function)
    def guarded(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> int:
        # The command reports progress and errors itself. Prefect's own log still goes to its server.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        os.environ.setdefault("PREFECT_INTERNAL_LOGGING_LEVEL", "CRITICAL")
        try:
            function(*arguments, **keywords)
        except InputError as error:
            console.print(f"Error: {error}")
            return BAD_INPUT
        except (StageFailedError, ServerError, OSError) as error:
            console.print(f"Error: {describe(error) if isinstance(error, OSError) else error}")
            return FAILED
        except (KeyboardInterrupt, RunCancelledError):
            console.print("Stopped. What finished is kept, and the same command resumes.")
            return INTERRUPTED
        return SUCCESS

    return guarded
