"""Workers as Slurm or PBS jobs, through dask-jobqueue."""

import logging
import shutil
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask
from dask_jobqueue import PBSCluster, SLURMCluster
from distributed import Client
from distributed.deploy import ProcessInterface

from updip.numerics.errors import InputError
from updip.tasks.runtime.cluster.parameters import Batch
from updip.tasks.runtime.faults import ClusterError

_SYSTEMS = {"slurm": SLURMCluster, "pbs": PBSCluster}


@contextmanager
def batch_client(batch: Batch, folder: Path, waiting: Callable[[str], None]) -> Iterator[Client]:
    """Submit the jobs, and wait for the first worker. The jobs' logs go to `folder`, which the nodes must see."""
    _check(batch, folder)
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        patience = {"distributed.scheduler.no-workers-timeout": 60 * batch.longest_wait_minutes}
        # A job whose workers have gone is given up after this time, and only then replaced.
        stack.enter_context(dask.config.set({**patience, "distributed.deploy.lost-worker-timeout": "1 minute"}))
        refusals: list[str] = []
        system = _SYSTEMS[batch.system]
        cluster = stack.enter_context(system(job_cls=_noting(system.job_cls, refusals), **_options(batch, folder)))
        cluster.adapt(minimum_jobs=batch.jobs, maximum_jobs=batch.jobs)
        client = stack.enter_context(Client(cluster))
        deadline = time.monotonic() + 60 * batch.longest_wait_minutes
        while not client.nthreads():
            if len(refusals) >= batch.jobs:
                raise InputError(f"cluster.batch: {batch.system} refused the job: {refusals[0]}")
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"No {batch.system} job gave a worker in {batch.longest_wait_minutes:g} minutes. Look at the "
                    f"queue and at the jobs' logs in {folder}, or raise cluster.batch.longest_wait_minutes."
                )
            waiting(f"the first of {batch.jobs} {batch.system} jobs")
            time.sleep(0.5)
        yield client


def _noting(job: Any, refusals: list[str]) -> Any:
    """A refused job would fail in the background, where it is only logged, and keep the cluster from closing."""

    class Job(job):
        async def start(self) -> None:
            try:
                await super().start()
            except RuntimeError as error:
                refusals.append(" ".join(str(error).rpartition("stderr:")[2].split()))
                await ProcessInterface.start(self)

    return Job


def _check(batch: Batch, folder: Path) -> None:
    command = _SYSTEMS[batch.system].job_cls.submit_command
    if not shutil.which(command):
        raise InputError(f"cluster.batch: there is no {command} here. Run on a submit node, or give --workers.")
    if any(character.isspace() for character in str(folder)):
        raise InputError(f"{folder}: a job's header cannot hold a path with spaces. Choose another with --out.")
    try:
        socket.create_server((batch.scheduler_host, 0)).close()
    except OSError:
        raise InputError(f"cluster.batch.scheduler_host: {batch.scheduler_host} is not this machine.") from None


def _options(batch: Batch, folder: Path) -> dict[str, Any]:
    hours, minutes = divmod(round(60 * batch.walltime_hours), 60)
    return {
        "job_name": "updip",
        "cores": batch.workers_per_job,
        "processes": batch.workers_per_job,
        "memory": f"{batch.workers_per_job * batch.memory_gb_per_worker:g}GB",
        "walltime": f"{hours:02d}:{minutes:02d}:00",
        "queue": batch.queue,
        "account": batch.account,
        "job_extra_directives": list(batch.directives),
        "job_script_prologue": list(batch.setup_commands),
        "worker_extra_args": ["--no-dashboard"],
        "log_directory": str(folder),
        # The scheduler runs whatever it is sent, and other users reach it. These keys last for one run.
        "security": True,
        "shared_temp_directory": str(folder),
        "scheduler_options": {"host": batch.scheduler_host, "dashboard_address": "127.0.0.1:0"},
        "silence_logs": logging.CRITICAL,
    }
