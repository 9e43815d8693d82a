"""Over real MAVLink on loopback, to MAVSDK's mission server."""

from contextlib import nullcontext
from dataclasses import replace

import pytest
from pymavlink.dialects.v20 import common as mavlink
from trips_to_fly import HOME, PX4_DEFAULTS, STOPS, WALL, box, planned, x500
from vehicle import MISSION_START, SET_MODE, Vehicle, until

from fstsp_planner import GeoPoint, InputError, LocalPoint, NoFlyZone
from fstsp_planner.formats.missions.fence import fence_shapes
from fstsp_planner.formats.missions.items import takeoff
from fstsp_planner.model.geo import to_geographic
from fstsp_planner.operations.dispatch.errors import (
    LinkError,
    NotStartedError,
    PreflightError,
    RejectedError,
    StartUnconfirmedError,
)
from fstsp_planner.vehicles.px4 import upload
from fstsp_planner.vehicles.px4.link import Link
from fstsp_planner.vehicles.px4.telemetry import MissionState


def load(link, plan=None):
    return upload.load(link, plan or planned(), HOME)


def put_fence(link, zone):
    link.refresh()
    link.upload_fence(fence_shapes([zone], HOME, [LocalPoint(0, 0)])[0])


def test_an_upload_reaches_the_vehicle_with_its_fence_and_arms_nothing(link, vehicle):
    loaded = load(link, planned(no_fly=[WALL], profile=x500(mechanism="actuators")))
    assert loaded.verdict == "PX4 accepted the mission."
    assert [item.command for item in vehicle.mission] == [i.command for i in loaded.mission.items]
    assert (vehicle.mission[0].x, vehicle.mission[0].y) == (473977420, 85455940)
    assert [item.command for item in vehicle.fence] == [5002] * 4
    assert (vehicle.commands, vehicle.armed) == ([], False)


def test_starting_is_one_command_that_cannot_arm_without_the_mission(link, vehicle):
    load(link)
    upload.start(link)
    assert vehicle.commands == [MISSION_START]


def test_a_refusal_to_start_is_quoted_and_leaves_mission_mode(link, vehicle):
    load(link)
    vehicle.will_start, vehicle.complaint = False, "Preflight Fail: low battery"
    with pytest.raises(NotStartedError, match="low battery"):
        upload.start(link)
    assert vehicle.commands == [MISSION_START, SET_MODE]


@pytest.mark.parametrize("will_start", [True, False])
def test_a_slow_vehicle_gets_one_start_and_the_answer_agrees_with_it(link, vehicle, will_start):
    link.refresh()
    vehicle.start_lag_s, vehicle.will_start = 2.2, will_start
    with nullcontext() if will_start else pytest.raises(NotStartedError):
        upload.start(link)
    link.read_setup()  # Whatever was still under way has arrived now.
    assert (vehicle.commands.count(MISSION_START), vehicle.armed) == (1, will_start)


def test_a_start_whose_answer_is_lost_is_known_by_the_heartbeat(link, vehicle, relay):
    link.refresh()
    relay.watch("COMMAND_ACK", lambda ack, _: setattr(ack, "command", 0) or ack)
    upload.start(link)
    assert vehicle.commands == [MISSION_START]


def test_a_start_that_is_lost_is_sent_again(link, vehicle, relay):
    def lose_once(command, _):
        if command.command == MISSION_START:
            relay.watch("COMMAND_LONG", None)
            command.command = 0
        return command

    link.refresh()
    relay.watch("COMMAND_LONG", lose_once)
    upload.start(link)
    assert vehicle.commands == [MISSION_START]


def test_a_vehicle_that_falls_silent_is_not_said_to_have_stayed(link, vehicle, relay):
    link.refresh()
    relay.cut, link.patience_s = True, 0.2
    with pytest.raises(StartUnconfirmedError, match="may be taking off"):
        upload.start(link)


def test_the_version_and_parameters_come_from_the_vehicle(link, vehicle):
    vehicle.version = (1, 16)
    vehicle.set_parameters(RTL_TYPE=2, MPC_ACC_HOR=2.0)
    link.refresh()
    setup = link.read_setup()
    assert setup.version == (1, 16)
    assert setup.parameters == pytest.approx(PX4_DEFAULTS | {"RTL_TYPE": 2, "MPC_ACC_HOR": 2})


@pytest.mark.parametrize(
    ("state", "options", "cause"),
    [
        ({"armed": True, "in_air": True}, {}, "in the air"),
        ({"armed": True}, {}, "is armed"),
        ({"percent": 12}, {}, "battery is at 12%"),
        ({}, {"origin": GeoPoint(47.41, 8.545594)}, "depot is 1,363 m from the vehicle"),
        ({}, {"depot": LocalPoint(0, 50)}, "depot is 50 m from the vehicle"),
        ({}, {"profile": "flycart_30"}, r"20.00 m/s.*MPC_XY_VEL_MAX is 12"),
    ],
)
def test_an_unsafe_trip_is_refused_before_any_upload(link, vehicle, relay, state, options, cause):
    uploads = []
    relay.watch("MISSION_COUNT", lambda _, to_vehicle: uploads.append(to_vehicle))
    vars(vehicle).update(state)
    vehicle.pause()
    with pytest.raises(PreflightError, match=cause):
        load(link, planned(**options))
    assert not any(uploads)


@pytest.mark.parametrize(("zones", "what"), [([], "25 mission items"), ([WALL], "4 geofence")])
def test_more_than_the_vehicle_holds_is_refused_and_its_mission_is_kept(
    link, vehicle, relay, zones, what
):
    def no_room(request, to_vehicle):
        target = request.target_system, request.target_component
        refusal = mavlink.MAV_MISSION_NO_SPACE, request.mission_type
        return None if to_vehicle else mavlink.MAVLink_mission_ack_message(*target, *refusal)

    link.refresh()
    link.upload_mission([takeoff(HOME, 10)])
    relay.watch("MISSION_REQUEST_INT", no_room)
    with pytest.raises(PreflightError, match=f"no room for the upload of {what}"):
        load(link, planned(no_fly=zones))
    assert len(vehicle.mission) == 1


def test_a_route_across_the_vehicles_own_fence_is_refused(link, vehicle):
    put_fence(link, WALL)
    with pytest.raises(PreflightError, match="breaks the exclusion zone"):
        load(link, planned(STOPS[:1]))
    assert vehicle.mission == []


def test_the_vehicles_own_fence_is_kept_and_ours_is_added_once(link, vehicle):
    put_fence(link, NoFlyZone(box(-500, -500, 500, 500), keep_inside=True))
    for _ in range(2):
        load(link, planned(no_fly=[WALL]))
        assert [item.command for item in vehicle.fence] == [5001] * 4 + [5002] * 4
    assert "earlier trips were removed: 1" in load(link).verdict
    assert [item.command for item in vehicle.fence] == [5001] * 4


def test_an_item_that_reads_back_wrong_rejects_the_upload_and_clears_it(link, vehicle, relay):
    def misplace(item, to_vehicle):
        item.x += 100 * (to_vehicle and item.seq == 2)
        return item

    relay.watch("MISSION_ITEM_INT", misplace)
    with pytest.raises(RejectedError, match="Item 2 of the mission read back"):
        load(link)
    until(lambda: vehicle.mission == [])


@pytest.mark.parametrize("state", [MissionState.NO_MISSION, MissionState.UNKNOWN])
def test_an_acknowledged_upload_that_px4_then_rejects_is_an_error(
    link, vehicle, state, monkeypatch
):
    monkeypatch.setattr(upload, "_VERDICT_TIMEOUT_S", 1.5)
    vehicle.verdict, vehicle.complaint = state, "First waypoint too far away: 950m, 900 max\t"
    with pytest.raises(RejectedError, match=r"PX4 rejected.*too far away: 950m"):
        load(link)
    until(lambda: vehicle.mission == [])


def test_px4_1_16_gives_no_verdict_and_is_not_said_to_have_accepted(link, vehicle):
    vehicle.version, vehicle.verdict = (1, 16), MissionState.UNKNOWN
    assert "gave no verdict" in load(link).verdict


def test_a_profile_without_a_flight_block_comes_with_a_warning_about_times(link, vehicle):
    (warning,) = load(link, planned(profile=replace(x500(), flight=None))).warnings
    assert "no flight block" in warning


def test_an_absent_vehicle_is_an_error_and_a_late_one_is_found(link, relay):
    link.patience_s = 0.2
    with pytest.raises(LinkError, match="No vehicle answers"):
        load(link)
    link.patience_s = 30
    late = Vehicle(relay.port)
    try:
        assert len(load(link).mission.items) == len(late.mission)
    finally:
        late.close()


def test_a_vehicle_is_recognised_by_its_mission_wherever_that_was_anchored(link, vehicle):
    plan = planned(depot=LocalPoint(5, 5))
    upload.load(link, plan, to_geographic(HOME, LocalPoint(3, -4)))
    assert upload.recognise(link, plan)
    assert upload.recognise(link, planned([*STOPS[:2], ("west", -65, 150, 0.1)])) is None


@pytest.mark.parametrize("url", ["127.0.0.1:14540", "udpin://"])
def test_a_bad_url_is_bad_input(url):
    with pytest.raises(InputError, match="a URL looks like"):
        Link(url)


def test_an_upload_that_is_broken_off_once_is_repeated(link, vehicle, relay, monkeypatch):
    def fail_once(ack, _):
        relay.watch("MISSION_ACK", None)
        ack.type = mavlink.MAV_MISSION_ERROR
        return ack

    monkeypatch.setattr("fstsp_planner.vehicles.px4.link._REPEAT_AFTER_S", 0.3)
    link.refresh()
    relay.watch("MISSION_ACK", fail_once)
    link.upload_mission([takeoff(HOME, 10)])
    assert len(link.download_mission()) == 1
