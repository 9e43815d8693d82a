import math

import pytest
from trips_to_fly import HOME, PX4_DEFAULTS, planned

from fstsp_planner.formats.missions.builder import build_mission
from fstsp_planner.operations.dispatch.vehicle import Fix
from fstsp_planner.vehicles.px4.telemetry import Heartbeat, MissionState, Report, Setup
from fstsp_planner.vehicles.px4.tracking.checkpoint import Checkpoint, parse_checkpoint
from fstsp_planner.vehicles.px4.tracking.tracker import Tracker

MISSION_ID = 7
SETUP = Setup((1, 18), PX4_DEFAULTS)


class Flight:
    """Feeds a tracker one report a second."""

    def __init__(self):
        self.mission = build_mission(planned(), 0, HOME)
        self.stages = self.mission.stages
        self.stops = [stage.leg.to_id for stage in self.stages[:-1]]
        self.last_item = len(self.mission.items) - 1
        self.time_s, self.item, self.legs = 100.0, 0, []
        fix, status = Fix(self.time_s, HOME, 0, 0, 0), Heartbeat(False, "Hold")
        parked = Report(fix, 0, MissionState.NOT_STARTED, MISSION_ID, status)
        self.tracker = Tracker(self.mission, SETUP, MISSION_ID, Checkpoint(parked, False, 0, []))
        self.tracker.observe(parked)

    def report(self, item, *, at=None, armed=True, state=MissionState.ACTIVE, id_=MISSION_ID):
        self.time_s, self.item = self.time_s + 1, item
        last = [each for each in self.mission.items[: max(item, 1)] if each.has_position][-1]
        position, height_m = at or (last.position, last.params[6])
        fix = Fix(self.time_s, position, height_m, 0, 0)
        self.legs += self.tracker.observe(
            Report(fix, item, state, id_, Heartbeat(armed, "Mission"))
        )

    def fly_to(self, item):
        for each in range(self.item, item + 1):
            self.report(each)

    def park(self, item=None, **fields):
        for _ in range(20):
            self.report(self.item if item is None else item, at=(HOME, 0), armed=False, **fields)


@pytest.fixture
def flight():
    return Flight()


def test_a_mission_that_nobody_starts_keeps_waiting(flight):
    flight.park()
    assert flight.tracker.phase == "waiting"


def test_a_parcel_is_delivered_when_its_release_is_passed_and_not_before(flight):
    flight.fly_to(flight.stages[0].release_item)
    assert flight.tracker.releases.delivered == []
    flight.report(flight.item + 1)
    assert flight.tracker.releases.delivered == flight.stops[:1]


def test_a_whole_flight_gives_each_legs_expected_and_actual_time(flight):
    flight.tracker.launched(flight.time_s)
    flight.fly_to(flight.last_item)
    flight.report(flight.last_item, state=MissionState.COMPLETE)
    assert flight.tracker.phase == "flying"
    flight.park(state=MissionState.COMPLETE)
    assert flight.tracker.phase == "completed"
    assert [flown.actual_arrival_s for flown in flight.legs] == [8, 15, 22, 26]
    assert [flown.actual_time_s for flown in flight.legs] == [8, 7, 7, 4]
    expected_s = [stage.leg.arrival_s for stage in flight.stages]
    assert [flown.expected_arrival_s for flown in flight.legs] == pytest.approx(expected_s)


def test_an_aborted_flight_ends_only_when_the_vehicle_is_disarmed(flight):
    flight.fly_to(flight.stages[0].last_item + 2)
    for _ in range(10):
        flight.report(flight.item, at=(HOME, 0), state=MissionState.PAUSED)
    assert flight.tracker.phase == "flying"
    flight.park()
    assert (flight.tracker.phase, flight.tracker.releases.undelivered) == (
        "aborted",
        flight.stops[1:],
    )


def test_stops_that_the_mission_jumps_over_are_not_delivered(flight):
    flight.fly_to(2)
    flight.report(flight.last_item, at=(HOME, 30))
    flight.park(state=MissionState.COMPLETE)
    assert (flight.tracker.phase, flight.tracker.releases.delivered) == ("aborted", [])


def test_a_release_skipped_from_cruise_height_above_its_stop_is_not_delivered(flight):
    first = flight.stages[0]
    flight.fly_to(first.release_item - 1)
    flight.report(first.last_item + 3, at=(first.end, 30))
    assert flight.tracker.releases.delivered == []


def test_releases_passed_on_schedule_during_an_outage_count_but_have_no_time(flight):
    flight.fly_to(2)
    plan = flight.mission.flight
    flight.time_s += flight.stages[1].leg.arrival_s + plan.stop_climb_time_s - plan.takeoff_time_s
    flight.report(flight.stages[1].last_item + 3)
    assert flight.tracker.releases.delivered == flight.stops[:2]
    assert [math.isnan(flown.actual_arrival_s) for flown in flight.legs] == [True, True]


def test_a_flight_made_wholly_during_an_outage_is_unknown(flight):
    flight.time_s += 400
    flight.park(flight.last_item, state=MissionState.COMPLETE)
    assert (flight.tracker.phase, flight.tracker.releases.delivered) == ("unknown", [])


def test_a_stale_disarmed_flag_does_not_end_a_flight_that_has_just_started(flight):
    flight.tracker.launched(flight.time_s)
    for _ in range(2):
        flight.report(0, at=(HOME, 0), armed=False)
        assert flight.tracker.phase == "flying"


def test_a_trip_with_no_checkpoint_goes_on_from_what_the_planner_knows(flight):
    flight.tracker = Tracker(flight.mission, SETUP, MISSION_ID, None, flight.stops[:1])
    flight.item = flight.stages[0].last_item + 2
    flight.fly_to(flight.last_item)
    flight.park()
    assert flight.tracker.phase == "completed"


def test_a_restart_is_suspected_even_if_the_clock_follows_on_from_the_checkpoint(flight):
    flight.fly_to(2)
    flight.tracker = Tracker(flight.mission, SETUP, MISSION_ID, flight.tracker.checkpoint)
    flight.park(0)
    assert flight.tracker.phase == "unknown"


def test_a_checkpoint_reads_back_and_a_foreign_one_counts_as_none(flight):
    flight.fly_to(3)
    assert parse_checkpoint(flight.tracker.checkpoint.render()) == flight.tracker.checkpoint
    assert [parse_checkpoint(text) for text in ("", "[]", '{"report": 1}')] == [None] * 3


@pytest.mark.parametrize("mission_id", [MISSION_ID, 8])
def test_progress_lost_during_an_outage_is_left_to_a_person(flight, mission_id):
    flight.fly_to(3)
    flight.time_s = 0  # The autopilot has restarted.
    flight.park(0, id_=mission_id)
    assert flight.tracker.phase == "unknown"


def test_someone_elses_mission_delivers_nothing_but_may_have_released_at_our_stops(flight):
    flight.fly_to(2)
    for item in range(flight.last_item):
        flight.report(item, id_=8)
    flight.park(id_=8)
    assert (flight.tracker.phase, flight.tracker.releases.delivered) == ("unknown", [])
