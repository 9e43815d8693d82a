"""The bridge's rules, with a vehicle on real MAVLink and a queue that only keeps states."""

import pytest
from trips_to_fly import planned
from vehicle import MISSION_START, until

from fstsp_planner.flight.courier import Courier, Taken
from fstsp_planner.flight.errors import (
    LinkError,
    NothingToFlyError,
    NotStartedError,
    QueueError,
    RefusedError,
    TripOutError,
)

QUEUED, IN_FLIGHT, DELIVERED = "QUEUED", "IN_FLIGHT", "DELIVERED"


class OneTrip:
    def __init__(self):
        self.plan = planned()
        self.parcels = dict.fromkeys(self.plan.trips[0].stops, QUEUED)
        self.out, self.reachable, self.takes = False, True, 0

    @property
    def states(self):
        return list(self.parcels.values())

    def take(self, *, resume_only):
        if resume_only and not self.out:
            raise NothingToFlyError("No trip is out.")
        resumed, self.out = self.out, True
        if not resumed:
            self.parcels, self.takes = dict.fromkeys(self.parcels, IN_FLIGHT), self.takes + 1
        return Taken("1", self.plan, resumed)

    def report(self, trip_id, delivered, *, finished):
        if not self.reachable:
            raise QueueError("No planner.")
        for parcel in self.parcels:
            self.parcels[parcel] = (
                DELIVERED if parcel in delivered else QUEUED if finished else IN_FLIGHT
            )
        self.out = not finished


@pytest.fixture
def queue():
    return OneTrip()


@pytest.fixture
def courier(link, queue):
    return new_courier(link, queue)


def new_courier(link, queue):
    return Courier(link, queue, on_leg=lambda *_: None, on_end=lambda *_: None)


def tick_until(courier, condition):
    until(lambda: courier.tick() or condition())


def test_a_trip_waits_unarmed_until_a_second_dispatch_asks_to_arm(courier, queue, vehicle):
    for _ in range(2):
        courier.dispatch(arm=False)
    assert (vehicle.commands, courier.phase, queue.states) == ([], "waiting", [IN_FLIGHT] * 3)
    courier.dispatch(arm=True)
    assert (set(vehicle.commands), courier.phase, queue.takes) == ({MISSION_START}, "flying", 1)
    with pytest.raises(TripOutError, match="in flight"):
        courier.dispatch(arm=True)


def test_a_waiting_trip_is_not_started_if_the_vehicles_mission_has_changed(courier, link, vehicle):
    courier.dispatch(arm=False)
    link.upload_mission(link.download_mission()[:4])
    with pytest.raises(TripOutError, match="end_trip"):
        courier.dispatch(arm=True)
    assert vehicle.commands == []


def test_a_trip_that_a_pilot_starts_is_followed_and_then_cleared(courier, queue, vehicle):
    courier.dispatch(arm=False)
    vehicle.pass_release(0)
    tick_until(courier, lambda: queue.states == [DELIVERED, IN_FLIGHT, IN_FLIGHT])
    vehicle.finish()
    tick_until(courier, lambda: courier.phase == "idle" and not vehicle.mission)
    assert queue.states == [DELIVERED] * 3


def test_a_refused_trip_stays_queued(courier, queue, vehicle):
    queue.plan = planned(profile="flycart_30")
    with pytest.raises(RefusedError):
        courier.dispatch(arm=True)
    assert (queue.states, courier.phase, vehicle.commands) == ([QUEUED] * 3, "idle", [])


def test_a_trip_that_would_not_start_can_be_started_later(courier, queue, vehicle):
    vehicle.will_start = False
    with pytest.raises(NotStartedError):
        courier.dispatch(arm=True)
    vehicle.will_start = True
    courier.dispatch(arm=True)
    assert (vehicle.armed, queue.takes) == (True, 1)


def test_an_absent_vehicle_takes_no_parcel_from_the_queue(courier, queue, link):
    link.patience_s = 0.2
    with pytest.raises(LinkError):
        courier.dispatch(arm=True)
    assert queue.takes == 0


def test_a_report_that_the_planner_misses_is_repeated(courier, queue, vehicle):
    courier.dispatch(arm=True)
    queue.reachable = False
    vehicle.finish()
    tick_until(courier, lambda: courier.phase == "completed")
    with pytest.raises(QueueError):
        courier.dispatch(arm=True)
    queue.reachable = True
    courier.tick()
    assert queue.states == [DELIVERED] * 3


def test_a_new_bridge_never_flies_a_trip_that_it_cannot_find_aboard(courier, queue, vehicle):
    queue.take(resume_only=False)
    with pytest.raises(TripOutError, match="end_trip"):
        courier.dispatch(arm=True)
    assert (vehicle.mission, vehicle.commands, queue.states) == ([], [], [IN_FLIGHT] * 3)
    assert courier.end_trip() == list(queue.parcels)
    assert queue.states == [QUEUED] * 3


def test_a_trip_cannot_be_ended_while_the_vehicle_is_armed(courier, queue, link, vehicle):
    courier.dispatch(arm=True)
    vehicle.pass_release(0)
    with pytest.raises(TripOutError, match="armed"):
        courier.end_trip()
    assert queue.out
