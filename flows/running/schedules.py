"""The `[[schedules]]` of a study, and what recurring runs remember of one another."""

import json
import zoneinfo
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.prefect.settings import configure
from updip.tasks.runtime.store.entries import Store
from updip.tasks.runtime.store.lease import BusyError, lease

MOST_MEMBERS = 2000


class Schedule(Parameters):
    """When `updip serve` runs the study by itself. Each run reads the study and its files anew."""

    cron: str | None = None
    """Minute, hour, day of the month, month and day of the week: `"0 2 * * mon"` is two o'clock on Mondays."""
    interval_minutes: float | None = Field(None, ge=0.25, le=1e6)
    """Instead of `cron`. Intervals count from a Monday's midnight, so a restart does not shift them."""
    time_zone: str = "UTC"
    """An IANA name, such as `"Europe/Oslo"`. Summer time is followed."""
    until: str | None = None
    """The stage to stop at. By default, the last."""
    add_members: int = Field(0, ge=0, le=MOST_MEMBERS)
    """How many members each run adds to the ensemble."""
    most_members: int = Field(MOST_MEMBERS, ge=2, le=MOST_MEMBERS)
    """The size at which it stops growing."""

    @field_validator("time_zone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        known = zoneinfo.available_timezones()
        if name not in known:
            nearest = [zone for zone in sorted(known) if zone.lower().endswith(f"/{name.lower()}")]
            nearest += get_close_matches(name, known, n=1, cutoff=0)
            raise ValueError(f"no time zone has this name; the nearest is {nearest[0]}")
        return name

    @field_validator("cron")
    @classmethod
    def _is_cron(cls, text: str | None) -> str | None:
        if text is None:
            return None
        configure()
        from prefect.client.schemas.schedules import CronSchedule

        try:
            CronSchedule(cron=text)
            # Prefect would read a sixth field as seconds, where other programs read the first so.
            valid = len(text.split()) in (1, 5)
        except ValueError:
            valid = False
        if not valid:
            raise ValueError('write minute, hour, day of the month, month and day of the week, as in "0 2 * * mon"')
        return text

    @model_validator(mode="after")
    def _has_one_rhythm(self) -> Self:
        if (self.cron is None) == (self.interval_minutes is None):
            raise ValueError("give either cron or interval_minutes")
        return self


@contextmanager
def scheduled_turn(store: Store, schedule: str, due: datetime) -> Iterator[None]:
    """Let one run of a schedule go or wait at a time. `BusyError` means that another run does this one's work."""
    last_start = store.root / "schedules" / f"{schedule}.json"
    with lease(last_start.with_suffix(".lease"), "an earlier run of this schedule"):
        if (started := _read(last_start).get("started")) and datetime.fromisoformat(started) > due:
            raise BusyError("a run that started after this one was due")
        _write(last_start, {"started": datetime.now(UTC).isoformat()})
        yield


def grown_size(store: Store, members: int) -> int:
    """The size that earlier runs gave an ensemble of which the study asks for `members`."""
    record = _read(store.root / "schedules" / "ensemble.json")
    return int(record["grown"]) if record.get("members") == members else members


def record_growth(store: Store, members: int, grown: int) -> None:
    """Called only after a success, so that a retry aims for the same size."""
    _write(store.root / "schedules" / "ensemble.json", {"members": members, "grown": grown})


def _read(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def _write(path: Path, record: dict[str, Any]) -> None:
    path.parent.mkdir(exist_ok=True)
    path.with_suffix(".partial").write_text(json.dumps(record), encoding="utf-8")
    path.with_suffix(".partial").replace(path)
