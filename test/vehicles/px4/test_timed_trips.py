"""Trips with waits, service times, pads and raised layers, as missions and in flight."""

import json
from contextlib import closing
from dataclasses import replace

import pytest
from one_trip import DELIVERED, OneTrip
from px4_model import STEP_S, Px4Model
from trips_to_fly import HOME, x500

from fstsp_planner import Delivery, Drone, LocalPoint, load_profile, plan, save_plan
from fstsp_planner.formats.missions.builder import build_mission
from fstsp_planner.formats.missions.items import Command
from fstsp_planner.model.geo import GeoPoint, to_local
from fstsp_planner.operations.dispatch.dispatcher import Dispatcher
from fstsp_planner.operations.dispatch.errors import PreflightError, StartUnconfirmedError
from fstsp_planner.vehicles.px4.vehicle import Px4Vehicle
from fstsp_planner.vehicles.timeline import Timeline

PARCELS = [
    Delivery("first", LocalPoint(100, 0), 0.1, latest_s=60, service_s=20),
    Delivery("same address", LocalPoint(100, 0), 0.1, earliest_s=110, latest_s=120),
    Delivery("hovered over", LocalPoint(100, 150), 0.1, earliest_s=250, latest_s=260),
]


def hovering(**flight):
    found = plan(PARCELS, profile=x500(reload_time_s=600, **flight))
    (trip,) = found.trips
    assert trip.legs[1].wait_s > 15 and trip.legs[2].wait_s > 50
    return found


@pytest.mark.parametrize("mechanism", ["gripper", "actuators"])
def test_the_items_take_the_plans_time_and_charge(mechanism):
    found = hovering(mechanism=mechanism)
    (trip,), mission = found.trips, build_mission(found, 0, HOME)
    timeline = Timeline(mission, mission.flight)
    assert timeline.total_s == pytest.approx(trip.time_s, abs=0.01)
    assert timeline.charge_after(0) == pytest.approx(1 - trip.legs[-1].battery_fraction, abs=1e-4)
    release = mission.stages[2].release_item
    above, wait, down = mission.items[release - 3 : release]
    assert (above.height_m, wait.params[0], down.height_m) == (30, trip.legs[2].wait_s, 5)


def test_each_trip_of_a_fleet_exports_from_its_pad_at_its_height_with_its_waits(tmp_path):
    drones = [
        Drone(name="low", profile=x500(reload_time_s=600), pad=LocalPoint(0, -20)),
        Drone(name="high", profile=x500(reload_time_s=600, cruise_height_m=50)),
    ]
    west = Delivery("west", LocalPoint(-100, 0), 1.3, latest_s=90)
    found = plan([*PARCELS, west], fleet=drones, origin=HOME)
    found = replace(found, trips=(replace(found.trips[0], raised_m=6), *found.trips[1:]))
    files = save_plan(found, tmp_path / "trip.plan")
    assert {trip.drone for trip in found.trips} == {"low", "high"}
    assert any(leg.wait_s for trip in found.trips for leg in trip.legs)
    for trip, file in zip(found.trips, files, strict=True):
        items = json.loads(file.read_text())["mission"]["items"]
        (drone,) = (each for each in found.drones if each.name == trip.drone)
        assert items[0]["params"][6] == drone.profile.flight.cruise_height_m + trip.raised_m
        for end in (items[0], items[-1]):
            at = to_local(HOME, GeoPoint(*end["params"][4:6]))
            assert (at.x_m, at.y_m) == pytest.approx((drone.pad.x_m, drone.pad.y_m), abs=0.01)
        delays_s = sum(item["params"][0] for item in items if item["command"] == Command.DELAY)
        assert delays_s == pytest.approx(sum(leg.wait_s + leg.release_time_s for leg in trip.legs))


class Listening(OneTrip):
    def report(self, trip_id, report):
        if report.stage != "unreported":
            self.heard = report
        return super().report(trip_id, report)


@pytest.fixture
def flight():
    queue = Listening(hovering())
    px4 = Px4Model(queue.plan)
    with closing(queue.store):
        yield px4, Dispatcher(Px4Vehicle(px4), queue, queue, clock=lambda: px4.now_s), queue


def test_a_hover_is_no_delay_and_a_hold_is_one(flight):
    px4, bridge, queue = flight
    bridge.dispatch(arm=True)
    started_s = px4.now_s

    def on_time():
        bridge.tick()
        assert not bridge.deviations
        slack_s = 1.5 + STEP_S * px4.item  # The model rounds each item up to whole steps.
        assert queue.heard.flown_s == pytest.approx(px4.now_s - started_s, abs=slack_s)

    px4.run(265, on_time)
    held_s = queue.heard.flown_s
    px4.set_mode("Hold")
    px4.run(40, bridge.tick)
    assert queue.heard.stage == "off_plan"
    assert queue.heard.flown_s == pytest.approx(held_s, abs=10)
    px4.set_mode("Mission")
    px4.run(200, bridge.tick)
    assert (bridge.phase, queue.states) == ("idle", [DELIVERED] * 3)


def test_a_vehicle_that_may_have_started_keeps_its_claim_on_the_air(flight, monkeypatch):
    px4, bridge, queue = flight

    def fall_silent():
        px4.run(1)
        px4.connected = False
        raise StartUnconfirmedError("Silent.")

    monkeypatch.setattr(px4, "arm_and_start", fall_silent)
    with pytest.raises(StartUnconfirmedError):
        bridge.dispatch(arm=True)
    px4.run(20, bridge.tick)
    assert queue.heard.stage == "arming"
    px4.connected = True
    px4.run(3, bridge.tick)
    assert queue.heard.stage == "waiting"


def test_the_charge_is_checked_against_the_trips_own_drone_and_its_hover(flight):
    px4, bridge, queue = flight
    (trip,), own = queue.plan.trips, Drone(name="own", profile=queue.plan.profile)
    first = Drone(name="first", profile=load_profile("skylift"))
    trips = (replace(trip, drone="own"),)
    queue.plan = replace(queue.plan, profile=first.profile, drones=(first, own), trips=trips)
    bridge.dispatch(arm=False)
    px4.heard.charge = 1 - trip.legs[-1].battery_fraction + 0.2 - 0.02
    with pytest.raises(PreflightError, match="reserve of 20%"):
        bridge.dispatch(arm=True)
