import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from fstsp_planner.msg import DroneState, Fleet, Mission, Trip
from fstsp_planner.ros.gazebo.pacing import fast_for_s, next_events_s
from fstsp_planner.ros.messages import time_message
from fstsp_planner.srv import ReportTrip


@pytest.mark.parametrize(
    ("events_s", "has_work", "is_fast"),
    [
        ([], False, False),
        ([], True, True),
        ([400], False, True),
        ([400, 101], True, False),
        ([95], True, False),
        ([50], True, True),
    ],
)
def test_time_is_real_while_idle_and_around_an_event(events_s, has_work, is_fast):
    assert (fast_for_s(events_s, now_s=100, has_work=has_work) > 0) == is_fast


def test_the_events_are_the_next_loading_take_off_and_landing():
    def out(name, stage):
        trip = Trip(start_s=10.0, time_s=200.0)
        return DroneState(name=name, trip_id=name, trip=trip, stage=stage, delay_s=5.0)

    idle = DroneState(name="idle", next_stops=["a"], next_load_start=time_message(300 * 10**9))
    drones = [out("up", ReportTrip.Request.FLYING), out("held", ReportTrip.Request.WAITING), idle]
    trips = [Trip(drone=name, start_s=s) for name, s in (("up", 1.0), ("idle", 2.0), ("idle", 9.0))]
    mission = Mission(start=time_message(400 * 10**9), trips=trips)
    assert list(next_events_s(mission, Fleet(drones=drones), ["up"], 0)) == [215, 15, 300, 402]
