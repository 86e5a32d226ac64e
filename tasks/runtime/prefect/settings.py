"""Prefect's settings as Updip needs them. Prefect reads them when it is imported, so `configure` comes first."""

import os
from pathlib import Path

from updip.tasks.runtime.store.beacons import read_if_lit

_DEFAULTS = {
    # Nothing reports usage or contacts the internet.
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # A temporary server with a new database can miss Prefect's own limit of 20 s.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    "PREFECT_FLOWS_HEARTBEAT_FREQUENCY": "30",
    # Recording each change of a task's state by itself takes a tenth of a core from an ensemble of short members.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "2",
}


def configure() -> None:
    """Set what the user's environment has not, and point at `updip serve` if it is running."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    # A home of its own, so that a profile made for other work cannot send a study's runs elsewhere.
    os.environ.setdefault("PREFECT_HOME", str(Path.home() / ".updip" / "prefect"))
    prefect_home().mkdir(parents=True, exist_ok=True)
    if password := os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        os.environ.setdefault("PREFECT_API_AUTH_STRING", password)
    if not os.environ.get("PREFECT_API_URL") and (address := read_if_lit(serving_beacon())):
        os.environ["PREFECT_API_URL"] = address


def prefect_home() -> Path:
    """Give the folder of Prefect's database and settings."""
    return Path(os.environ["PREFECT_HOME"]).expanduser()


def serving_beacon() -> Path:
    """Where a running `updip serve` shows the address of its API."""
    return prefect_home() / "serving"
