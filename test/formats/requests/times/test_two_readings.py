"""Times that can be read in two ways: each is refused, or its reading is stated."""

import json
from pathlib import Path

import pytest

from fstsp_planner.formats.requests.read import read_requests

FILES = Path(__file__).parents[3] / "data" / "misread"
MORNING = "2027-03-16 08:00 Europe/Zurich"  # A Tuesday.
EVENING = "2027-03-16 22:00 Europe/Zurich"
NIGHT = "2027-03-17 00:10 Europe/Zurich"
JULY = "2027-07-14 08:00"
HOUR = 3600


def table(columns, cells):
    return f"id|x|y|kg|{columns}\na|1|2|1|{cells}"


def windows(requests):
    return [(parcel.earliest_s, parcel.latest_s) for parcel in requests.deliveries]


@pytest.mark.parametrize(
    ("name", "start", "expected", "warning"),
    [
        ("summer-cet.csv", f"{JULY} Europe/Zurich", [(3600, 7200)], "show CEST, not CET"),
        ("minutes-of-day.csv", MORNING, [(32400, 39600), (36000, 43200)], "times: 09:00-11:00"),
        ("weekday.csv", MORNING, [(3600, 10800), (90000, 97200)], "from 'weekday'"),
        ("pm-once.csv", MORNING, [(18000, 25200)], "read as 13:00-15:00"),
        ("after-midnight.csv", NIGHT, [(0, 2100)], "from 2027-03-16 23:30 to 2027-03-17 00:45"),
        ("after-midnight-window.csv", NIGHT, [(0, 3000)], "from 2027-03-16 23:00"),
        ("nested-zone.json", MORNING, [(0, 10800)], ""),
        ("ready-time.csv", MORNING, [(712, 787), (95, 170)], "'READY TIME' was read as the earl"),
        ("bst.csv", f"{JULY} Europe/London", [(0, 7200)], ""),
    ],
)
def test_files_as_users_wrote_them(name, start, expected, warning):
    requests = read_requests(FILES / name, start=start)
    assert windows(requests) == expected
    assert not any(parcel.ready_s for parcel in requests.deliveries)
    assert warning in requests.warnings[0] if warning else not requests.warnings


def test_windows_as_people_say_them():
    requests = read_requests(FILES / "plain-windows.csv", start=MORNING)
    hours = [(13, 15), (13, 14.5), (9, 17), (22, 25.5), (17, 25)]
    assert windows(requests) == [((first - 8) * HOUR, (last - 8) * HOUR) for first, last in hours]
    afternoon, night = requests.warnings
    assert "Row 2 ('a') and 2 more: its window was read as 13:00-15:00" in afternoon
    assert "Row 5 ('d') and 1 more: its times were read as running past midnight" in night


@pytest.mark.parametrize(
    ("zone", "columns", "cells", "hours", "warning"),
    [
        ("Europe/Zurich", "latest", "10:00 CEST", 2, ""),
        ("Europe/Zurich", "latest", "10:00 MEZ", 2, "if that is wrong, write 10:00+0100"),
        ("Europe/Zurich", "latest (CET)", "10:00", 2, "show CEST"),
        ("Europe/Zurich", "latest|tz", "10:00|CET", 2, "show CEST"),
        ("Europe/Zurich", "latest|latest_tz", "10:00|UTC", 4, ""),
        ("Europe/Zurich", "earliest|latest", "09:00|10:00 UTC", 4, "only one end"),
        ("UTC", "latest", "10:00 EST", 6, "show EDT"),
        ("Europe/London", "latest", "10:00 GMT", 3, "read as 10:00+0000"),
        ("America/Chicago", "latest", "10:00 CST", 2, "show CDT"),
        ("America/Phoenix", "latest", "10:00 MST", 2, ""),
        ("Asia/Kolkata", "latest", "10:00 IST", 2, ""),
        ("Europe/Dublin", "latest", "10:00 IST", 2, ""),
        ("Asia/Manila", "latest", "10:00 PST", 2, ""),
    ],
)
def test_abbreviated_zones_in_summer(read, zone, columns, cells, hours, warning):
    requests = read(table(columns, cells), start=f"{JULY} {zone}")
    assert requests.deliveries[0].latest_s == hours * HOUR
    assert [warning in each for each in requests.warnings] == [True] * bool(warning)


def test_a_start_in_a_zone_that_is_out_of_season_gets_a_warning(read):
    [warning] = read(table("latest", "10:00"), start=f"{JULY} CET").warnings
    assert "The start was read as 08:00+0100" in warning
    assert read(table("latest", "10:00"), start=f"{JULY} CEST").warnings == ()


@pytest.mark.parametrize(
    ("start", "columns", "cells", "hours", "warning"),
    [
        (MORNING, "earliest|latest", "1:00 PM|3:00", (0, 5, 7), "13:00-15:00"),
        (MORNING, "earliest|latest", "8:30|9:00 PM", (0, 0.5, 13), "08:30-21:00"),
        (MORNING, "earliest|latest", "05:00|8:00 PM", (0, 0, 12), "05:00-20:00"),
        (NIGHT, "ready|latest", "09:10|2027-03-17 11:10Z", (9, 0, 12), ""),
        (MORNING, "earliest|latest", "11:00|1:00", (0, 3, 5), "11:00-13:00"),
        (MORNING, "earliest|latest", "2:00|17:00", (0, 0, 9), "write 14:00"),
        (MORNING, "earliest|latest", "09:00|12:00 AM", (0, 1, 16), "midnight"),
        (MORNING, "earliest|latest", "22:00|25:30", (0, 14, 17.5), "to 2027-03-17 01:30"),
        (MORNING, "earliest|latest", "22:00|2027-03-17 02:00", (0, 14, 18), "past midnight"),
        (MORNING, "time_window", "9-9pm", (0, 1, 13), ""),
        (MORNING, "time_window", "noon-3", (0, 4, 7), "12:00-15:00"),
        (MORNING, "time_window", "10pm-2", (0, 14, 18), "past midnight"),
        (MORNING, "time_window", "22:00-02:00 Tuesday", (0, 14, 18), "past midnight"),
        (MORNING, "ready|latest", "19:00|01:00", (11, 0, 17), "past midnight"),
        (MORNING, "ready|latest", "17:00|16:30", (9, 0, 8.5), "ready only after its latest"),
        (MORNING, "window_start_s|window_end_s", "32400|39600", (0, 9, 11), "from midnight"),
        (MORNING, "latest_h", "14.5", (0, 0, 14.5), "write clock times: 14:30"),
        (MORNING, "earliest_s|latest_s", "32400|39600", (0, 9, 11), ""),
        (MORNING, "latest_min", "90", (0, 0, 1.5), ""),
        (MORNING, "weekday|latest", "Mon-Fri|10:00", (0, 0, 2), "'weekday' is not read"),
        (MORNING, "date|weekday|latest", "16.3.2027|Fri|10:00", (0, 0, 2), "'weekday' is not"),
        (MORNING, "latest", "2027年3月16日 14:30", (0, 0, 6.5), ""),
        (MORNING, "latest", "2027-03-16 午前11:00", (0, 0, 3), "'午前' is not read"),
        (MORNING, "time_window", "03-16 09:00-11:00", (0, 1, 3), "'03-16' was read as a date"),
        (EVENING, "time_window", "05:00-23:00", (0, 0, 1), ""),
        (EVENING, "time_window", "00:00-02:00", (0, 2, 4), "coming midnight"),
        (NIGHT, "time_window", "11pm-1:10am", (0, 0, 1), "from 2027-03-16 23:00"),
        (NIGHT, "ready|time_window", "00:40|23:00-01:10", (0.5, 0, 1), "past midnight"),
        (NIGHT, "latest", "23:10", (0, 0, 23), "not the one just past"),
    ],
)
def test_the_reading_is_stated(read, start, columns, cells, hours, warning):
    requests = read(table(columns, cells), start=start)
    [parcel] = requests.deliveries
    assert (parcel.ready_s, parcel.earliest_s, parcel.latest_s) == tuple(h * HOUR for h in hours)
    assert [warning in each for each in requests.warnings] == [True] * bool(warning)


def test_each_end_of_a_nested_window_may_name_its_zone(read):
    ends = {"start": ("09:00", "UTC"), "end": ("06:00", "America/New_York")}
    window = {
        end: {"dateTime": f"2027-03-16T{time}:00", "timeZone": zone}
        for end, (time, zone) in ends.items()
    }
    text = json.dumps([{"id": "a", "x": 1, "y": 2, "kg": 1, "time_window": window}])
    requests = read(text, "r.json", start=MORNING)
    assert (windows(requests), requests.warnings) == ([(2 * HOUR, 3 * HOUR)], ())


def test_split_hours_are_refused_as_several_windows(refusal):
    assert "several windows" in refusal((FILES / "split-hours.csv").read_bytes(), start=MORNING)
    for text in ("8-13 14-18", "8-12 und 14-18", "8.30-12; 14-18", "8-12 & 2-6pm", "9-11, 14:00"):
        assert "several windows" in refusal(table("time_window", text), start=MORNING)


def test_hours_are_not_taken_for_a_date_in_silence(read, refusal):
    header, *rows = (FILES / "hours-as-date.csv").read_text("utf-8").splitlines()
    for row in (*rows[:2], "a,1,2,1,9時〜13時", "a,1,2,1,9>13", "a,1,2,1,9..13"):
        assert "is not one window" in refusal(f"{header}\n{row}", start=MORNING)
    for text in (f"{header}\n{rows[2]}", table("slot", "2027-09-12"), table("latest", "12.9.27")):
        assert "2027-09-12, 180 days after the start" in read(text, start=MORNING).warnings[-1]


@pytest.mark.parametrize("cells", ["11:00|10:00", "09:00|05:00", "14:00|9:00"])
def test_a_window_that_is_more_likely_a_slip_is_refused(refusal, cells):
    assert "ends before it starts" in refusal(table("earliest|latest", cells), start=MORNING)
