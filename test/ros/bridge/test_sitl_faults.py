"""Makes flights go wrong in a real PX4, and compares the parcels' states with PX4's own log.

Each test starts a fresh SITL with FSTSP_SITL_COMMAND: see docs/px4.md.
"""

import os
import signal
import time
from contextlib import ExitStack, closing

import pytest

if not {"FSTSP_SITL_PORT", "FSTSP_SITL_COMMAND"} <= set(os.environ):
    reason = "needs PX4 SITL: set FSTSP_SITL_COMMAND and FSTSP_SITL_PORT, as in docs/px4.md"
    pytest.skip(reason, allow_module_level=True)
pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")
pytest.importorskip(
    "pyulog", reason="reads PX4's logs: run `scripts/with-ros uv pip install pyulog`"
)

import yaml
from bridge import Bridge
from relay import Relay
from sitl import Px4Process, Simulator
from std_srvs.srv import Trigger
from trips_to_fly import x500
from vehicle import HOLD, LAND, MISSION, RETURN

from fstsp_planner.formats.profile import profile_to_dict
from fstsp_planner.msg import DeliveryStatus
from fstsp_planner.srv import Dispatch, ReportTrip, TakeTrip

NEAR = [("a", 50, 0, 0.8), ("b", 50, 70, 0.3), ("c", 10, 70, 0.1)]
FIRST_LEG, SECOND_LEG = 2, 9  # The waypoints that end them.
LOW_RETURN = {"RTL_RETURN_ALT": 12, "RTL_DESCEND_ALT": 12, "RTL_LAND_DELAY": 0}


class Flight:
    def __init__(self, graph, stack, folder, parcels, parameters):
        self.graph = graph
        profile = folder / "low.yaml"
        profile.write_text(yaml.safe_dump(profile_to_dict(x500(cruise_height_m=12))))
        graph.configure(profile=str(profile))
        relay = stack.enter_context(closing(Relay(int(os.environ["FSTSP_SITL_PORT"]))))
        self.bridge = Bridge(graph, relay.url)
        stack.callback(self._close)
        self.px4 = Px4Process(folder / "px4", **{"SIM_BAT_MIN_PCT": 100} | LOW_RETURN | parameters)
        stack.callback(self.px4.close)
        self.simulator = Simulator(relay)
        self.simulator.await_truth()
        ids = [(f"{id_}-{folder.name}", *rest) for id_, *rest in parcels]
        (self.trip,) = self.bridge.request(ids).trips
        self.bridge.wait_for("link", "connected")
        answer = self.bridge.dispatch(arm=True)
        assert answer.error_code == Dispatch.Response.NONE, answer.error_msg
        self.trip_id = answer.trip_id

    @property
    def speed_mps(self):
        return abs(self.simulator.track[-1][2])

    def cruise_to(self, item):
        self.graph.wait(lambda: self.simulator.item == item and self.speed_mps > 3)

    def switch(self, mode, name):
        asked_s = time.monotonic()
        self.simulator.set_mode(mode)
        self.bridge.wait_until_told(f"in {name} mode")
        print(f"\n{name} was told {time.monotonic() - asked_s:.2f} s after the command.")

    def await_landing(self):
        self.graph.wait(lambda: not self.simulator.armed, 600)

    def check(self, phase, released=None):
        """The states must equal the log, or be unknown."""
        self.await_landing()
        self.bridge.wait_for("trip", phase)
        if phase == "unknown":  # A new bridge also says so until it has heard the vehicle.
            doubt = DeliveryStatus.UNCONFIRMED
            self.graph.wait(lambda: self.graph.statuses[-1].error_code == doubt)
        self.graph.catch_up()
        last = {status.id: status for status in self.graph.statuses}
        count = self.px4.count_releases()
        assert released in (None, count)
        seen = []
        for number, status in enumerate(last[stop] for stop in self.bridge.stops):
            true = status.DELIVERED if number < count else status.QUEUED
            is_unknown = (status.state, status.error_code) == (status.IN_FLIGHT, status.UNCONFIRMED)
            assert status.state == true or (is_unknown and phase == "unknown")
            seen.append("unknown" if is_unknown else "delivered" if number < count else "queued")
        print(f"\nReleased in the log: {count}. States: {', '.join(seen)}.")

    def _close(self):
        self.bridge.process.stop()
        print(self.bridge.process.output)
        out = self.graph.call(TakeTrip, "take_trip", resume_only=True)
        self.graph.call(ReportTrip, "report_trip", trip_id=out.trip_id, finished=True)


@pytest.fixture
def launch(planner, tmp_path):
    with ExitStack() as stack:
        yield lambda parcels=NEAR, **settings: Flight(planner, stack, tmp_path, parcels, settings)


@pytest.mark.parametrize("kind", range(6))
def test_a_return_after_the_first_release(launch, kind):
    flight = launch(RTL_TYPE=kind)
    flight.cruise_to(SECOND_LEG)
    flight.switch(RETURN, "Return")
    if kind == 5:  # With no rally point it lands on the spot, which is over 30 m from the depot.
        flight.await_landing()
        flight.bridge.wait_for("trip", "stranded")
        assert flight.graph.call(Trigger, "end_trip").success
    flight.check("idle", released=1)


@pytest.mark.parametrize("kind", range(6))
def test_a_return_while_the_bridge_is_down(launch, kind):
    flight, released = launch(RTL_TYPE=kind), int(kind in (0, 2))
    flight.bridge.process.stop(signal.SIGKILL)
    flight.cruise_to(SECOND_LEG if released else FIRST_LEG)
    flight.simulator.set_mode(RETURN)
    flight.await_landing()
    flight.bridge.start()
    flight.check("unknown", released)


def test_a_release_while_the_link_is_down(launch):
    flight = launch()
    flight.cruise_to(FIRST_LEG)
    flight.simulator.relay.cut = True
    flight.cruise_to(SECOND_LEG)
    flight.simulator.relay.cut = False
    flight.check("idle", released=3)


def test_a_landing_away(launch):
    flight = launch([("a", 300, 0, 0.5)])
    flight.graph.wait(lambda: flight.simulator.track[-1][1].real > 100)
    flight.switch(LAND, "Land")
    flight.await_landing()
    flight.bridge.wait_for("trip", "stranded")
    assert flight.graph.states()[flight.bridge.stops[0]] == DeliveryStatus.IN_FLIGHT
    answer = flight.bridge.dispatch(arm=True)
    assert (answer.error_code, flight.simulator.armed) == (answer.REFUSED, False)
    assert "m from the vehicle" in answer.error_msg


def test_hold_and_resume(launch):
    flight = launch([("a", 30, 0, 1.2), ("b", 400, 0, 0.1)])
    flight.cruise_to(SECOND_LEG)
    for _ in range(3):
        flight.switch(HOLD, "Hold")
        flight.graph.wait(lambda: flight.speed_mps < 0.5)
        flight.simulator.set_mode(MISSION)
        flight.graph.wait(lambda: flight.speed_mps > 0.9 * flight.trip.legs[1].speed_mps)
        assert flight.simulator.item == SECOND_LEG
    flight.check("idle", released=2)


def test_a_low_battery(launch):
    flight = launch(SIM_BAT_MIN_PCT=0, SIM_BAT_DRAIN=55, COM_LOW_BAT_ACT=3)
    flight.bridge.wait_until_told("battery is low")
    flight.bridge.wait_until_told("failsafe")
    flight.check("idle")
    assert flight.graph.states()[flight.bridge.stops[-1]] == DeliveryStatus.QUEUED


@pytest.mark.parametrize("bridge", ["up", "down"])
def test_a_reboot_in_mid_trip(launch, bridge):
    flight = launch()
    if bridge == "down":
        flight.bridge.process.stop(signal.SIGKILL)
    flight.cruise_to(SECOND_LEG)
    flight.px4.close()
    flight.px4.start()
    if bridge == "down":
        flight.bridge.start()
    flight.check("unknown", released=1)
    assert flight.bridge.dispatch(arm=True).error_code == Dispatch.Response.TRIP_OUT
