"""What planning makes of a live queue that cannot, or should not, be flown as one."""

import threading
from dataclasses import replace
from datetime import datetime, timezone

import pytest
from request_files import written

from fstsp_planner import InputError
from fstsp_planner.model.fleet import Drone, checked_fleet
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.queue_job import QueueJob
from fstsp_planner.operations.queue_planning import plan_queue
from fstsp_planner.operations.roster import Hours
from fstsp_planner.ros.conditions import read_conditions
from fstsp_planner.ros.parameters import PARAMETERS

DAY_S = 86_400
NOW_S = int(datetime(2030, 1, 1, tzinfo=timezone.utc).timestamp())
ALONE, PAIR = {"": Hours()}, {"a": Hours(), "b": Hours()}


def parcel(name, x_m=100, mass_kg=0.1, **times_s):
    times = {f"{key}_ns": (NOW_S + value) * 10**9 for key, value in times_s.items()}
    return Parcel(name, LocalPoint(x_m, 50), mass_kg, **times)


def solved(*queued, available=ALONE, **values):
    conditions = read_conditions({each.name: each.default for each in PARAMETERS} | values)
    if "" not in available:
        drones = checked_fleet(Drone(name=name, profile=conditions.profile) for name in PAIR)
        conditions = replace(conditions, drones=drones)
    job = QueueJob(
        conditions=conditions, stamp_ns=NOW_S * 10**9, queued=queued, available=available
    )
    mission, forecast = plan_queue(job, threading.Event())
    assert mission, forecast.error_msg
    return forecast, mission


def codes(forecast):
    return {status.id: status.code for status in forecast.unserved}


@pytest.mark.parametrize("available", [ALONE, {"a": Hours()}, {"a": Hours(0, 9000)}])
def test_without_reloads_only_the_excess_is_unserved(available):
    queued = parcel("first", mass_kg=1, latest=900), parcel("second", -100, 1)
    forecast, _ = solved(*queued, available=available, reload="never")
    assert (list(forecast.releases), codes(forecast)) == (["first"], {"second": "too_heavy"})


def test_without_reloads_a_parcel_that_no_single_drone_has_room_for_is_unserved():
    queued = [parcel(name, mass_kg=0.8) for name in "pqr"]
    forecast, _ = solved(*queued, available=PAIR, reload="never")
    assert (sorted(forecast.releases), codes(forecast)) == (["p", "q"], {"r": "queue_full"})


@pytest.mark.parametrize("free_s", [0, 200])
def test_a_fitted_objective_keeps_the_times(free_s):
    queued = parcel("timed", earliest=500, latest=1000), parcel("plain")
    forecast, mission = solved(*queued, available={"": Hours(free_s)}, objective="linear")
    assert forecast.releases["timed"].at_s == pytest.approx(500)
    assert not codes(forecast) and mission.trips[0].start_s >= free_s


@pytest.mark.parametrize("available", [ALONE, PAIR])
@pytest.mark.parametrize("time", ["earliest", "ready"])
def test_later_days_do_not_hold_a_parcel(available, time):
    later = [parcel(f"day {day}", 150, **{time: day * DAY_S}) for day in (2, 1)]
    forecast, mission = solved(*later, parcel("now"), available=available)
    assert [trip.stops for trip in mission.trips] == [("now",), ("day 1",), ("day 2",)]
    assert [release.at_s // 1000 for release in forecast.releases.values()] == [0, 86, 172]
    first = forecast.next_trips[mission.trips[0].drone]
    assert (first.stops, first.takeoff_s) == (("now",), 0)
    assert (mission.status, list(mission.warnings)) == ("optimal", [])


def test_a_day_after_the_hours_is_unserved():
    queued = parcel("now"), parcel("later", earliest=DAY_S), parcel("last", earliest=2 * DAY_S)
    forecast, mission = solved(*queued, available={"a": Hours(0, 110), "b": Hours(0, 120)})
    assert codes(forecast) == {"later": "out_of_hours", "last": "out_of_hours"}
    assert mission.lower_bound_s <= mission.total_time_s < 120


def test_the_fleet_file_places_the_depot_and_gives_the_shifts(tmp_path):
    text = """depots: [{name: hub, position: {latitude: 47.4, longitude: 8.5}}]
drones: [{name: a, profile: x500, hours: ["00:00-00:01", "01:00-02:00"]}]"""
    values = {each.name: each.default for each in PARAMETERS}
    values["fleet"] = str(written(tmp_path, "fleet.yaml", text))
    conditions = replace(read_conditions(values), time_zone=timezone.utc)
    assert (conditions.origin.latitude, conditions.depot) == (47.4, LocalPoint(0, 0))
    job = QueueJob(
        conditions=conditions,
        stamp_ns=NOW_S * 10**9,
        queued=(parcel("p"),),
        available={"a": Hours()},
    )
    assert plan_queue(job, threading.Event())[1].next_trips["a"].takeoff_s == 3600
    with pytest.raises(InputError, match="given twice"):
        read_conditions(values | {"depot": "50,0"})
