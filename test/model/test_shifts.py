"""Hours on the clock, as seconds from a mission's start."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from fstsp_planner import Drone, InputError, load_profile
from fstsp_planner.model.shifts import shifts_s

DAY = ["08:00-12:00", "12:30-17:00"]


@pytest.mark.parametrize(
    ("hours", "start", "expected_h"),
    [
        (DAY, "2027-03-01 07:00", [(1, 5), (5.5, 10)]),
        (DAY, "2027-03-01 12:15", [(0.25, 4.75)]),
        (DAY, "2027-03-01 17:00", [(15, 19), (19.5, 24)]),
        (["22:00-02:00", "03:00-06:00"], "2027-03-01 01:00", [(0, 1), (2, 5)]),
        (["8:00 - 12:00", "12:00\N{EN DASH}24:00"], "2027-03-01 09:00", [(0, 15)]),
        (DAY[:1], "2027-03-27 20:00", [(11, 15)]),  # The clocks go forward that night.
    ],
)
def test_the_current_working_day_or_else_the_next(hours, start, expected_h):
    zoned = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo("Europe/Berlin"))
    assert shifts_s(hours, zoned) == [(3600 * first, 3600 * last) for first, last in expected_h]


@pytest.mark.parametrize(
    ("hours", "message"),
    [
        (["8-17"], "24-hour clock"),
        (["08:00-5:00 PM"], "24-hour clock"),
        (["08:00-25:00"], "24-hour clock"),
        ([800], "24-hour clock"),
        (["08:00-08:00"], "no length"),
        (["08:00-12:00", "11:00-15:00"], "overlap"),
        (["09:00-05:00"], "through the night"),
        (["08:00-12:00", "12:30-5:00"], "through the night"),
    ],
)
def test_hours_that_cannot_be_meant_are_refused(hours, message):
    with pytest.raises(InputError, match=f"Drone 'a': .*{message}"):
        Drone(name="a", profile=load_profile("x500"), hours=hours)
