"""What the planner promises while orders arrive and trips are out."""

from dataclasses import replace

import pytest
from days import LOADING_S, START_S, Desk, S, orders

from fstsp_planner.operations.simulation.planner import replan
from fstsp_planner.operations.status import RefusedError


def test_a_trip_is_handed_over_when_its_loading_must_start_and_held_until_it_is_loaded():
    desk, due_s = Desk("a"), 900 - LOADING_S
    desk.order("p", 300, ready=900)
    assert desk.mission.next_loads() == {
        "a": (("p",), (START_S + due_s) * S, (START_S + 900) * S, "")
    }
    with pytest.raises(RefusedError, match="not due until") as refusal:
        desk.at(due_s - 1).take("a", only_when_due=True)
    assert refusal.value.code == "nothing_to_fly"
    standing = desk.report(desk.at(due_s).take("a", only_when_due=True), stage="arming")
    assert "The drone is being loaded." in standing.holds
    assert (standing.allowed_from_ns, desk.mission.next_loads()) == ((START_S + 900) * S, {})


def test_an_idle_drone_is_loaded_once_however_often_the_mission_is_made():
    desk = Desk("ab")
    desk.order("p", 300, ordered=0)
    ((drone, takeoff_s),) = desk.takeoffs_s().items()
    assert takeoff_s == LOADING_S
    desk.at(40).order("later", -300, ready=5000)
    assert desk.takeoffs_s()[drone] == pytest.approx(LOADING_S)
    assert desk.at(100).takeoffs_s()[drone] == pytest.approx(100)


def test_a_drone_that_is_loaded_sooner_may_leave_at_once():
    desk = Desk("a")
    desk.order("p", 300, ordered=0)
    trip = desk.take("a")
    desk.report(trip, stage="waiting")
    planned_ns = desk.queue.expected_release_ns("p", desk.now_ns)
    standing = desk.report(trip, stage="arming")
    assert (standing.holds, standing.conflicts) == ([], [])
    assert desk.queue.expected_release_ns("p", desk.now_ns) == planned_ns - LOADING_S * S


def test_an_idle_drone_leaves_at_once_for_a_request_with_no_time_of_order():
    desk = Desk("a")
    desk.order("p", 300, latest=900)
    assert desk.takeoffs_s() == {"a": 0}


def test_a_mission_with_no_times_and_no_fleet_counts_from_its_take_off():
    desk = Desk()
    desk.order("p", 300)
    assert desk.mission.start_ns(desk.now_ns) == desk.now_ns
    assert desk.mission.next_loads() == {"": (("p",), 0, 0, "")}


def test_a_mission_keeps_apart_from_a_trip_that_still_waits_on_its_pad():
    desk = Desk("ab", reload="never")
    desk.queue.set_in_service("b", False)
    desk.order("first", 400, ready=100, latest=200)
    desk.order("second", 600, earliest=500)
    hovering = desk.take("a")
    assert hovering.route.legs[1].wait_s > 200
    desk.queue.set_in_service("b", True)
    desk.order("beyond", 1200, ready=200, latest=420)
    promised_s = desk.estimates()["beyond"][1]
    for drone, trip in (("a", hovering), ("b", desk.take("b"))):
        desk.at(trip.planned_takeoff_ns / S - START_S + 5.001)  # Lest it be early.
        standing = desk.report(trip, stage="arming")
        assert (drone, standing.holds, standing.conflicts) == (drone, [], [])
    released_s = desk.queue.expected_release_ns("beyond", desk.now_ns) / S - START_S
    assert released_s == pytest.approx(promised_s + 5, abs=0.01) and released_s <= 420


@pytest.fixture(params=["", "a"])
def blocked(request):
    """The only drone is loaded for a trip that leaves in 38 minutes."""
    desk = Desk(request.param)
    desk.order("later", 500, earliest=2400, latest=3000)
    trip = desk.take(request.param)
    assert not desk.report(trip, stage="waiting").is_recalled
    return desk, trip


@pytest.mark.parametrize("late", ["allow", "refuse"])
@pytest.mark.parametrize("drone", ["", "a"])
def test_a_loaded_trip_that_blocks_an_urgent_order_is_recalled(drone, late):
    desk = Desk(drone, late=late)
    desk.order("later", 500, earliest=2400, latest=3000)
    trip = desk.take(drone)
    desk.at(10).order("urgent", -500, latest=900)
    assert list(desk.mission.forecast.late) == ["urgent"]
    standing = desk.report(trip, stage="waiting")
    (reason,) = standing.conflicts
    assert standing.is_recalled and "needed for parcel 'urgent'" in reason
    desk.report(trip, finished=True)
    assert desk.estimates().keys() == {"later", "urgent"} and not desk.mission.forecast.late
    assert not desk.report(desk.take(drone), stage="waiting").is_recalled


@pytest.mark.parametrize("times", [{}, {"latest": 4000}, {"ready": 3500, "latest": 3510}])
def test_no_trip_is_recalled_for_nothing(blocked, times):
    desk, trip = blocked
    desk.order("other", -500, **times)
    standing = desk.report(trip, stage="waiting")
    assert (standing.is_recalled, standing.conflicts) == (False, [])


def test_a_recall_ends_with_its_reason(blocked):
    desk, trip = blocked
    desk.order("urgent", -500, latest=900)
    desk.queue.cancel(["urgent"])
    assert not desk.report(trip, stage="waiting").is_recalled


def test_a_parcel_on_the_pad_is_not_said_to_have_left(blocked):
    desk, trip = blocked
    with pytest.raises(RefusedError, match=r"has not taken off.*end_trip"):
        desk.queue.cancel(["later"])
    desk.at(2350).report(trip, stage="flying")
    with pytest.raises(RefusedError, match="has left the depot"):
        desk.queue.cancel(["later"])


def test_an_urgent_parcel_does_not_wait_beside_idle_drones():
    desk = Desk("abcd")
    for number in range(6):
        desk.order(f"p{number}", 900, 300 * number, earliest=1500 + 300 * number, latest=9000)
    desk.order("urgent", -600, priority=10, latest=1800, ordered=0)
    drone, release_s = desk.estimates()["urgent"]
    assert desk.takeoffs_s()[drone] == pytest.approx(LOADING_S) and release_s < LOADING_S + 100


@pytest.mark.parametrize("drones", ["", "ab"])
def test_a_stream_of_later_windows_holds_up_no_parcel(drones):
    desk = Desk(drones)
    desk.order("evening", 500, earliest=9 * 3600, latest=10 * 3600)
    for name, y_m in (("bakery", 100), ("florist", -50), ("school", 60)):
        desk.order(name, 350, y_m)
    for number in range(1, 6):
        desk.order(f"window {number}", 450, 20, earliest=1200 * number, latest=1200 * number + 600)
        estimates = desk.estimates()
        assert max(estimates[name][1] for name in ("bakery", "florist", "school")) < 400


def test_a_new_mission_keeps_the_estimates_unless_it_gains():
    desk = Desk("abc")
    for parcel in orders(9, 600):
        point = parcel.position
        desk.order(parcel.id, point.x_m, point.y_m, parcel.mass_kg, ready=600, ordered=0)

    def figures():
        estimates = desk.estimates()
        landing_s = max(trip.legs[-1].arrival_s for trip in desk.mission.forecast.trips)
        return estimates, (round(landing_s, 3), round(sum(at for _, at in estimates.values()), 3))

    before, cost = figures()
    for seed in range(1, 6):
        settings = replace(desk.conditions.settings, seed=seed, time_limit_s=0.1)
        job = desk.mission.next_job(desk.now_ns)
        job = replace(job, conditions=replace(desk.conditions, settings=settings))
        desk.mission.adopt(job, replan(job))
        after, new_cost = figures()
        assert new_cost < cost or after == before
        before, cost = after, new_cost
