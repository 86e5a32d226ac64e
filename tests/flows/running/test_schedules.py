from datetime import UTC, datetime, timedelta

import pytest

from updip.flows.running.schedules import grown_size, record_growth, scheduled_turn
from updip.flows.study.file import build_study
from updip.numerics.errors import InputError
from updip.tasks.runtime.store.entries import Store
from updip.tasks.runtime.store.lease import BusyError


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        ({}, "either cron or interval_minutes"),
        ({"cron": "0 2 * * *", "interval_minutes": 5}, "either cron or interval_minutes"),
        ({"cron": "nightly"}, "write minute, hour"),
        ({"cron": "0 0 2 * * *"}, "write minute, hour"),
        ({"cron": "0 2 * * *", "time_zone": "Oslo"}, "the nearest is Europe/Oslo"),
    ],
)
def test_a_schedule_that_cannot_work_is_explained(schedule, message, tmp_path):
    with pytest.raises(InputError, match=message):
        build_study({"seismic": {"path": "a.sgy"}, "schedules": [schedule]}, [], "study.toml", tmp_path)


def test_runs_of_one_schedule_do_not_pile_up(tmp_path):
    store, now = Store(tmp_path), datetime.now(UTC)
    later = now + timedelta(hours=1)
    with (
        scheduled_turn(store, "nightly", now),
        scheduled_turn(store, "weekly", now),
        pytest.raises(BusyError, match="an earlier run"),
        scheduled_turn(store, "nightly", later),
    ):
        pass
    with pytest.raises(BusyError, match="started after this one was due"), scheduled_turn(store, "nightly", now):
        pass
    with scheduled_turn(store, "nightly", later):
        pass


def test_growth_is_remembered_until_the_study_asks_for_another_size(tmp_path):
    store = Store(tmp_path)
    assert grown_size(store, 24) == 24
    record_growth(store, 24, 30)
    assert (grown_size(store, 24), grown_size(store, 12)) == (30, 12)
