"""Grippers, bays and home in a real PX4. Each test starts a fresh SITL: see docs/px4.md."""

import os
from contextlib import ExitStack, closing

import pytest

if not {"FSTSP_SITL_PORT", "FSTSP_SITL_COMMAND"} <= set(os.environ):
    reason = "needs PX4 SITL: set FSTSP_SITL_COMMAND and FSTSP_SITL_PORT, as in docs/px4.md"
    pytest.skip(reason, allow_module_level=True)

from one_trip import DELIVERED, QUEUED, OneTrip
from pyulog import ULog
from relay import Relay
from sitl import Px4Process, Simulator
from trips_to_fly import planned, x500
from vehicle import until

from fstsp_planner.operations.dispatch.dispatcher import Dispatcher
from fstsp_planner.operations.dispatch.errors import PreflightError
from fstsp_planner.vehicles.px4.link import Link
from fstsp_planner.vehicles.px4.vehicle import Px4Vehicle

BAYS = {f"PWM_MAIN_FUNC{5 + bay}": 301 + bay for bay in range(6)}
GRIPPER = {"PWM_MAIN_FUNC5": 430}


class Sitl:
    def __init__(self, stack, folder, parameters):
        self._stack, self._folder = stack, folder / "px4"
        planned()  # Any compiling is done before PX4 starts to fill its log.
        relay = stack.enter_context(closing(Relay(int(os.environ["FSTSP_SITL_PORT"]))))
        self.link = stack.enter_context(closing(Link(relay.url, patience_s=60)))
        self.px4 = Px4Process(self._folder, SIM_BAT_MIN_PCT=100, **parameters)
        stack.callback(self.px4.close)
        self.simulator = Simulator(relay)
        self.simulator.await_truth()

    def dispatch(self, parcels, **flight):
        """So many parcels to one stop. Returns when the vehicle has armed."""
        stops = [(str(number), 30, 0, 0.1) for number in range(parcels)]
        plan = planned(stops, profile=x500(cruise_height_m=8, **flight), origin=self.simulator.home)
        self.queue = OneTrip(plan)
        self._stack.callback(self.queue.store.close)
        self.bridge = Dispatcher(Px4Vehicle(self.link), self.queue, self.queue)
        print(self.bridge.dispatch(arm=True)[1])

    def fly(self, parcels, **flight):
        self.dispatch(parcels, **flight)
        until(lambda: self.bridge.tick() or self.bridge.phase in ("idle", "unknown"), 900)

    def logged(self, topic):
        """Each sample's fields, by name, from all of PX4's logs."""
        logs = (ULog(str(path), [topic]) for path in sorted(self._folder.rglob("*.ulg")))
        tables = [table.data for log in logs for table in log.data_list if not table.multi_id]
        return [
            dict(zip(each, row, strict=True))
            for each in tables
            for row in zip(*(column.tolist() for column in each.values()), strict=True)
        ]

    def armings_us(self):
        return sorted({row["armed_time"] for row in self.logged("vehicle_status")} - {0})


@pytest.fixture
def sitl(tmp_path):
    with ExitStack() as stack:
        yield lambda **parameters: Sitl(stack, tmp_path, parameters)


def test_a_vehicle_whose_gripper_is_off_delivers_nothing(sitl):
    flown = sitl(PD_GRIPPER_EN=0, PD_GRIPPER_TYPE=-1, **GRIPPER)
    with pytest.raises(PreflightError, match="Nothing would be released"):
        flown.fly(1)
        print(f"{flown.queue.states}, with {flown.px4.count_releases()} releases in the log.")
    assert flown.queue.states == [QUEUED] and not flown.simulator.armed


def test_a_second_trip_releases_its_parcels_and_sets_home_anew(sitl):
    flown = sitl(PD_GRIPPER_EN=1, **GRIPPER)
    for _ in range(2):
        flown.fly(1)
        assert flown.queue.states == [DELIVERED]
    assert flown.px4.count_releases() == 2
    armed_us, homes_us = (
        flown.armings_us()[1],
        [h["timestamp"] for h in flown.logged("home_position")],
    )
    print(f"Armed again at {armed_us / 1e6:.1f} s; home was set at {[t / 1e6 for t in homes_us]}.")
    assert any(0 <= int(home_us) - int(armed_us) + 1e5 < 5e6 for home_us in homes_us)


def test_six_bays_are_closed_at_arming_after_a_trip_that_was_broken_off_at_a_release(sitl):
    flown = sitl(**BAYS)
    flown.fly(2, mechanism="actuators")
    flown.simulator.command(187, 1, 0, 0, 0, 0, 0)  # As a Return during a release leaves them.
    flown.fly(6, mechanism="actuators")
    armed_us = flown.armings_us()[1]
    rows = [
        row
        for row in flown.logged("actuator_outputs")
        if 2e6 < int(row["timestamp"]) - int(armed_us) < 8e6
    ]
    bays = {row[f"output[{4 + bay}]"] for row in rows for bay in range(6)}
    print(f"The bays' outputs after arming: {sorted(bays)}")
    assert bays == {1000} and flown.queue.states == [DELIVERED] * 6
