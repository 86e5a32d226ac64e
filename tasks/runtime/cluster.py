"""The Dask client of a run: a cluster on this machine's loopback interface, or one that is already running."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from distributed.system import MEMORY_LIMIT

from updip.numerics.errors import InputError

_WORKER_BYTES = 1.5e9
_SETTINGS = {
    # By default a worker that is slow to restart is dropped, and with none left the flow would wait for ever.
    "distributed.deploy.lost-worker-timeout": "10 minutes",
    "distributed.scheduler.no-workers-timeout": "10 minutes",
    # The profiler samples every thread a hundred times a second, and only a dashboard would show it.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}


@contextmanager
def dask_client(workers: int | None = None, address: str | None = None) -> Iterator[Client]:
    """Connect to `address`, or start single-threaded workers: by default as many as cores and memory allow."""
    with dask.config.set(_SETTINGS):
        if address:
            with _connect(address) as client:
                yield client
            return
        cluster = LocalCluster(
            n_workers=workers or max(min(CPU_COUNT, int(MEMORY_LIMIT // _WORKER_BYTES)), 1),
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
        )
        with cluster, Client(cluster) as client:
            yield client


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}. Give its address, like tcp://HOST:8786.") from None
