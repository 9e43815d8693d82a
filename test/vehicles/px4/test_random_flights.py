"""The dispatcher and the real queue through mishaps, beside a model of what really happened."""

import random
from collections import Counter
from contextlib import closing
from dataclasses import replace
from functools import cache
from unittest.mock import patch

import pytest
from one_trip import DELIVERED, IN_FLIGHT, QUEUED, OneTrip
from px4_model import STEP_S, Px4Model
from trips_to_fly import HOME, planned, x500

from fstsp_planner import Delivery, LocalPoint, plan
from fstsp_planner.operations.dispatch.dispatcher import Dispatcher
from fstsp_planner.operations.dispatch.errors import TripOutError
from fstsp_planner.vehicles.px4.vehicle import Px4Vehicle

SEEDS = range(200)
MISHAPS = {"mode": 5, "jump": 2, "link": 4, "bridge": 3, "planner": 1, "reboot": 0.5}


@cache
def trip(mechanism):
    return planned(profile=x500(mechanism=mechanism))


class Day:
    """One dispatched trip. Every step checks that the queue says nothing false."""

    def __init__(self, mechanism="gripper", plan=None, **parameters):
        plan = plan or trip(mechanism)
        self.source, self.px4 = OneTrip(plan), Px4Model(plan, **parameters)
        self.stages = self.px4.mission.stages
        self.start_bridge()
        self.bridge.dispatch(arm=False)

    def close(self):
        self.source.store.close()

    def start_bridge(self):
        self.px4.heard.reports.clear()
        self.px4.heard.report = None
        self.bridge = Dispatcher(
            Px4Vehicle(self.px4), self.source, self.source, lambda: self.px4.now_s
        )

    def run(self, duration_s):
        self.px4.run(duration_s, self._step)

    def run_until(self, condition):
        for _ in range(2000):
            if condition():
                return
            self.run(STEP_S)
        raise AssertionError("It never happened.")

    def fly_to(self, item):
        if not self.px4.armed:
            self.bridge.dispatch(arm=True)
        self.run_until(lambda: self.px4.item >= item)

    def end(self):
        """Everything comes back, and the vehicle lands. Gives the bridge's phase and the states."""
        self.run_until(lambda: not self.px4.armed or self.px4.mode == "Hold")
        self.px4.connected = self.source.reachable = True
        self.px4.loses = lambda: False
        if self.bridge is None:
            self.start_bridge()
        self.px4.set_mode("Return")
        self.run_until(lambda: not self.px4.armed)
        self.run(8)
        return self.bridge.phase, self.source.states

    def _step(self):
        if self.bridge:
            self.bridge.tick()
        px4 = self.px4
        for parcel, state in zip(self.source.stops, self.source.states, strict=True):
            if state == DELIVERED:
                assert px4.dropped_at.get(parcel) == parcel, f"{parcel} is falsely delivered"
            elif state == QUEUED:
                assert parcel in px4.aboard, f"{parcel} has left, and would be flown again"
                assert not px4.items, "the vehicle could fly it again by itself"


@pytest.fixture
def day(request):
    with closing(Day(**getattr(request, "param", {}))) as day:
        yield day


def each_return_type(*kinds):
    options = [{"RTL_TYPE": kind} for kind in kinds]
    return pytest.mark.parametrize("day", options, indirect=True, ids=map(str, kinds))


def meddle(day, rng, kinds):
    """Random mishaps, but for the jumps that docs/px4.md says cannot be told from a release."""
    px4, unseen = day.px4, set()
    for _ in range(rng.randint(1, 9)):
        day.run(rng.choice([0.5, 1, 2, 5, 10, 20, 40, 60]))
        if px4.connected and day.bridge and day.source.reachable:
            day.run(1)
            unseen = set()
        (mishap,) = rng.choices(kinds, [MISHAPS[kind] for kind in kinds])
        if mishap == "mode" and "jump" not in unseen:
            px4.set_mode(rng.choice(["Hold", "Return", "Land", "Mission", "Mission", "Mission"]))
        elif mishap == "jump" and px4.place[2] > 25 and not unseen & {"mode", "jump"}:
            px4.jump(rng.choice([s.release_item + rng.choice([-2, 0, 3]) for s in day.stages[:-1]]))
        elif mishap == "link":
            px4.connected = not px4.connected
        elif mishap == "bridge":
            day.bridge = None if day.bridge else day.start_bridge() or day.bridge
        elif mishap == "planner":
            day.source.reachable = not day.source.reachable
        elif mishap == "reboot":
            px4.reboot()
        unseen.add(mishap)


def random_day(seed):
    rng = random.Random(seed)
    with closing(Day(rng.choice(["gripper", "actuators"]), RTL_TYPE=rng.randrange(6))) as day:
        px4, source = day.px4, day.source
        if rng.random() < 0.8:
            day.bridge.dispatch(arm=True)
        else:
            px4.arm_and_start()  # By a pilot.
        loss = rng.choice([0, 0, 0.2])
        px4.loses = lambda: rng.random() < loss
        kinds = ["mode", *rng.sample(sorted(MISHAPS), rng.choice([0, 1, 2, 6]))]
        meddle(day, rng, kinds)
        phase, states = day.end()
        if phase == "waiting":
            assert len(px4.aboard) == 3
            day.bridge.end_trip()
        elif phase == "unknown":
            left = {p for p, state in zip(source.stops, states, strict=True) if state != DELIVERED}
            assert left - set(px4.aboard) <= set(source.queue.unconfirmed())
            with pytest.raises(TripOutError, match="report_trip"):
                day.bridge.dispatch(arm=True)
            source.settle([parcel for parcel in source.stops if parcel not in px4.aboard])
            px4.run(2, day.bridge.tick)
        elif phase == "stranded":
            assert states == [IN_FLIGHT if p in px4.aboard else DELIVERED for p in source.stops]
            px4.place = (0.0, 0.0, 0.0)  # Somebody carries it back.
            px4.run(2, day.bridge.tick)
        assert day.bridge.phase == "idle"
        assert source.states == [QUEUED if p in px4.aboard else DELIVERED for p in source.stops]
        is_watched = not loss and set(kinds) <= {"mode", "planner"}
        return is_watched, states.count(DELIVERED) if phase in ("idle", "stranded") else phase


def test_no_parcel_is_falsely_delivered_lost_or_flown_twice():
    outcomes = Counter()
    for seed in SEEDS:
        try:
            outcomes[random_day(seed)] += 1
        except AssertionError as error:
            raise AssertionError(f"seed {seed}") from error
    # Calling every trip unknown would pass too.
    known = [outcomes[True, delivered] for delivered in range(4)]
    assert all(known) and outcomes[True, "unknown"] < sum(known) / 10, outcomes
    assert outcomes[False, "unknown"] and outcomes[False, 3], outcomes


@each_return_type(0, 1, 2, 3, 4, 5)
def test_a_return_after_the_first_release_delivers_one_and_queues_two(day):
    day.fly_to(day.stages[0].last_item + 3)
    day.px4.set_mode("Return")
    assert day.end() == ("idle", [DELIVERED, QUEUED, QUEUED])


@each_return_type(0, 1, 2, 3, 4, 5)
def test_a_return_that_no_bridge_saw_delivers_nothing_and_is_unknown(day):
    day.fly_to(2)
    day.run(6)
    day.bridge = None
    day.px4.set_mode("Return")
    assert day.end() == ("unknown", [IN_FLIGHT] * 3)
    assert day.px4.items == []


def test_power_lost_after_a_release_is_unknown_and_not_flown_again(day):
    day.fly_to(2)
    day.bridge = None
    day.run_until(lambda: len(day.px4.aboard) == 2)
    day.px4.reboot()
    day.run(500)  # Its clock no longer shows the restart.
    assert day.end() == ("unknown", [IN_FLIGHT] * 3)
    with pytest.raises(TripOutError):
        day.bridge.dispatch(arm=True)


@each_return_type(0, 1, 2)
@pytest.mark.parametrize("lost", ["link", "bridge"])
def test_an_unseen_release_counts_if_on_schedule_and_no_return_explains_it(day, lost):
    day.fly_to(2)
    day.run(3)
    day.px4.connected, day.bridge = lost != "link", lost != "bridge" and day.bridge
    day.fly_to(day.stages[0].last_item + 3)
    day.px4.connected = True
    day.start_bridge() if lost == "bridge" else None
    along_mission = day.px4.parameters["RTL_TYPE"] == 2
    assert day.end() == (
        ("unknown", [IN_FLIGHT] * 3) if along_mission else ("idle", [DELIVERED] * 3)
    )


def test_a_stop_that_was_skipped_unseen_does_not_count(day):
    day.fly_to(2)
    day.px4.connected = False
    day.fly_to(day.stages[0].release_item - 1)
    day.px4.jump(day.stages[0].last_item + 2)
    day.fly_to(day.stages[1].release_item - 1)
    day.px4.connected = True
    assert day.end() == ("unknown", [IN_FLIGHT] * 3)


@pytest.mark.parametrize(
    ("day", "outcome"),
    [
        ({"mechanism": "actuators"}, ("idle", [QUEUED, DELIVERED, DELIVERED])),
        ({"mechanism": "gripper"}, ("unknown", [IN_FLIGHT] * 3)),
    ],
    indirect=["day"],
)
def test_after_a_skipped_stop_only_bays_release_the_right_parcels(day, outcome):
    day.fly_to(2)
    day.px4.jump(day.stages[0].last_item + 2)
    day.run(2)
    assert f"skipped {day.source.stops[0]!r}" in day.bridge.deviations[0].text
    assert day.end() == outcome


def test_a_waiting_trip_outlasts_a_restart_of_the_bridge(day):
    day.run(200)
    day.bridge = None
    day.run(10)
    day.start_bridge()
    day.run(2)
    day.bridge.dispatch(arm=True)
    assert day.end() == ("idle", [DELIVERED] * 3)


def test_an_ordinary_flight_has_no_deviation_and_a_long_hold_makes_it_late(day):
    day.bridge.dispatch(arm=True)
    day.run_until(lambda: day.bridge.deviations or day.px4.item > day.stages[1].last_item)
    assert day.bridge.deviations == []
    day.px4.set_mode("Hold")
    day.run(2)
    assert [each.text for each in day.bridge.deviations] == ["The vehicle is in Hold mode."]
    day.run(20)
    day.px4.set_mode("Mission")
    day.run(2)
    assert [each.key for each in day.bridge.deviations] == ["late"]


def test_releases_high_above_the_depot_are_seen():
    parcels = [
        Delivery("hill", LocalPoint(300, 0), 0.5, elevation_m=470),
        Delivery("slope", LocalPoint(300, 300), 0.1, elevation_m=410),
    ]
    with closing(Day(plan=plan(parcels, origin=replace(HOME, altitude_m=400)))) as day:
        day.bridge.dispatch(arm=True)
        assert day.end() == ("idle", [DELIVERED] * 2)


def test_a_vehicle_that_stays_on_the_ground_or_sinks_is_a_severe_deviation(day):
    def severe():
        return [each.key for each in day.bridge.deviations if each.is_severe]

    day.bridge.dispatch(arm=True)
    with patch.object(day.px4, "_fly"):
        day.run(20)
    assert severe() == ["grounded"]
    day.fly_to(2)
    day.run(2)
    assert severe() == []
    with patch.object(day.px4, "_fly"):
        day.px4.place = (*day.px4.place[:2], 24.2)
        day.run(2)
    assert severe() == ["sunk"] and "5.8 m below" in day.bridge.deviations[0].text


def test_a_warning_that_px4_repeats_is_told_once_and_with_its_words_apart(day):
    day.bridge.dispatch(arm=True)
    for _ in range(5):
        day.px4.heard._warn("Failsafe activated:\nswitching to Land")
        day.run(1)
    assert day.source.warnings == ["PX4 says: Failsafe activated: switching to Land"]


@pytest.mark.parametrize("slowdown", [3, 30])
def test_a_slow_simulator_changes_no_result(day, slowdown):
    day.px4.slowdown = slowdown
    day.fly_to(2)
    day.run(3)
    if slowdown == 3:  # A release that nobody sees is judged by the vehicle's clock alone.
        day.px4.connected = False
        day.fly_to(day.stages[0].last_item + 3)
        day.px4.connected = True
    assert day.end() == ("idle", [DELIVERED] * 3)
