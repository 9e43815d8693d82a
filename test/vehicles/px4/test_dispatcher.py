"""The bridge's rules, with a vehicle on real MAVLink."""

from contextlib import closing

import pytest
from one_trip import DELIVERED, IN_FLIGHT, QUEUED, OneTrip
from trips_to_fly import HOME, WALL, planned, x500
from vehicle import HOLD, MISSION, MISSION_START, RETURN, SET_MODE, until

from fstsp_planner import LocalPoint
from fstsp_planner.model.geo import to_geographic
from fstsp_planner.operations.dispatch.dispatcher import Dispatcher
from fstsp_planner.operations.dispatch.errors import (
    LinkError,
    NotStartedError,
    PreflightError,
    QueueError,
    TripOutError,
)
from fstsp_planner.vehicles.px4.vehicle import Px4Vehicle


@pytest.fixture
def queue():
    queue = OneTrip(planned())
    with closing(queue.store):
        yield queue


@pytest.fixture
def bridge(link, queue):
    return Dispatcher(Px4Vehicle(link), source=queue, observer=queue)


def tick_until(bridge, condition):
    until(lambda: bridge.tick() or condition())


def told(bridge):
    return " ".join(deviation.text for deviation in bridge.deviations)


def test_a_trip_waits_unarmed_until_a_second_dispatch_asks_to_arm(bridge, queue, vehicle):
    for _ in range(2):
        bridge.dispatch(arm=False)
    assert (vehicle.commands, bridge.phase, queue.states) == ([], "waiting", [IN_FLIGHT] * 3)
    bridge.dispatch(arm=True)
    assert (vehicle.commands, bridge.phase, queue.takes) == ([MISSION_START], "flying", 1)
    with pytest.raises(TripOutError, match="in flight"):
        bridge.dispatch(arm=True)


def test_a_waiting_trip_is_not_started_if_the_vehicles_mission_has_changed(bridge, link, vehicle):
    bridge.dispatch(arm=False)
    link.upload_mission(link.download_mission()[:4])
    with pytest.raises(TripOutError, match="end_trip"):
        bridge.dispatch(arm=True)
    assert vehicle.commands == []


def test_the_vehicle_is_checked_again_at_the_moment_of_arming(bridge, queue, vehicle):
    bridge.dispatch(arm=False)
    vehicle.percent = 12
    with pytest.raises(PreflightError, match="battery is at 12%"):
        bridge.dispatch(arm=True)
    assert (vehicle.commands, bridge.phase) == ([], "waiting")


def test_nothing_arms_while_the_planner_cannot_be_asked(bridge, queue, vehicle):
    bridge.dispatch(arm=False)
    queue.reachable = False
    with pytest.raises(QueueError):
        bridge.dispatch(arm=True)
    assert vehicle.commands == []


def test_a_trip_whose_fence_was_removed_is_given_back(bridge, queue, link, vehicle):
    queue.plan = planned(no_fly=[WALL])
    bridge.dispatch(arm=False)
    link.upload_fence([])
    with pytest.raises(PreflightError, match="geofence has changed"):
        bridge.dispatch(arm=True)
    assert (vehicle.commands, vehicle.mission, queue.states) == ([], [], [QUEUED] * 3)


def test_a_trip_that_a_pilot_starts_is_followed_and_then_cleared(bridge, queue, vehicle):
    bridge.dispatch(arm=False)
    vehicle.pass_release(0)
    tick_until(bridge, lambda: queue.states == [DELIVERED, IN_FLIGHT, IN_FLIGHT])
    vehicle.finish()
    tick_until(bridge, lambda: bridge.phase == "idle" and not vehicle.mission)
    assert queue.states == [DELIVERED] * 3


def test_modes_failsafes_and_a_low_battery_show_without_a_tick(bridge, vehicle):
    bridge.dispatch(arm=True)
    vehicle.mode = HOLD
    until(lambda: "in Hold mode" in told(bridge))
    vehicle.mode, vehicle.failsafe, vehicle.percent = RETURN, True, 25
    until(lambda: all(text in told(bridge) for text in ("Return", "failsafe", "low, at 25%")))


def test_the_legs_speed_is_restored_after_a_resume(bridge, queue, vehicle):
    bridge.dispatch(arm=True)
    vehicle.pass_release(0)
    vehicle.fly_to(vehicle.item + 1)
    vehicle.mode = HOLD
    vehicle.pause()
    vehicle.mode = MISSION
    tick_until(bridge, lambda: vehicle.speeds_mps)
    assert vehicle.speeds_mps == [pytest.approx(queue.plan.trips[0].legs[1].speed_mps)]


def test_a_refused_trip_stays_queued(bridge, queue, vehicle):
    queue.plan = planned(profile="flycart_30")
    with pytest.raises(PreflightError):
        bridge.dispatch(arm=True)
    assert (queue.states, bridge.phase, vehicle.commands) == ([QUEUED] * 3, "idle", [])


def test_a_trip_that_would_not_start_can_be_started_later(bridge, queue, vehicle):
    vehicle.will_start = False
    with pytest.raises(NotStartedError):
        bridge.dispatch(arm=True)
    vehicle.will_start = True
    bridge.dispatch(arm=True)
    assert (vehicle.armed, queue.takes) == (True, 1)


def test_an_absent_vehicle_takes_no_parcel_from_the_queue(bridge, queue, link):
    link.patience_s = 0.2
    with pytest.raises(LinkError):
        bridge.dispatch(arm=True)
    assert queue.takes == 0


def test_a_report_that_the_planner_misses_is_repeated(bridge, queue, vehicle):
    bridge.dispatch(arm=True)
    queue.reachable = False
    vehicle.finish()
    tick_until(bridge, lambda: bridge.phase == "completed")
    with pytest.raises(QueueError):
        bridge.dispatch(arm=True)
    queue.reachable = True
    tick_until(bridge, lambda: queue.states == [DELIVERED] * 3)


def test_a_new_bridge_never_flies_a_trip_that_it_cannot_find_aboard(bridge, queue, vehicle):
    queue.take(resume_only=False)
    with pytest.raises(TripOutError, match="end_trip"):
        bridge.dispatch(arm=True)
    assert (vehicle.mission, vehicle.commands, queue.states) == ([], [], [IN_FLIGHT] * 3)
    assert bridge.end_trip() == list(queue.stops)
    assert queue.states == [QUEUED] * 3


def test_a_trip_cannot_be_ended_while_the_vehicle_is_armed(bridge, queue, link, vehicle):
    bridge.dispatch(arm=True)
    until(lambda: link.heard.armed)
    with pytest.raises(TripOutError, match="armed"):
        bridge.end_trip()
    assert queue.queue.trips


def test_the_trips_bays_are_closed_before_loading_and_again_before_arming(bridge, queue, vehicle):
    queue.plan = planned(profile=x500(mechanism="actuators"))
    for arm in (False, True):
        vehicle.bays = [1, 0, 0, 0.5, 0, 0]
        bridge.dispatch(arm=arm)
        assert vehicle.bays[:4] == [-1, -1, -1, 0.5]


def test_a_vehicle_in_mission_mode_holds_before_it_arms_so_that_home_is_set_anew(bridge, vehicle):
    vehicle.mode = MISSION
    vehicle.pause()
    bridge.dispatch(arm=True)
    assert (vehicle.commands[0], vehicle.commands[-1]) == (SET_MODE, MISSION_START)


def test_ardupilot_is_refused_by_name_before_a_trip_is_taken(bridge, queue, vehicle):
    vehicle.autopilot = 3
    vehicle.pause()
    with pytest.raises(PreflightError, match="runs ArduPilot"):
        bridge.dispatch(arm=True)
    assert (queue.takes, vehicle.commands) == (0, [])


def test_after_a_landing_away_the_parcels_stay_aboard_until_it_is_back(bridge, queue, vehicle):
    bridge.dispatch(arm=True)
    vehicle.fly_to(2)
    vehicle.land(to_geographic(HOME, LocalPoint(125, 0)))
    tick_until(bridge, lambda: bridge.phase == "stranded" and not vehicle.mission)
    with pytest.raises(PreflightError, match=r"out of service .* 125 m from the vehicle"):
        bridge.dispatch(arm=True)
    assert (queue.states, queue.takes) == ([IN_FLIGHT] * 3, 1)
    vehicle.land()
    tick_until(bridge, lambda: queue.states == [QUEUED] * 3)
