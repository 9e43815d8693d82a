"""What the planner promises while orders arrive and trips are out."""

import pytest
from days import LOADING_S, START_S, Depot, S

from fstsp_planner.operations.status import RefusedError


def test_a_trip_is_handed_over_when_its_loading_must_start_and_held_until_it_is_loaded():
    depot, due_s = Depot("a"), 900 - LOADING_S
    depot.order("p", 300, ready=900)
    assert depot.mission.next_loads() == {"a": (("p",), (START_S + due_s) * S, (START_S + 900) * S)}
    with pytest.raises(RefusedError, match="not due until") as refusal:
        depot.at(due_s - 1).take("a", only_when_due=True)
    assert refusal.value.code == "nothing_to_fly"
    standing = depot.report(depot.at(due_s).take("a", only_when_due=True), stage="arming")
    assert "The drone is being loaded." in standing.holds
    assert (standing.allowed_from_ns, depot.mission.next_loads()) == ((START_S + 900) * S, {})


def test_an_idle_drone_is_loaded_once_however_often_the_mission_is_made():
    depot = Depot("ab")
    depot.order("p", 300, ordered=0)
    ((drone, takeoff_s),) = depot.takeoffs_s().items()
    assert takeoff_s == LOADING_S
    depot.at(40).order("later", -300, ready=5000)
    assert depot.takeoffs_s()[drone] == pytest.approx(LOADING_S)
    assert depot.at(100).takeoffs_s()[drone] == pytest.approx(100)


def test_a_drone_that_is_loaded_sooner_may_leave_at_once():
    depot = Depot("a")
    depot.order("p", 300, ordered=0)
    trip = depot.take("a")
    depot.report(trip, stage="waiting")
    planned_ns = depot.queue.expected_release_ns("p", depot.now_ns)
    standing = depot.report(trip, stage="arming")
    assert (standing.holds, standing.conflicts) == ([], [])
    assert depot.queue.expected_release_ns("p", depot.now_ns) == planned_ns - LOADING_S * S


def test_an_idle_drone_leaves_at_once_for_a_request_with_no_time_of_order():
    depot = Depot("a")
    depot.order("p", 300, latest=900)
    assert depot.takeoffs_s() == {"a": 0}


def test_a_mission_with_no_times_and_no_fleet_counts_from_its_take_off():
    depot = Depot()
    depot.order("p", 300)
    assert depot.mission.start_ns(depot.now_ns) == depot.now_ns
    assert depot.mission.next_loads() == {"": (("p",), 0, 0)}


def test_a_mission_keeps_apart_from_a_trip_that_still_waits_on_its_pad():
    depot = Depot("ab", reload="never")
    depot.queue.set_in_service("b", False)
    depot.order("first", 400, ready=100, latest=200)
    depot.order("second", 600, earliest=500)
    hovering = depot.take("a")
    assert hovering.route.legs[1].wait_s > 200
    depot.queue.set_in_service("b", True)
    depot.order("beyond", 1200, ready=200, latest=420)
    promised_s = depot.estimates()["beyond"][1]
    # A trip that is timed for a window's opening leaves 5 s later, in case it flies fast.
    for drone, trip, later_s in (("a", hovering, 5), ("b", depot.take("b"), 0)):
        depot.at(trip.planned_takeoff_ns / S - START_S + later_s + 0.001)
        standing = depot.report(trip, stage="arming")
        assert (drone, standing.holds, standing.conflicts) == (drone, [], [])
    released_s = depot.queue.expected_release_ns("beyond", depot.now_ns) / S - START_S
    assert released_s == pytest.approx(promised_s, abs=0.01) and released_s <= 420


@pytest.fixture(params=["", "a"])
def blocked(request):
    """The only drone is loaded for a trip that leaves in 38 minutes."""
    depot = Depot(request.param)
    depot.order("later", 500, earliest=2400, latest=3000)
    trip = depot.take(request.param)
    assert not depot.report(trip, stage="waiting").is_recalled
    return depot, trip


@pytest.mark.parametrize("late", ["allow", "refuse"])
@pytest.mark.parametrize("drone", ["", "a"])
def test_a_loaded_trip_that_blocks_an_urgent_order_is_recalled(drone, late):
    depot = Depot(drone, late=late)
    depot.order("later", 500, earliest=2400, latest=3000)
    trip = depot.take(drone)
    depot.at(10).order("urgent", -500, latest=900)
    assert list(depot.mission.forecast.late) == ["urgent"]
    standing = depot.report(trip, stage="waiting")
    (reason,) = standing.conflicts
    assert standing.is_recalled and "needed for parcel 'urgent'" in reason
    depot.report(trip, finished=True)
    assert depot.estimates().keys() == {"later", "urgent"} and not depot.mission.forecast.late
    assert not depot.report(depot.take(drone), stage="waiting").is_recalled


@pytest.mark.parametrize("times", [{}, {"latest": 4000}, {"ready": 3500, "latest": 3510}])
def test_no_trip_is_recalled_for_nothing(blocked, times):
    depot, trip = blocked
    depot.order("other", -500, **times)
    standing = depot.report(trip, stage="waiting")
    assert (standing.is_recalled, standing.conflicts) == (False, [])


def test_a_recall_ends_with_its_reason(blocked):
    depot, trip = blocked
    depot.order("urgent", -500, latest=900)
    depot.queue.cancel(["urgent"])
    assert not depot.report(trip, stage="waiting").is_recalled


def test_a_parcel_on_the_pad_is_not_said_to_have_left(blocked):
    depot, trip = blocked
    with pytest.raises(RefusedError, match=r"has not taken off.*end_trip"):
        depot.queue.cancel(["later"])
    depot.at(2350).report(trip, stage="flying")
    with pytest.raises(RefusedError, match="has left the depot"):
        depot.queue.cancel(["later"])
