"""The `[cluster]` table: where the computing happens. It is part of no cache key."""

from typing import Literal, Self

from pydantic import Field, model_validator

from updip.tasks.runtime.parameters import Parameters


class Batch(Parameters):
    """Workers as jobs of a batch system, submitted when a run starts and cancelled when it ends."""

    system: Literal["slurm", "pbs"]
    """Its commands must be on the path."""
    scheduler_host: str = Field(min_length=1)
    """The name or address under which the nodes reach the machine that runs the flow."""
    jobs: int = Field(4, ge=1, le=10_000)
    """How many jobs to keep running. One that ends is replaced."""
    workers_per_job: int = Field(8, ge=1, le=1024)
    """Each worker takes one core."""
    memory_gb_per_worker: float = Field(4, ge=0.5)
    """A job asks for this much for each of its workers."""
    walltime_hours: float = Field(4, ge=0.1, le=1000)
    """The time limit of a job."""
    queue: str | None = None
    """The partition or queue."""
    account: str | None = None
    """The account to charge."""
    directives: tuple[str, ...] = ()
    """More options for the job's header, such as `"--qos=high"`."""
    setup_commands: tuple[str, ...] = ()
    """Shell commands that a job runs first, such as `"module load python"`."""
    longest_wait_minutes: float = Field(60, gt=0)
    """How long a run waits in the queue with no worker before it fails."""


class Cluster(Parameters):
    """Where the computing happens; by default on this machine. `--workers` and `--cluster` replace this table."""

    workers: int | None = Field(None, ge=1)
    """Worker processes on this machine. By default one a core, as far as memory allows."""
    address: str | None = Field(None, min_length=1)
    """A running Dask scheduler to use instead, such as `"tcp://head:8786"`."""
    batch: Batch | None = None

    @model_validator(mode="after")
    def _is_one_place(self) -> Self:
        if sum(value is not None for _, value in self) > 1:
            raise ValueError("give one of workers, address and [cluster.batch]")
        return self
