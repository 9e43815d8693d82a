"""Times as people type them and programs save them."""

import datetime
import json
import math
import random
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from request_files import collection, feature, workbook

from fstsp_planner import InputError, LocalPoint
from fstsp_planner.model.settings import Settings
from fstsp_planner.planning.job import read_job

START = "2027-03-16 08:00 Europe/Zurich"  # A Tuesday.
HOUR = 3600


def table(columns, *rows):
    lines = (f"p{number};1;2;1;{row}" for number, row in enumerate(rows))
    return "\n".join([f"id;x;y;kg;{columns}", *lines])


def window(parcel):
    return parcel.earliest_s / HOUR, parcel.latest_s and parcel.latest_s / HOUR


@pytest.mark.parametrize("day", [" 17.03.2027", ", Wednesday", " tomorrow", " 2027-03-17"])
@pytest.mark.parametrize("span", ["10:00-12:00", "10:00 to 12:00", "10h-12h", "10am-12pm"])
def test_a_day_after_a_window_dates_both_ends(read, span, day):
    requests = read(table("time_window", span + day), start="2027-03-16T12:00Z")
    assert (window(requests.deliveries[0]), requests.warnings) == ((22, 24), ())


@pytest.mark.parametrize("text", ["10:00-12:00 tomorrow", "22:00-02:00 Wednesday"])
def test_a_dated_window_is_not_a_deadline_with_an_offset(refusal, text):
    assert "looks like a window" in refusal(table("deadline", text), start=START)


@pytest.mark.parametrize(
    ("text", "hours", "cause"),
    [
        ("after 2", (2, None), "write 14:00"),
        ("2-4", (2, 4), "write 14:00"),
        ("10-12 am", (10, 12), "noon"),
        ("10am-12am", (10, 24), "midnight"),
    ],
)
def test_an_hour_in_either_half_of_the_day_gets_a_warning(read, text, hours, cause):
    requests = read(table("time_window", text), start="2027-03-16T00:00Z")
    assert window(requests.deliveries[0]) == hours
    assert [cause in warning for warning in requests.warnings] == [True]


@pytest.mark.parametrize("case", [str, str.upper])
@pytest.mark.parametrize(
    "text",
    [
        *("14:30", "14:30:00", "2:30 PM", "2:30pm", "2.30 p.m.", "02:30:00\u202fPM", "230pm"),
        *("14.30", "14h30", "14 h 30", "14.30 Uhr", "14:30 h", "14u30", "1430 hrs", "１４：３０"),
        *("2027-03-16T14:30", "2027-03-16 14:30:00.000", "2027/03/16 14:30", "20270316T143000"),
        *("2027-03-16T13:30:00Z", "2027-03-16 08:30:00 -0500", "2027-03-16T08:30-05:00"),
        *("13:30 UTC", "14:30 CET", "15:30 GMT+2", "13:30 Europe/London"),
        "2027-03-16T14:30+01:00[Europe/Zurich]",
        "Tue Mar 16 2027 14:30:00 GMT+0100 (Central European Standard Time)",
        *("Tue, 16 Mar 2027 13:30:00 +0000", "Tue Mar 16 14:30:00 2027", "16-Mar-27 14:30"),
        *("16.03.2027 14:30", "16.3.27, 14.30", "16/03/2027 14:30", "3/16/27 2:30 PM"),
        *("16.03. 14:30", "14:30 16.03.2027", "March 16th, 2027 at 2:30 PM", "Di, 16. März 14:30"),
        *("mardi 16 mars 2027 à 14h30", "16 de marzo de 2027 14:30", "mar. 16 mars 2027 14:30"),
        *("today 14:30", "Tuesday 14:30", "1899-12-30 14:30:00", "by 2:30 pm", "bis 14:30"),
        *("390 min", "in 6.5 hours", "PT6H30M", "23400 s"),
    ],
)
def test_half_past_two_in_many_hands(read, text, case):
    requests = read(table("deadline", case(text)), start=START)
    assert (requests.deliveries[0].latest_s, requests.warnings) == (6.5 * HOUR, ())


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("earliest_s;latest_s", "3600;21600"),
        ("Earliest (min);Latest (h)", "60;6"),
        ("earliest;latest", "9 am;2 pm"),
        ("earliest;latest", "0900;1400"),
        ("time_window_start;time_window_end", "9:00;14:00"),
        ("tw_early;tw_late", "9:00;14:00"),
        ("deliveryWindowOpen;deliveryWindowClose", "9:00;14:00"),
        ("Not before;Due", "9:00;16.03.2027 14:00"),
        ("Zeitfenster von;Zeitfenster bis", "9 Uhr;14 Uhr"),
        ("Früheste Lieferzeit;Späteste Lieferzeit", "09:00;14:00"),
        ("Début du créneau;Fin du créneau", "9h;14h"),
        ("window_start_utc;Window end (UTC)", "08:00;13:00"),
        ("earliest;latest;Time zone", "04:00;09:00;America/New_York"),
        ("earliest;Due date;Due time", "09:00;2027-03-16;14:00"),
        *(
            ("Time window", text)
            for text in (
                *("09:00-14:00", "9-14", "9am – 2pm", "9:00 to 2:00 PM", "9-2pm", "0900-1400"),
                *("von 9 bis 14 Uhr", "de 9h à 14h", "between 9 and 14", "08:00-13:00 UTC"),
                *(
                    "2027-03-16 09:00-14:00",
                    "3/16/27 09:00-14:00",
                    "16/03/2027 09:00 - 16/03/2027 14:00",
                ),
                "2027-03-16T03:00:00-05:00/2027-03-16T08:00:00-05:00",
            )
        ),
    ],
)
def test_a_window_from_nine_to_two(read, columns, cells):
    requests = read(table(columns, cells), start=START)
    assert (window(requests.deliveries[0]), requests.warnings) == ((1, 6), ())


@pytest.mark.parametrize(
    ("columns", "cells", "hours"),
    [
        ("latest", "ASAP", (0, 0)),
        ("latest", "noon", (0, 4)),
        ("latest", "12:00 AM", (0, 16)),
        ("latest_s", "-3600", (0, -1)),
        ("earliest;latest", "07:00;24:00", (0, 16)),
        ("earliest;latest", "2027-03-16;2027-03-16", (0, 16)),
        ("earliest;latest", "tomorrow 7:00;9:00", (23, 25)),
        ("earliest;latest_s", "any time;inf", (0, None)),
        ("earliest;latest", "0000-00-00 00:00:00;31.12.9999", (0, None)),
        ("delivery date;time window", "46462;9-11", (1, 3)),
        ("time window", "2-4pm", (6, 8)),
        ("time window", "before 10", (0, 2)),
        ("time window", "ab 10 Uhr", (2, None)),
    ],
)
def test_open_ends_and_whole_days(read, columns, cells, hours):
    requests = read(table(columns, cells), start=START)
    assert (window(requests.deliveries[0]), requests.warnings) == (hours, ())


@pytest.mark.parametrize(
    ("columns", "cells", "hours", "warning"),
    [
        ("latest", "07:00", (0, -1), "before the mission's start, 2027-03-16 08:00+01:00"),
        ("earliest", "2027-03-18 08:00", (48, None), "wait for over a day"),
        ("earliest;latest", "22:00;02:00", (14, 18), "past midnight"),
        ("tw_early;tw_late", "3600;7200", (1, 2), "read as seconds"),
        ("deadline", "1805184000", (0, 1), "Unix times"),
        ("deadline", "1805184000000", (0, 1), "Unix times"),
        ("deadline", "46462,5", (0, 4), "spreadsheet's dates"),
        ("deadline", "16/03/27 09:00", (0, 1), "could be 2027-03-16 or 2016-03-27"),
        ("Von;Bis", "09:00;10:00", (1, 2), "'Von' was read as the earliest"),
        ("Delivery time", "10:00", (0, 2), "was read as the"),
        ("Lieferdatum;Zeitfenster", "17.03.2027;7-9", (23, 25), "from 'Lieferdatum'"),
        ("Due date;Time window", "2027-03-17;7-8", (23, 24), "from 'Due date'"),
        ("delivery_time_from;delivery_time_to", "9:00;10:00", (1, 2), "as the earliest"),
    ],
)
def test_a_reading_that_could_surprise_gets_a_warning(read, columns, cells, hours, warning):
    requests = read(table(columns, cells), start=START)
    assert window(requests.deliveries[0]) == hours
    assert warning in requests.warnings[0]


def test_in_the_evening_the_small_hours_are_those_to_come(read):
    requests = read(table("ready;latest", "23:00;01:00"), start="2027-03-16 22:00 UTC")
    assert (requests.deliveries[0].ready_s, requests.deliveries[0].latest_s) == (HOUR, 3 * HOUR)
    assert "past midnight" in requests.warnings[0]


def test_other_rows_show_whether_the_day_comes_first(read):
    for other, days in (("13/04/2027", 18), ("04/13/2027", -12)):
        text = table("latest", "03/04/2027 08:00", other)
        assert read(text, start="2027-03-16 08:00 UTC").deliveries[0].latest_s == days * 24 * HOUR


def test_seconds_are_true_across_a_change_of_clocks(read):
    zone, rng = ZoneInfo("Europe/Zurich"), random.Random(1)
    for day in ((2027, 3, 27), (2027, 10, 30)):
        start = datetime.datetime(*day, 20, tzinfo=zone)
        seconds = [60 * rng.randrange(9 * 60, 20 * 60) for _ in range(50)]
        walls = [datetime.datetime.fromtimestamp(start.timestamp() + s, zone) for s in seconds]
        text = table("latest", *(f"{wall:%d.%m.%Y %I:%M %p}" for wall in walls))
        assert [parcel.latest_s for parcel in read(text, start=start).deliveries] == seconds


@pytest.mark.parametrize(
    ("columns", "cells", "cause"),
    [
        ("earliest;latest", "14:00;9:00", "its window, '14:00' to '9:00', ends before it starts"),
        ("earliest;latest", "08:00;07:00", "ends before it starts"),
        ("earliest_s;latest_s", "600;300", "ends before it starts"),
        ("time window", "14:00-09:00", "ends before it starts"),
        ("latest", "03/04/2027 10:00", "could be 2027-04-03 or 2027-03-04"),
        ("latest", "2027-03-28 02:30", "clocks go forward"),
        ("latest", "2027-10-31 02:30", "comes twice"),
        ("latest", "2027-02-30 10:00", "not a day of the calendar"),
        ("latest", "Monday 2027-03-16 10:00", "day of the week"),
        ("latest", "25:00", "not a time of day"),
        ("latest", "14:30 AM", "not a time of day"),
        ("latest", "14:30 IST", "ambiguous time zone IST"),
        ("latest", "teatime", "latest 'teatime' is not a time"),
        ("latest", "14", "could be a time of day"),
        ("latest", "0.604", "could be a time of day"),
        ("latest", "2h", "could be 02:00 or 2 hours"),
        ("latest", "09:00-11:00", "looks like a window"),
        ("latest_s", "14:30", "not a number of seconds"),
        ("latest_s;latest", "60;14:30", "both 'latest_s' and 'latest'"),
        ("latest;timezone", "14:30;Zurich", "unknown zone"),
        ("time window", "9:00-11:00, 14:00-16:00", "not one window"),
        ("service time", "5:00", "could be 300 min or 300 s"),
        ("service_s", "-5", "must be at least 0"),
        ("priority;latest_s", "0;60", "must be more than 0"),
        ("priority;latest_s", "high;60", "give a weight on lateness"),
    ],
)
def test_a_doubtful_time_is_refused_with_its_row(refusal, columns, cells, cause):
    message = refusal(table(columns, cells), start=START)
    assert "Row 2 ('p0')" in message
    assert cause in message


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("service_s", "300"),
        ("Service time (min)", "5"),
        ("Standzeit", "5 Min."),
        ("dwell", "00:05:00"),
        ("stopDuration", "PT5M"),
        ("Service time (mm:ss)", "5:00"),
        ("Service time (hh:mm)", "0:05"),
    ],
)
def test_five_minutes_at_the_stop(read, column, cell):
    requests = read(table(column, cell))
    assert (requests.deliveries[0].service_s, requests.warnings) == (300, ())


def test_an_exported_window_and_service_time(read):
    path = Path(__file__).parents[3] / "data" / "orders" / "time-window.csv"
    [parcel] = read(path.read_text(), start=START).deliveries
    assert (parcel.earliest_s, parcel.latest_s, parcel.service_s) == (3600, 3900, 300)


def test_rows_may_give_seconds_or_clock_times(read):
    parcels = read(table("latest_s;latest", "60;", ";08:02", ";"), start=START).deliveries
    assert [parcel.latest_s for parcel in parcels] == [60, 120, None]


def test_the_depots_window_is_its_hours(read, refusal):
    text = "id,x,y,kg,earliest,latest,priority\ndepot,0,0,0,{},0\na,1,2,1,,9:00,2"
    assert read(text.format("9:00,18:00"), start=START).depot_hours_s == (HOUR, 10 * HOUR)
    assert read(text.format("0,0"), start=START).depot_hours_s == (0, math.inf)
    assert "the depot closes before" in refusal(text.format("6:00,7:00"), start=START)


ENTRY = {"id": "a", "mass_kg": 1, "ready": "08:30", "priority": 2.5, "service_s": 20}
ENTRY |= {"elevation_m": 412}


def is_the_entry(parcel):
    others = parcel.ready_s, parcel.priority, parcel.service_s, parcel.elevation_m
    return (window(parcel), others) == ((1, 6), (1800, 2.5, 20, 412))


@pytest.mark.parametrize(
    "times",
    [
        {"earliest": "9:00", "latest_s": 21600},
        {"time_window": ["9:00", "14:00"]},
        {"timeWindows": [[3600, 21600]]},
        {"delivery_window": {"start": "2027-03-16T08:00:00Z", "end": "2027-03-16T13:00:00Z"}},
    ],
)
def test_documents_hold_times_too(read, times):
    entries = json.dumps([ENTRY | times | {"x": 1, "y": 2}])
    points = collection(feature("Point", [8, 47], **ENTRY, **times))
    for text, name in ((entries, "r.json"), (entries, "r.yaml"), (points, "r.geojson")):
        assert is_the_entry(read(text, name, start=START).deliveries[0])


def test_several_windows_are_refused(refusal):
    entries = json.dumps([ENTRY | {"x": 1, "y": 2, "time_windows": [[0, 60], [120, 180]]}])
    assert "not one window" in refusal(entries, "r.json")


def test_a_spreadsheets_date_cells(read):
    cells = [
        datetime.time(14, 0),
        datetime.datetime(2027, 3, 16, 14),
        datetime.date(2027, 3, 16),
        datetime.timedelta(hours=24),
    ]
    rows = [[f"p{k}", 1, 2, 1, cell, datetime.time(0, 5)] for k, cell in enumerate(cells)]
    content = workbook([["id", "x", "y", "kg", "Deadline", "Service time"], *rows])
    parcels = read(content, "r.xlsx", start=START).deliveries
    assert [parcel.latest_s / HOUR for parcel in parcels] == [6, 6, 16, 16]
    assert {parcel.service_s for parcel in parcels} == {300}


def test_the_api_takes_rows_with_clock_times():
    def parcels(*entries):
        return read_job(entries, Settings(), profile="x500", start=START).requests.deliveries

    latest = datetime.datetime(2027, 3, 16, 13, tzinfo=datetime.timezone.utc)
    entry = ENTRY | {"position": LocalPoint(1.125, 2), "earliest": datetime.time(9)}
    [parcel] = parcels(entry | {"latest": latest, "deadline": math.nan})
    assert is_the_entry(parcel)
    assert parcel.position == LocalPoint(1.125, 2)
    assert is_the_entry(*parcels(entry | {"latest": datetime.timedelta(hours=6)}))
    with pytest.raises(InputError, match=r"Entry 1 .* ends before it starts"):
        parcels(entry | {"latest": "08:30"})


def test_a_priority_of_zero_still_opens_where_no_parcel_has_a_deadline(read):
    requests = read(table("priority", "0"), start=START)
    assert requests.deliveries[0].priority == 1
    assert any("changes nothing" in warning for warning in requests.warnings)


@pytest.mark.parametrize(
    ("columns", "row", "ordered_s"),
    [
        ("ordered_s", "90", 90),
        ("ordered;ready;time_window", "08:30;09:00;10:00-11:00", 1800),
        ("ordered;time_window", "23:00;01:00-02:00", 15 * HOUR),
        ("ordered", "07:00", -HOUR),
    ],
)
def test_the_time_of_an_order_is_read(read, columns, row, ordered_s):
    (parcel,) = read(table(columns, row), start=START).deliveries
    assert parcel.ordered_s == ordered_s < (parcel.latest_s or math.inf)


@pytest.mark.parametrize(
    ("column", "text"), [("ordered", "3"), ("ordered", "yes"), ("date ordered", "2027-03-17")]
)
def test_other_columns_about_the_order_are_named_as_not_read(read, column, text):
    requests = read(table(column, text), start=START)
    (warning,) = requests.warnings
    assert requests.deliveries[0].ordered_s == 0 and column in warning and "not read" in warning
