"""Times and a fleet in the installed node, on a simulated clock that each test moves."""

import itertools
import json
import math

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from rclpy.action import ActionClient
from ros_graph import Graph, fleet_file, release_s, request, stops
from rosgraph_msgs.msg import Clock

from fstsp_planner.action import PlanMission
from fstsp_planner.msg import DeliveryStatus, Fleet
from fstsp_planner.ros import qos
from fstsp_planner.ros.messages import nanoseconds, time_message
from fstsp_planner.srv import ListDeliveries, ReportTrip, RequestDelivery, SetInService, TakeTrip

Stage, LATE = ReportTrip.Request, DeliveryStatus.LATE
_DAYS = itertools.count(1)


class Depot(Graph):
    """Times are seconds from the start of the test."""

    def __init__(self, folder, **parameters):
        super().__init__(folder)
        self._clock = self.node.create_publisher(Clock, "/clock", 1)
        self.fleets = self.listen(Fleet, "fleet", qos.LATCHED)
        self.process = self.start_planner(use_sim_time=True, time_limit_s=1.0, **parameters)

    def at(self, seconds):
        return time_message(self.zero_ns + round(seconds * 1e9))

    def send(self, *messages):
        """By the service: on a clock that stands still, stamps cannot tell answers from news."""
        return [self.call(RequestDelivery, "request_delivery", request=m).status for m in messages]

    def seconds(self, time):
        return (nanoseconds(time) - self.zero_ns) / 1e9

    def go_to(self, seconds):
        def is_there():
            self._clock.publish(Clock(clock=self.at(seconds)))
            return self.call(ListDeliveries, "list_deliveries").stamp == self.at(seconds)

        self.wait(is_there)

    def report(self, taken, stage=0, **fields):
        answer = self.call(ReportTrip, "report_trip", trip_id=taken.trip_id, stage=stage, **fields)
        assert not answer.error_code, answer.error_msg
        return answer

    def set_in_service(self, drone, in_service):
        return self.call(SetInService, "set_in_service", drone=drone, in_service=in_service)

    def told(self, name, code):
        def last():
            return next((each for each in reversed(self.statuses) if each.id == name), None)

        return self.wait(lambda: last() and last().error_code == code and last())


@pytest.fixture(scope="module")
def shared_depot(ros, tmp_path_factory):
    with Depot(tmp_path_factory.mktemp("depot")) as depot:
        yield depot


@pytest.fixture
def depot(shared_depot):
    depot = shared_depot
    depot.zero_ns = next(_DAYS) * 86_400 * 10**9
    depot.go_to(0)
    yield depot
    for drone in ("", "a", "b"):
        out = depot.call(TakeTrip, "take_trip", drone=drone, resume_only=True)
        depot.call(ReportTrip, "report_trip", trip_id=out.trip_id, finished=True)
        depot.set_in_service(drone, True)
    depot.clear()
    depot.configure(fleet="", late="allow", objective="time")


@pytest.fixture
def pair(depot, tmp_path):
    depot.configure(fleet=fleet_file(tmp_path, "a", "b"))
    return depot


def test_arming_waits_for_a_parcel_and_for_its_window(depot):
    times = {"ready": depot.at(100), "earliest": depot.at(400), "latest": depot.at(500)}
    mission = depot.plan(request("timed", 200, service_s=30.0, **times))
    leg, home = mission.trips[0].legs
    assert (depot.seconds(mission.start), leg.earliest_s, leg.latest_s) == (0, 400, 500)
    assert (release_s(leg), leg.release_time_s) == pytest.approx((400, 32))
    assert math.isnan(home.latest_s)
    taken = depot.take_trip(waits=True)
    answer = depot.report(taken, Stage.ARMING)
    assert "not ready" in answer.holds[0] and "before its window" in answer.holds[1]
    allowed_s = depot.seconds(answer.allowed_from)
    assert allowed_s == pytest.approx(taken.trip.start_s + 5)
    depot.go_to(allowed_s - 1)
    assert len(depot.report(taken, Stage.ARMING).holds) == 2
    depot.go_to(allowed_s)
    assert not depot.report(taken, Stage.ARMING).holds


def test_bad_times_are_rejected_with_their_cause(depot):
    year = 366 * 86_400
    for fields, cause in [
        ({"earliest": depot.at(9), "latest": depot.at(8)}, "ends"),
        ({"ready": depot.at(year + 1)}, "planner's clock"),
        ({"priority": -1.0}, "priority"),
        ({"service_s": math.nan}, "service_s"),
        ({"elevation_m": 1e5}, "elevation_m"),
    ]:
        (answer,) = depot.send(request("bad", 100, **fields))
        assert answer.error_code == answer.INVALID and cause in answer.error_msg


def test_the_mission_keeps_up_with_the_clock_and_lateness_is_announced(depot):
    first = depot.plan(request("due", 200, latest=depot.at(100)))
    needs_s = release_s(first.trips[0].legs[0])
    depot.told("due", DeliveryStatus.NONE)
    depot.go_to(100)
    status = depot.told("due", LATE)
    assert (status.state, status.late_s) == (status.QUEUED, pytest.approx(needs_s))
    mission = depot.mission(lambda mission: mission.start == depot.at(100))
    assert (mission.revision, mission.weighted_lateness_s) == (first.revision, status.late_s)
    assert depot.listed("due")[0].late_s == pytest.approx(needs_s)

    depot.configure(late="refuse")
    assert depot.mission(lambda mission: mission.unserved).unserved[0].error_code == LATE
    assert stops(depot.plan(request("due", 200, latest=depot.at(200)))) == ["due"]
    depot.told("due", DeliveryStatus.NONE)

    taken = depot.take_trip()
    depot.go_to(190)
    depot.report(taken, Stage.FLYING, flown_s=10.0)
    status = depot.told("due", LATE)
    assert (status.state, status.late_s) == (status.IN_FLIGHT, pytest.approx(needs_s - 20))
    depot.go_to(250)
    depot.report(taken, delivered_ids=["due"], finished=True)
    depot.wait(lambda: depot.states()["due"] == DeliveryStatus.DELIVERED)
    assert depot.statuses[-1].late_s == 50


@pytest.mark.parametrize("names", [(), ("a",)])
def test_a_flying_drone_is_counted_on_from_its_return_as_it_progresses(depot, tmp_path, names):
    depot.configure(fleet=fleet_file(tmp_path, *names) if names else "")
    depot.plan(request("out", 500))
    taken = depot.take_trip()
    (trip,) = depot.plan(request("next", 100, latest=depot.at(9000))).trips
    assert trip.start_s == pytest.approx(taken.trip.time_s + 60)
    depot.go_to(100)
    depot.report(taken, Stage.FLYING, flown_s=30.0)
    (trip,) = depot.mission(lambda mission: mission.start == depot.at(100)).trips
    assert trip.start_s == pytest.approx(taken.trip.time_s - 30 + 60)
    depot.wait(lambda: depot.fleets[-1].drones[0].delay_s == 70)
    (drone,) = depot.fleets[-1].drones
    assert (drone.trip_id, drone.stage, drone.start) == (taken.trip_id, Stage.FLYING, depot.at(0))


def test_each_drone_takes_its_own_trip_and_arms_only_into_free_air(pair):
    mission = pair.plan(request("p", 400, 0, 1), request("q", 400, 4, 1))
    a, b = (pair.take_trip(drone=name, waits=True) for name in "ab")
    assert sorted(a.trip.stops + b.trip.stops) == sorted(stops(mission))
    assert [(t.trip.drone, t.trip.waypoints[0].position.x) for t in (a, b)] == [("a", 0), ("b", 15)]
    assert pair.take_trip(drone="a").trip_id == a.trip_id
    for name in ("", "c"):
        assert pair.take_trip(drone=name).error_code == TakeTrip.Response.UNKNOWN_DRONE

    assert not pair.report(a, Stage.ARMING).holds
    refused = pair.report(b, Stage.ARMING)
    assert "Drone 'a' is out" in refused.holds[0] and "allowed from" in refused.holds[1]
    allowed_s = pair.seconds(refused.allowed_from)
    pair.go_to(allowed_s)
    pair.report(a, Stage.FLYING, flown_s=0.0)  # It was held up for as long.
    assert pair.seconds(pair.report(b, Stage.ARMING).allowed_from) == pytest.approx(2 * allowed_s)
    pair.report(a, Stage.OFF_PLAN, flown_s=allowed_s)
    refused = pair.report(b, Stage.ARMING)
    assert "left its plan" in refused.holds[0] and not nanoseconds(refused.allowed_from)
    pair.report(a, Stage.FLYING, flown_s=allowed_s)
    assert not pair.report(b, Stage.ARMING).holds
    bad = pair.call(ReportTrip, "report_trip", trip_id=a.trip_id, flown_s=math.nan)
    assert bad.error_code == bad.INVALID
    theirs = pair.call(ReportTrip, "report_trip", trip_id=a.trip_id, delivered_ids=b.trip.stops)
    assert theirs.error_code == theirs.UNKNOWN_ID


def test_a_withdrawn_drones_parcels_go_to_the_others_until_it_is_back(pair):
    def drones(mission):
        return sorted(trip.drone for trip in mission.trips)

    assert drones(pair.plan(request("p", 400, 0, 1), request("q", -400, 0, 1))) == ["a", "b"]
    assert pair.set_in_service("c", False).error_code == SetInService.Response.UNKNOWN_DRONE
    pair.set_in_service("a", False)
    assert pair.take_trip(drone="a").error_code == TakeTrip.Response.NOTHING_TO_FLY
    pair.mission(lambda mission: drones(mission) == ["b", "b"])
    pair.wait(lambda: [drone.in_service for drone in pair.fleets[-1].drones] == [False, True])
    taken = pair.take_trip(drone="b", waits=True)
    pair.set_in_service("b", False)
    answer = pair.report(taken, Stage.ARMING)
    assert answer.recalled and answer.conflicts
    pair.report(taken, finished=True)
    left = pair.mission(lambda mission: len(mission.unserved) == 2).unserved
    assert {each.error_code for each in left} == {DeliveryStatus.OUT_OF_HOURS}
    pair.set_in_service("a", True)
    pair.mission(lambda mission: drones(mission) == ["a", "a"])


def test_hours_run_out_without_stranding_the_whole_queue(depot, tmp_path):
    hours = {"available_from_s": 50, "available_until_s": 500}
    depot.configure(fleet=fleet_file(tmp_path, "a", **hours))
    mission = depot.plan(*(request(name, 200, 0, 1) for name in "pqr"))
    assert (sorted(stops(mission)), mission.trips[0].start_s) == (["p", "q"], 50)
    assert [(s.id, s.error_code) for s in mission.unserved] == [("r", DeliveryStatus.OUT_OF_HOURS)]
    taken = depot.take_trip(waits=True)
    assert depot.report(taken, Stage.ARMING).allowed_from == depot.at(50)
    depot.go_to(450)
    assert "after the drone's hours" in depot.report(taken, Stage.ARMING).conflicts[0]


def test_a_parcel_is_accepted_if_any_one_drone_can_lift_it(depot, tmp_path):
    file = tmp_path / "mixed.yaml"
    file.write_text("drones: [{name: a, profile: x500}, {name: b, profile: skylift}]")
    depot.configure(fleet=str(file))
    assert [trip.drone for trip in depot.plan(request("heavy", 100, 0, 9)).trips] == ["b"]
    assert "skylift" in depot.send(request("heavier", 100, 0, 99))[0].error_msg
    clash = depot.set_parameter("fleet", fleet_file(tmp_path, "a-1", "a 1"))
    assert not clash.successful and "a_1" in clash.reason


def test_the_action_plans_times_for_the_fleet(pair):
    client = ActionClient(pair.node, PlanMission, "plan_mission")
    pair.wait(client.server_is_ready)
    parcels = [request(name, x, 0, 1, latest=pair.at(10)) for name, x in (("p", 300), ("q", -300))]
    handle = pair.result(client.send_goal_async(PlanMission.Goal(requests=parcels)))
    mission = pair.result(handle.get_result_async()).result.mission
    client.destroy()
    assert sorted(trip.drone for trip in mission.trips) == ["a", "b"]
    for leg in (trip.legs[0] for trip in mission.trips):
        assert leg.late_s == pytest.approx(release_s(leg) - 10)


def test_a_service_time_that_outlasts_the_battery_is_out_of_range(depot):
    (answer,) = depot.send(request("slow", 100, service_s=1500.0))
    assert (answer.state, answer.error_code) == (answer.REJECTED, answer.OUT_OF_RANGE)


def test_a_request_is_refused_for_the_drone_that_comes_nearest_to_serving_it(depot, tmp_path):
    heavy = {"name": "slow", "empty_mass_kg": 9, "max_payload_kg": 9}
    (tmp_path / "slow.json").write_text(
        json.dumps(heavy | {"speed": {"model": "constant", "mps": 2}})
    )
    file = tmp_path / "mixed.yaml"
    file.write_text("drones: [{name: a, profile: slow.json}, {name: b, profile: x500}]")
    depot.configure(fleet=str(file), wind="3,0")
    (answer,) = depot.send(request("far", 20_000))
    depot.configure(wind="0,0")
    assert answer.error_code == answer.OUT_OF_RANGE


def test_a_crate_beyond_the_hours_does_not_keep_out_a_later_parcel(depot, tmp_path):
    file = tmp_path / "mixed.yaml"
    carrier = "{name: a, profile: flycart_30, available_until_s: 600}"
    file.write_text(f"drones: [{carrier}, {{name: b, profile: x500}}]")
    depot.configure(fleet=str(file))
    crates = request("first", 2000, 0, 20), request("second", -2000, 0, 20)
    mission = depot.plan(*crates, request("urgent", 0, 300, 0.3, latest=depot.at(200)))
    assert sorted(stops(mission)) == ["first", "urgent"]
    assert [(s.id, s.error_code) for s in mission.unserved] == [
        ("second", DeliveryStatus.OUT_OF_HOURS)
    ]


def one_flying_and_one_held(depot):
    depot.plan(request("p", 400, 0, 1), request("q", 400, 4, 1))
    a, b = (depot.take_trip(drone=name, waits=True) for name in "ab")
    depot.report(a, Stage.FLYING, flown_s=0.0)
    assert "Drone 'a' is out" in depot.report(b, Stage.ARMING).holds[0]
    return a, b


@pytest.mark.parametrize("jump_s", [600, -600])
def test_after_a_jump_of_the_clock_clearance_waits_for_a_report(pair, jump_s):
    a, b = one_flying_and_one_held(pair)
    pair.go_to(jump_s)
    held = pair.report(b, Stage.ARMING)
    assert "clock jumped" in held.holds[0] and not nanoseconds(held.allowed_from)
    pair.report(a, Stage.FLYING, flown_s=1.0)
    assert "Drone 'a' is out" in pair.report(b, Stage.ARMING).holds[0]


def test_before_the_first_clock_nothing_is_cleared_or_judged_by_time(ros, tmp_path):
    parameters = {"fleet": fleet_file(tmp_path, "a", "b"), "state_file": tmp_path / "queue"}
    with Depot(tmp_path, **parameters) as depot:
        depot.zero_ns = 2 * 10**18
        depot.go_to(0)
        _, b = one_flying_and_one_held(depot)
        allowed_from = depot.report(b, Stage.ARMING).allowed_from
        depot.process.popen.kill()
        depot.process.popen.wait()
        depot.start_planner(use_sim_time=True, time_limit_s=1.0, **parameters)

        assert "/clock" in depot.report(b, Stage.ARMING).holds[0]
        (answer,) = depot.send(request("timed", 100, latest=depot.at(9000)))
        assert (answer.state, answer.error_code) == (answer.QUEUED, answer.NONE)
        (waiting,) = depot.mission(lambda mission: mission.unserved).unserved
        assert waiting.error_code == waiting.NOT_PLANNED and "/clock" in waiting.error_msg

        depot.go_to(0)
        assert depot.report(b, Stage.ARMING).allowed_from == allowed_from
        depot.mission(lambda mission: stops(mission) == ["timed"])


def test_the_packs_are_published_and_a_reported_charge_corrects_them(depot, tmp_path):
    file = tmp_path / "depot.yaml"
    file.write_text(
        "format_version: 2\ndrones: [{name: a, profile: x500}]\n"
        "depots: [{name: home, position: {x: 0, y: 0}, batteries: {x500: 1}, chargers: 1}]"
    )
    depot.configure(fleet=str(file))
    (trip,) = depot.plan(request("p", 400, ordered=depot.at(0))).trips
    assert (trip.battery, trip.start_charge, trip.load_start_s, trip.start_s) == (
        "x500-1",
        1,
        0,
        60,
    )
    drone = depot.wait(lambda: depot.fleets[-1].drones[0].next_stops and depot.fleets[-1].drones[0])
    assert (drone.next_stops, drone.next_battery) == (["p"], "x500-1")
    assert (drone.next_load_start, drone.next_takeoff) == (depot.at(0), depot.at(60))

    def pack(is_wanted):
        return depot.wait(lambda: next(filter(is_wanted, depot.fleets[-1].batteries), None))

    taken = depot.take_trip(waits=True)
    assert pack(lambda each: each.drone == "a").charge == 1
    bad = depot.call(ReportTrip, "report_trip", trip_id=taken.trip_id, charge=50.0)
    assert bad.error_code == bad.INVALID
    depot.report(taken, Stage.FLYING)
    depot.go_to(100)
    depot.report(taken, Stage.LANDED, delivered_ids=["p"], finished=True, charge=0.5)
    back = pack(lambda each: each.charge_end == depot.at(100 + 1800))
    assert (back.drone, back.charge, back.charge_start) == ("", 0.5, depot.at(100))
    depot.go_to(1000)
    pack(lambda each: each.charge == 0.75)


def test_a_loaded_trip_is_recalled_for_an_urgent_order(depot):
    depot.plan(request("later", 500, earliest=depot.at(2400)))
    taken = depot.take_trip(waits=True)
    depot.plan(request("urgent", -500, latest=depot.at(900)))
    answer = depot.wait(lambda: (own := depot.report(taken, Stage.WAITING)).recalled and own)
    assert "needed for parcel 'urgent'" in answer.conflicts[0]
