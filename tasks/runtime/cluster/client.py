"""The Dask client of a run: a cluster on this machine's loopback interface, batch jobs, or a running scheduler."""

import logging
import signal
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from distributed.system import MEMORY_LIMIT

from updip.numerics.errors import InputError
from updip.tasks.runtime.cluster.parameters import Cluster

_WORKER_BYTES = 1.5e9
_SETTINGS = {
    # By default a worker that is slow to restart is dropped, and with none left the flow would wait for ever.
    "distributed.deploy.lost-worker-timeout": "10 minutes",
    "distributed.scheduler.no-workers-timeout": "10 minutes",
    # A worker starts on a block only when it has stored the last one. By default it would hold two or three.
    "distributed.scheduler.worker-saturation": 1.0,
    # An import sends each task the places of its traces in the file, which is no mistake to warn of.
    "distributed.admin.large-graph-warning-threshold": "1 GB",
    # The profiler samples every thread a hundred times a second, which the workers' few cores would pay for.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # Dask's own setting makes glibc give every array back at once, and the next one fault in page by page.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
    # Each of Zarr's threads would keep its own freed chunks, and a worker on one core gains nothing from ten at a time.
    "distributed.nanny.pre-spawn-environ.MALLOC_ARENA_MAX": 1,
    "distributed.nanny.pre-spawn-environ.ZARR_ASYNC__CONCURRENCY": 2,
}


@contextmanager
def dask_client(cluster: Cluster, job_folder: Path, waiting: Callable[[str], None]) -> Iterator[Client]:
    """Connect, or start single-threaded workers. `waiting` is told what a long start waits for, and may raise."""
    with dask.config.set(_SETTINGS), ExitStack() as stack:
        if cluster.address:
            yield stack.enter_context(_connect(cluster.address))
        elif cluster.batch:
            from updip.tasks.runtime.cluster.batch_jobs import batch_client

            yield stack.enter_context(batch_client(cluster.batch, job_folder, waiting))
        else:
            yield stack.enter_context(Client(stack.enter_context(_local(cluster.workers))))


def _local(workers: int | None) -> LocalCluster:
    return LocalCluster(
        n_workers=workers or max(min(CPU_COUNT, int(MEMORY_LIMIT // _WORKER_BYTES)), 1),
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        preload=[__name__],
        silence_logs=logging.CRITICAL,
    )


def dask_setup(_worker: object) -> None:
    """Dask calls this in each local worker. Ctrl-C reaches them too, but it is the run that stops them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}. Give its address, like tcp://HOST:8786.") from None
