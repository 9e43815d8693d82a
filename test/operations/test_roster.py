"""When drones are free and cleared, while the fleet, the frame and the clock change."""

from dataclasses import replace
from datetime import timezone

import pytest
from trips_to_fly import HOME, planned, x500

from fstsp_planner import LocalPoint, load_profile
from fstsp_planner.formats.plans import plan_json
from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.geo import to_geographic
from fstsp_planner.model.plan import TerrainReport
from fstsp_planner.operations.clearance import clearance
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.roster import Roster, has_drifted
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.store import Store
from fstsp_planner.operations.trips import TripProgress

S = 10**9


def take(queue, name, drone="", **changes):
    queue.put(Parcel(name, LocalPoint(300, 0), 0.1))
    plan = replace(planned([(name, 300, 0, 0.1)], origin=HOME), **changes)
    queue.take(plan_json.render(plan), 1000 * S, drone=drone)
    return queue.trips[drone]


def alpha(**hours):
    return Drone(name="alpha", profile=x500(), **hours)


@pytest.mark.parametrize(
    "frame",
    [
        {"origin": to_geographic(HOME, LocalPoint(500, 0))},
        {"origin": None},
        {"terrain": TerrainReport(depot_elevation_m=430)},
    ],
)
def test_a_trip_waits_for_one_in_another_frame_to_land(frame):
    queue, ground = DeliveryQueue(Store(None)), {"terrain": TerrainReport(depot_elevation_m=400)}
    flying, waiting = take(queue, "a", "alpha", **ground), take(queue, "b", "bravo", **frame)
    (hold,), from_ns = clearance(queue, waiting, 0, 1050 * S)
    assert "'alpha' was planned from another origin" in hold and from_ns == 0
    queue.note_progress(flying.id, TripProgress("landed", 1000 * S))
    assert clearance(queue, waiting, 0, 1050 * S).holds == []


def test_a_reload_outlasts_a_crash_and_a_naming_but_not_a_jump_of_the_clock():
    queue = DeliveryQueue(store := Store(None))
    queue.report(take(queue, "a", profile=x500(reload_time_s=60)).id, ["a"], True, 2000 * S)
    roster = Roster(DeliveryQueue(store), lambda: [alpha()])
    times_s = (0, 2010, 100, 130, 160)
    assert [roster.free_in_s("alpha", s * S) for s in times_s] == [60, 50, 60, 30, 0]


def test_the_only_drone_stays_out_of_service_with_or_without_a_name():
    queue, fleet = DeliveryQueue(store := Store(None)), []
    roster = Roster(queue, lambda: fleet)
    queue.set_in_service("", False)
    for fleet[:] in ([alpha()], [], [alpha()]):
        roster.follow_fleet(S)
        assert not roster.available(S)
    assert store.out_of_service() == {"alpha"}
    queue.set_in_service("alpha", True)
    for fleet[:] in ([alpha()], []):
        roster.follow_fleet(S)
        assert roster.available(S)


def test_hours_count_anew_after_a_fleet_with_none():
    fleet = []
    roster = Roster(DeliveryQueue(Store(None)), lambda: fleet)
    timed = alpha(available_until_s=100)
    for now_s, drone in ((10, timed), (20, alpha()), (500, timed), (530, timed)):
        fleet[:] = [drone]
        roster.follow_fleet(now_s * S)
    assert roster.hours("alpha", 530 * S).until_s == 70


def test_shifts_on_the_clock_come_back_every_day():
    drone = Drone(name="a", profile=load_profile("x500"), hours=["08:00-12:00", "13:00-17:00"])
    roster, hour_ns = (
        Roster(DeliveryQueue(Store(None)), lambda: [drone], timezone.utc),
        3600 * 10**9,
    )
    today = roster.available(11 * hour_ns)
    assert today == {"a": (0, 6 * 3600)}
    assert roster.shift("a", 11 * hour_ns, 11 * hour_ns) == (0, 3600)
    assert roster.shift("a", 11 * hour_ns, 14 * hour_ns) == (2 * 3600, 6 * 3600)
    assert not has_drifted(today, {}, roster.available(16 * hour_ns), 5 * 3600)
    assert roster.available(18 * hour_ns) == {"a": (14 * 3600, 23 * 3600)}
    assert has_drifted(today, {}, roster.available(18 * hour_ns), 7 * 3600)
