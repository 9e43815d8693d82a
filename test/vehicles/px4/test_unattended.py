"""when_cleared and auto_dispatch, with a model of PX4 in simulated time."""

from contextlib import closing

import pytest
from one_trip import DELIVERED, IN_FLIGHT, QUEUED, OneTrip
from px4_model import Px4Model
from trips_to_fly import planned

from fstsp_planner.operations.dispatch.dispatcher import Dispatcher
from fstsp_planner.operations.dispatch.errors import (
    NotStartedError,
    PreflightError,
    QueueError,
    StartUnconfirmedError,
)
from fstsp_planner.vehicles.px4.vehicle import Px4Vehicle

HELD, TRIP_S = ["Another drone is in the way."], 400


class Depot:
    def __init__(self, queue):
        self.queue, self.px4 = queue, Px4Model(queue.plan)
        self.starts_s, self.refusal = [], None
        self._arm, self.px4.arm_and_start = self.px4.arm_and_start, self._start

    def _start(self):
        self.starts_s.append(self.px4.now_s)
        if self.refusal:
            raise self.refusal
        self._arm()

    def start_bridge(self, **options):
        vehicle, queue = Px4Vehicle(self.px4), self.queue
        self.bridge = Dispatcher(vehicle, queue, queue, lambda: self.px4.now_s, **options)
        return self.bridge

    def hold_a_loaded_trip(self):
        self.queue.holds = HELD
        self.start_bridge().dispatch(arm=True, when_cleared=True)
        self.run(5)

    def run(self, duration_s):
        self.px4.run(duration_s, self.bridge.tick)

    @property
    def told(self):
        return " ".join(each.text for each in self.bridge.deviations)


@pytest.fixture
def depot():
    queue = OneTrip(planned())
    with closing(queue.store):
        yield Depot(queue)


def test_a_held_trip_waits_with_no_warning_and_arms_once_when_it_is_cleared(depot):
    depot.hold_a_loaded_trip()
    assert (depot.starts_s, depot.bridge.will_arm) == ([], True)
    assert (depot.told, depot.queue.warnings) == ("", [])
    depot.queue.holds, depot.queue.reachable = [], False
    depot.run(5)
    assert depot.starts_s == []
    depot.queue.reachable = True
    depot.run(1)
    assert (depot.px4.armed, depot.bridge.will_arm) == (True, False)
    depot.run(TRIP_S)
    assert (len(depot.starts_s), depot.queue.states) == (1, [DELIVERED] * 3)


def test_when_cleared_without_arm_arms_nothing_and_says_so(depot):
    _, verdict = depot.start_bridge().dispatch(arm=False, when_cleared=True)
    depot.run(10)
    assert depot.starts_s == [] and "does nothing without arm" in verdict


def change(depot, **answers):
    vars(depot.queue).update(answers)
    depot.run(2)
    depot.queue.conflicts, depot.queue.is_recalled = [], False


WITHDRAWALS = {
    "end_trip": (lambda depot: depot.bridge.end_trip(), QUEUED),
    "dispatch": (lambda depot: depot.bridge.dispatch(arm=False), IN_FLIGHT),
    "restart": (lambda depot: depot.start_bridge(), IN_FLIGHT),
    "stale": (lambda depot: change(depot, conflicts=["A new zone."]), QUEUED),
    "recall": (lambda depot: change(depot, conflicts=["Urgent."], is_recalled=True), QUEUED),
}


@pytest.mark.parametrize("cause", WITHDRAWALS)
def test_a_withdrawn_when_cleared_never_arms(depot, cause):
    withdraw, state = WITHDRAWALS[cause]
    depot.hold_a_loaded_trip()
    if state == IN_FLIGHT or cause == "end_trip":  # The clearance comes at the same moment.
        depot.queue.holds = []
        depot.px4.run(1)
    withdraw(depot)
    depot.queue.holds = []
    depot.run(100)
    assert (depot.starts_s, depot.bridge.will_arm) == ([], False)
    assert (depot.queue.states, depot.queue.takes) == ([state] * 3, 1)
    assert ("needs a new dispatch" in depot.told) == (cause in ("stale", "recall"))


def test_when_cleared_tries_once(depot):
    depot.hold_a_loaded_trip()
    depot.queue.holds, depot.refusal = [], NotStartedError("The compass is bad.")
    depot.run(100)
    assert len(depot.starts_s) == 1 and "The compass is bad." in depot.told
    depot.refusal = None
    depot.bridge.dispatch(arm=True)
    assert (depot.px4.armed, depot.told) == (True, "")


def test_a_call_to_arm_does_not_start_other_parcels_than_were_loaded(depot):
    depot.start_bridge().dispatch(arm=False)
    change(depot, conflicts=["Urgent."], is_recalled=True)
    depot.queue.plan = planned([(depot.queue.stops[1], 100, 0, 0.1)])
    with pytest.raises(PreflightError, match=f"Load {depot.queue.stops[1]} in this order"):
        depot.bridge.dispatch(arm=True, when_cleared=True)
    depot.run(10)
    assert depot.starts_s == []
    depot.bridge.dispatch(arm=True)
    assert depot.px4.armed


def test_auto_dispatch_takes_a_trip_when_it_is_due_and_arms_when_it_is_cleared(depot):
    depot.queue.is_due, depot.queue.holds = False, HELD
    depot.start_bridge(auto_dispatch=True)
    depot.run(60)
    assert depot.queue.takes == 0
    depot.queue.is_due = True
    depot.run(60)
    assert (depot.bridge.phase, depot.starts_s, depot.told) == ("waiting", [], "")
    depot.start_bridge(auto_dispatch=True)
    depot.queue.holds = []
    depot.run(TRIP_S)
    assert (len(depot.starts_s), depot.queue.states) == (1, [DELIVERED] * 3)
    assert (depot.bridge.will_arm, depot.told, depot.queue.warnings) == (True, "", [])


@pytest.mark.parametrize("is_recalled", [True, False])
def test_auto_dispatch_gives_a_trip_up_with_its_reason_and_takes_the_next(depot, is_recalled):
    depot.queue.holds = HELD
    depot.start_bridge(auto_dispatch=True)
    depot.run(5)
    depot.queue.conflicts, depot.queue.is_recalled = ["An order is urgent."], is_recalled
    while not depot.queue.warnings:
        depot.run(0.5)
    depot.queue.conflicts, depot.queue.is_recalled, depot.queue.holds = [], False, []
    depot.run(10)
    (warning,) = depot.queue.warnings
    assert "An order is urgent." in warning
    assert (depot.queue.takes, len(depot.starts_s), depot.told) == (2, 1, "")


def test_auto_dispatch_tries_a_refused_arming_ever_more_slowly(depot):
    depot.refusal = NotStartedError("The compass is bad.")
    depot.start_bridge(auto_dispatch=True)
    depot.run(300)
    assert 5 <= len(depot.starts_s) <= 10 and depot.starts_s[-1] - depot.starts_s[-2] == 60
    assert "The compass is bad." in depot.told and depot.queue.warnings == []
    depot.refusal = None
    depot.run(61)
    assert (depot.px4.armed, depot.queue.takes, depot.told) == (True, 1, "")


def test_auto_dispatch_does_not_keep_taking_a_trip_that_fails_its_check(depot):
    depot.queue.plan = planned(profile="flycart_30")
    depot.start_bridge(auto_dispatch=True)
    depot.run(300)
    assert 5 <= depot.queue.takes <= 10 and "will be tried again" in depot.told
    assert (depot.starts_s, depot.queue.states) == ([], [QUEUED] * 3)


def test_auto_dispatch_pauses_after_a_return_until_it_is_told_to_go_on(depot):
    depot.start_bridge(auto_dispatch=True)
    depot.run(25)
    depot.px4.set_mode("Return")
    depot.run(TRIP_S)
    assert (len(depot.starts_s), depot.queue.states) == (1, [QUEUED] * 3)
    assert "auto_dispatch is paused" in depot.told
    depot.bridge.dispatch(arm=True)
    assert (depot.px4.armed, depot.bridge.will_arm, depot.told) == (True, True, "")


@pytest.mark.parametrize("cause", ["end_trip", "dispatch"])
def test_an_operators_call_pauses_auto_dispatch(depot, cause):
    depot.queue.holds = HELD
    depot.start_bridge(auto_dispatch=True)
    depot.run(5)
    depot.queue.holds = []
    WITHDRAWALS[cause][0](depot)
    depot.run(100)
    assert depot.starts_s == [] and "auto_dispatch is paused" in depot.told


def test_auto_dispatch_does_not_repeat_a_start_that_may_have_worked(depot):
    depot.refusal = StartUnconfirmedError("Silent.")
    depot.start_bridge(auto_dispatch=True)
    depot.run(100)
    assert len(depot.starts_s) == 1 and "may have started" in depot.told


def test_auto_dispatch_flies_a_trip_whose_answer_was_lost(depot, monkeypatch):
    take = depot.queue.take

    def lose_the_answer(**arguments):
        take(**arguments)
        monkeypatch.undo()
        raise QueueError("No answer.")

    monkeypatch.setattr(depot.queue, "take", lose_the_answer)
    depot.start_bridge(auto_dispatch=True)
    depot.run(TRIP_S)
    assert (depot.queue.takes, len(depot.starts_s), depot.queue.states) == (1, 1, [DELIVERED] * 3)


def test_auto_dispatch_says_why_it_gets_no_trip(depot):
    depot.queue.reachable = False
    depot.start_bridge(auto_dispatch=True)
    depot.run(20)
    assert "No planner." in depot.told
    depot.queue.reachable, depot.queue.is_due = True, False
    depot.run(1)
    assert depot.told == ""
