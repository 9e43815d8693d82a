"""Flies two PX4 SITLs from one planner, and checks releases and separation in their own logs.

The planner's clock is the first vehicle's. See docs/px4.md for the command.
"""

import math
import os
from contextlib import ExitStack, closing
from dataclasses import dataclass, field

import pytest

if not {"FSTSP_SITL_PORT", "FSTSP_SITL_FLEET_COMMAND"} <= set(os.environ):
    reason = "needs PX4 SITL: set FSTSP_SITL_FLEET_COMMAND and FSTSP_SITL_PORT, as in docs/px4.md"
    pytest.skip(reason, allow_module_level=True)
pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")
pytest.importorskip("pyulog", reason="reads PX4's logs: install pyulog")

import numpy as np
import pyulog
import yaml
from relay import Relay
from ros_graph import fleet_file, request
from rosgraph_msgs.msg import Clock
from sitl import Px4Process, Simulator
from trips_to_fly import HOME, x500

from fstsp_planner import GeoPoint, LocalPoint
from fstsp_planner.formats.profile import profile_to_dict
from fstsp_planner.model.geo import to_geographic, to_local
from fstsp_planner.msg import Fleet, LegProgress
from fstsp_planner.ros import qos
from fstsp_planner.ros.messages import nanoseconds, time_message
from fstsp_planner.srv import Dispatch, ReportTrip, RequestDelivery, SetInService

PADS = {"alpha": LocalPoint(0, 0), "bravo": LocalPoint(15, 0)}
RELOAD_S = 20
# When it is requested, x, y, and its window, in seconds from the first request.
PARCELS = {
    "a": (0, 130, 40, 0, 110),
    "b": (0, 150, -30, 170, 300),
    "c": (0, 140, 10, 0, 200),
    "d": (0, 90, 110, 60, 260),
    "e": (90, -120, 60, 250, 480),
    "f": (90, -90, 130, 300, 520),
    "g": (90, -130, 20, 280, 500),
    "h": (90, -60, -120, 300, 560),
    "i": (200, 40, 150, 450, 700),
    "j": (200, 110, 120, 450, 760),
    "k": (200, 20, -150, 450, 700),
    "l": (200, 90, -130, 450, 1000),
}

# Every 300 s, a pair of parcels in the east and one in the west. A drone has to hover in each pair.
DAY = {
    f"{round_}{name}": (300 * round_, side * 150, y, 300 * round_ + s, 300 * round_ + s + 60)
    for round_ in range(5)
    for name, side, y, s in (
        ("a", 1, 0, 130),
        ("b", 1, 40, 240),
        ("c", -1, 0, 130),
        ("d", -1, 40, 240),
    )
}


@dataclass
class Aircraft:
    name: str
    folder: object
    clocks_s: list = field(default_factory=list)  # Pairs of its own clock and the planner's.
    flights: list = field(default_factory=list)  # The answers to the dispatches that armed it.
    holds: int = 0
    due_s: float = 0.0
    call: object = None
    px4: object = None

    def logged(self, topic):
        """Each flight's rows, and their times on the planner's clock."""
        for path in sorted(self.folder.rglob("*.ulg")):
            rows = pyulog.ULog(str(path), [topic]).get_dataset(topic).data
            yield rows, np.interp(rows["timestamp"] / 1e6, *np.transpose(self.clocks_s))

    def releases_s(self):
        found = {t for rows, at in self.logged("gripper") for t in at[rows["command"] == 1]}
        return sorted(found)

    def track(self, times_s):
        """The simulator's truth. Between flights it stands where it landed."""
        at_s, points = [], []
        for rows, at in self.logged("vehicle_global_position_groundtruth"):
            at_s += list(at)
            for latitude, longitude, z in zip(rows["lat"], rows["lon"], rows["alt"], strict=True):
                point = to_local(HOME, GeoPoint(float(latitude), float(longitude)))
                points.append((point.x_m, point.y_m, z))
        return np.array([np.interp(times_s, at_s, axis) for axis in np.transpose(points)])


class Depot:
    def __init__(self, graph, stack, folder, parcels=PARCELS, reload_s=RELOAD_S, **bridge):
        self.graph, self.now_s, self._parcels, self._bridge = graph, 0.0, parcels, bridge
        self._zeros_s = None
        self.fleets = graph.listen(Fleet, "fleet", qos.LATCHED)
        self.legs = graph.listen(LegProgress, "leg_progress", qos.HISTORY)
        self.aircraft = [Aircraft(name, folder / name) for name in PADS]
        self._clock = graph.node.create_publisher(Clock, "/clock", 1)
        profile = folder / "drone.yaml"
        profile.write_text(yaml.safe_dump(profile_to_dict(x500(reload_time_s=reload_s))))
        simulators = [self._start(stack, *each) for each in enumerate(self.aircraft)]
        graph.start_planner(
            fleet=fleet_file(folder, *PADS, profile=str(profile)),
            origin=f"{HOME.latitude},{HOME.longitude}",
            use_sim_time=True,
            time_limit_s=0.3,
            threads=1,
        )
        for simulator in simulators:
            simulator.await_truth()
        graph.wait(lambda: self.fleets and all(each.clocks_s for each in self.aircraft))
        self.zero_s, self._zeros_s = self.now_s, [each.clocks_s[-1][0] for each in self.aircraft]

    def _keep_in_step(self):
        """On a busy machine one SITL runs slower than the other, so the other waits for it."""
        if self._zeros_s:
            pairs = zip(self.aircraft, self._zeros_s, strict=True)
            run_s = [aircraft.clocks_s[-1][0] - zero_s for aircraft, zero_s in pairs]
            for aircraft, own_s in zip(self.aircraft, run_s, strict=True):
                aircraft.px4.pause(own_s > min(run_s) + 1)

    def _start(self, stack, index, aircraft):
        def on_position(message, _):
            own_s = message.time_boot_ms / 1000
            if index == 0:
                self.now_s = own_s
                self._clock.publish(Clock(clock=time_message(round(own_s * 1e9))))
            aircraft.clocks_s.append((own_s, self.now_s))
            self._keep_in_step()

        port = int(os.environ["FSTSP_SITL_PORT"]) + index
        relay = stack.enter_context(closing(Relay(port)))
        relay.watch("GLOBAL_POSITION_INT", on_position)
        pad = to_geographic(HOME, PADS[aircraft.name])
        place = [f"PX4_HOME_LAT={pad.latitude}", f"PX4_HOME_LON={pad.longitude}"]
        command = os.environ["FSTSP_SITL_FLEET_COMMAND"].format(instance=port - 14540)
        command = " ".join(["env", *place, command])
        aircraft.px4 = Px4Process(aircraft.folder, command, SIM_BAT_MIN_PCT=100)
        stack.callback(aircraft.px4.close)
        self.graph.start(
            "px4_bridge", connect=relay.url, drone=aircraft.name, use_sim_time=True, **self._bridge
        )
        return Simulator(relay)

    def request(self, name):
        _, x, y, *window_s = self._parcels[name]
        earliest, latest = (time_message(round((self.zero_s + s) * 1e9)) for s in window_s)
        message = request(name, x, y, 0.6, earliest=earliest, latest=latest)
        message.service_s = 10.0 * (name == "f")
        status = self.graph.call(RequestDelivery, "request_delivery", request=message).status
        assert status.state == status.QUEUED, status.error_msg

    def operate(self, aircraft, state):
        """As an operator who arms each drone as soon as it is loaded and the planner allows."""
        if aircraft.call and aircraft.call.done():
            answer, aircraft.call = aircraft.call.result(), None
            print(f"{self.now_s - self.zero_s:.0f} s, {aircraft.name}: {answer}", flush=True)
            allowed_s = nanoseconds(answer.allowed_from) / 1e9
            aircraft.due_s = allowed_s or self.now_s + 5
            aircraft.holds += "too near" in answer.error_msg
            aircraft.flights += [] if answer.error_code else [answer]
        elif state.trip_id and state.stage != ReportTrip.Request.WAITING:
            aircraft.due_s = self.now_s + RELOAD_S / 2  # The upload takes the rest.
        elif not aircraft.call and state.in_service and self.now_s >= aircraft.due_s:
            client = self.graph.client(Dispatch, f"{aircraft.name}/dispatch")
            aircraft.call = client.call_async(Dispatch.Request(arm=True))

    def run(self):
        graph, waiting, withdrawn = self.graph, dict(PARCELS), []
        while self.now_s < self.zero_s + 1400:
            graph.spin()
            states = self.fleets[-1].drones
            for name in [n for n in waiting if self.now_s >= self.zero_s + waiting[n][0]]:
                assert not waiting.pop(name)[0] or any(state.trip_id for state in states)
                self.request(name)
            for aircraft, state in zip(self.aircraft, states, strict=True):
                self.operate(aircraft, state)
            if len(self.aircraft[1].flights) == 2 and not withdrawn:
                withdrawn = [
                    s for t in graph.missions[-1].trips if t.drone == "bravo" for s in t.stops
                ]
                assert (
                    withdrawn
                    and not graph.call(SetInService, "set_in_service", drone="bravo").error_code
                )
            done = {status.id for status in graph.statuses if status.state == status.DELIVERED}
            if len(done) == len(PARCELS) and not any(state.trip_id for state in states):
                return withdrawn
        pytest.fail("The parcels were not all delivered.")

    def run_unattended(self):
        """Returns the trips that were flown, in order."""
        graph, waiting, trips = self.graph, dict(self._parcels), {}
        while self.now_s < self.zero_s + 2000:
            graph.spin()
            for name in [n for n in waiting if self.now_s >= self.zero_s + waiting[n][0]]:
                del waiting[name]
                self.request(name)
            states = self.fleets[-1].drones
            trips |= {s.trip_id: s.trip for s in states if s.stage == ReportTrip.Request.FLYING}
            done = {status.id for status in graph.statuses if status.state == status.DELIVERED}
            if done == self._parcels.keys() and not any(state.trip_id for state in states):
                return list(trips.values())
        pytest.fail("The parcels were not all delivered.")

    def nearest_m(self):
        """While the two are within 5 m of each other's height."""
        times_s = np.arange(self.zero_s, self.now_s, 0.2)
        x, y, z = np.subtract(*(aircraft.track(times_s) for aircraft in self.aircraft))
        return np.hypot(x, y)[abs(z) < 5].min()


def test_two_vehicles_deliver_in_their_windows_and_keep_apart(graph, tmp_path):
    with ExitStack() as stack:
        depot = Depot(graph, stack, tmp_path)
        withdrawn = depot.run()
    late = {status.id for status in graph.statuses if status.error_code == status.LATE}
    flown_s = {leg.trip_id: leg.actual_arrival_s for leg in depot.legs if leg.to_id == "depot"}
    errors, released_s, misses_m = [], {}, []
    for aircraft in depot.aircraft:
        stops = [stop for flight in aircraft.flights for stop in flight.stops]
        times_s = aircraft.releases_s()
        assert len(aircraft.flights) > 1 and not released_s.keys() & stops
        for stop, at_s, place in zip(stops, times_s, aircraft.track(times_s).T, strict=True):
            released_s[stop] = at_s - depot.zero_s
            misses_m.append(math.dist(place[:2], PARCELS[stop][1:3]))
        for flight in aircraft.flights:
            planned_s, actual_s = flight.expected_time_s, flown_s[flight.trip_id]
            errors.append(planned_s / actual_s - 1)
            releases = "; ".join(
                f"{released_s[s]:.0f} in {PARCELS[s][3]} to {PARCELS[s][4]}"
                + " (late)" * (s in late)
                for s in flight.stops
            )
            times = f"{planned_s:.1f} | {actual_s:.1f} | {errors[-1]:+.1%}"
            print(f"| {aircraft.name} | {times} | {releases} |")

    nearest_m = depot.nearest_m()
    holds = sum(aircraft.holds for aircraft in depot.aircraft)
    print(f"Nearest within 5 m of height: {nearest_m:.1f} m. Held for separation: {holds} times.")
    print(f"Worst release: {max(misses_m):.1f} m. Moved from bravo: {withdrawn}.")
    assert released_s.keys() == PARCELS.keys() and len(misses_m) == len(PARCELS)
    for name, (*_, earliest_s, latest_s) in PARCELS.items():
        assert released_s[name] >= earliest_s and (released_s[name] <= latest_s or name in late)
    assert len(depot.aircraft[1].flights) == 2
    assert max(misses_m) < 2 and nearest_m >= 10 and max(map(abs, errors)) <= 0.03


def test_twenty_orders_fly_unattended_with_hovers_and_none_is_late(graph, tmp_path):
    with ExitStack() as stack:
        # The loading time also covers the upload, which takes longer at a simulator's pace.
        depot = Depot(graph, stack, tmp_path, DAY, reload_s=60, auto_dispatch=True)
        trips = depot.run_unattended()
    releases = []
    for aircraft in depot.aircraft:
        stops = [stop for trip in trips if trip.drone == aircraft.name for stop in trip.stops]
        times_s = aircraft.releases_s()
        for stop, at_s, place in zip(stops, times_s, aircraft.track(times_s).T, strict=True):
            _, x, y, earliest_s, latest_s = DAY[stop]
            at_s -= depot.zero_s
            print(f"{aircraft.name} released {stop} at {at_s:.0f} s, in {earliest_s} to {latest_s}")
            releases.append(
                (stop, earliest_s <= at_s <= latest_s, math.dist(place[:2], (x, y)) < 2)
            )
    hovers = sum(leg.wait_s > 5 for trip in trips for leg in trip.legs)
    print(f"{len(trips)} trips, {hovers} hovers. Nearest: {depot.nearest_m():.1f} m.")
    assert sorted(releases) == [(name, True, True) for name in sorted(DAY)]
    assert hovers >= 5 and depot.nearest_m() >= 10
