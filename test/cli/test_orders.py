"""Files of orders as others export them, through the command line."""

import json
from pathlib import Path

import pytest

ORDERS = Path(__file__).parents[1] / "data" / "orders"


@pytest.fixture
def planned(fstsp):
    def run(name, *options):
        result = fstsp("plan", ORDERS / name, "--json", *options)
        return result.code, json.loads(result.out or "null"), result.err

    return run


@pytest.mark.parametrize("name", ["prefixed.csv", "german.csv", "one-column.csv", "wkt.csv"])
def test_other_headers_give_the_same_flight(planned, name):
    code, plan, err = planned(name)
    assert (code, round(plan["total_distance_m"]), err) == (0, 1510, "")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("total-weight.csv", "weighs 2 kg"),
        ("coarse-degrees.csv", "look like degrees"),
        ("vroom.json", "a VROOM problem"),
        ("points.gpx", "a GPX file, which is not read as requests. It holds no masses"),
        ("unnamed-index.csv", "Row 2: mass is missing"),
    ],
)
def test_what_cannot_be_flown_as_given_is_refused(planned, name, cause):
    code, _, err = planned(name)
    assert code == 2
    assert cause in err


def test_skip_unserved_plans_the_rest(planned):
    code, _, err = planned("one-too-far.csv")
    assert code == 3
    assert "--skip-unserved" in err
    code, plan, _ = planned("one-too-far.csv", "--skip-unserved")
    assert (code, [trip["stops"] for trip in plan["trips"]]) == (0, [["a"]])
    assert [(parcel["id"], parcel["code"]) for parcel in plan["unserved"]] == [
        ("b", "out_of_range")
    ]


def test_clock_times_count_from_the_start(planned):
    late = "the latest time is before the mission's start, 2027-03-01 10:00+01:00"
    assert late in planned("time-window.csv", "--start", "2027-03-01 10:00 Europe/Zurich")[2]
    assert "before" not in planned("time-window.csv", "--start", "08:55")[2]
    code, _, err = planned("time-window.csv", "--start", "soon")
    assert code == 2
    assert "The start 'soon' is not a time" in err
