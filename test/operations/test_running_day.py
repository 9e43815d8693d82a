"""What the planner promises while orders arrive and trips are out."""

import threading
from dataclasses import replace
from types import SimpleNamespace

import pytest

from fstsp_planner.model.fleet import Drone, checked_fleet
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.operations.current_mission import CurrentMission
from fstsp_planner.operations.dispatch.trip_source import TripReport
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.queue_planning import plan_queue
from fstsp_planner.operations.roster import Roster
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.status import RefusedError
from fstsp_planner.operations.store import Store
from fstsp_planner.operations.trip_desk import TripDesk
from fstsp_planner.ros.conditions import read_conditions
from fstsp_planner.ros.parameters import PARAMETERS

S = 10**9


def test_a_trip_is_handed_over_when_its_loading_must_start_and_held_until_it_is_loaded():
    conditions = read_conditions({each.name: each.default for each in PARAMETERS})
    drones = checked_fleet([Drone(name="a", profile=conditions.profile)])
    conditions = replace(conditions, drones=drones)
    queue = DeliveryQueue(Store(None))
    roster = Roster(queue, lambda: drones)
    mission = CurrentMission(queue, roster, lambda: conditions)
    live = SimpleNamespace(conditions=conditions, site=conditions.site(0), loss="")
    desk = TripDesk(queue, roster, mission, live, list)
    queue.put(Parcel("p", LocalPoint(300, 0), 0.1, ready_ns=1000 * S))
    job = mission.next_job(100 * S)
    mission.adopt(job, plan_queue(job, threading.Event())[1])
    due_s = 1000 - round(conditions.profile.flight.reload_time_s)
    assert mission.next_loads() == {"a": (("p",), due_s * S, 1000 * S)}
    options = {"resume_only": False, "waits": True, "only_when_due": True}
    with pytest.raises(RefusedError, match="not due until") as refusal:
        desk.take("a", (due_s - 1) * S, None, **options)
    assert refusal.value.code == "nothing_to_fly"
    trip, _ = desk.take("a", due_s * S, None, **options)
    standing = desk.report(trip.id, TripReport(stage="arming"), due_s * S)
    assert "The drone is being loaded." in standing.holds
    assert (standing.allowed_from_ns, mission.next_loads()) == (1000 * S, {})
