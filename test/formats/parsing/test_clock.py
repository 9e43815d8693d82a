import time
from datetime import datetime, timedelta, timezone

import pytest

from fstsp_planner import InputError
from fstsp_planner.formats.parsing.clock import mission_start


@pytest.fixture
def in_new_york(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "America/New_York")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("2027-01-05 08:00", "2027-01-05T08:00:00-05:00"),
        ("2027-07-05 8 am", "2027-07-05T08:00:00-04:00"),
        (datetime(2027, 7, 5, 8), "2027-07-05T08:00:00-04:00"),
        (datetime(2027, 7, 5, 8, tzinfo=timezone.utc), "2027-07-05T08:00:00+00:00"),
        ("2027-07-05", "2027-07-05T00:00:00-04:00"),
        ("5.7.2027 08:00 Europe/Zurich", "2027-07-05T08:00:00+02:00"),
        ("2027-07-05T08:00+05:30", "2027-07-05T08:00:00+05:30"),
        ("2027-07-05 08:00 america/argentina/buenos_aires", "2027-07-05T08:00:00-03:00"),
    ],
)
def test_a_start_is_in_the_local_zone_unless_it_names_another(in_new_york, given, meant):
    assert mission_start(given).isoformat() == meant


@pytest.mark.parametrize("given", [None, "now", "UTC", "Asia/Tokyo", "now +02:00"])
def test_without_a_time_the_start_is_now(in_new_york, given):
    before = time.time()
    assert before - 1 <= mission_start(given).timestamp() <= time.time()


def test_a_time_alone_is_today_in_its_zone():
    start = mission_start("12:00 Pacific/Auckland")
    assert start.hour == 12
    assert abs(start - datetime.now(timezone.utc)) < timedelta(hours=13.1)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("2027-03-14 02:30", "clocks go forward"),
        ("2027-11-07 01:30", "write 2027-11-07T01:30-04:00 or 2027-11-07T01:30-05:00"),
        ("03/04/2027 08:00", "could be 2027-04-03 or 2027-03-04"),
        ("08:00 Mars/Olympus", "no known time zone"),
        ("", "is not a time"),
        (800, "must be a datetime or text"),
    ],
)
def test_a_doubtful_start_is_refused(in_new_york, given, cause):
    with pytest.raises(InputError, match=cause):
        mission_start(given)
