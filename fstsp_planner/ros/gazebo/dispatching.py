"""Does an operator's work for `fstsp gazebo`: sends the requests, and dispatches each trip."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import rclpy

from fstsp_planner.model.errors import PlannerError
from fstsp_planner.model.plan import Trip
from fstsp_planner.msg import DeliveryRequest, DeliveryStatus, Fleet, Mission
from fstsp_planner.operations.dispatch.errors import LinkError
from fstsp_planner.ros import qos
from fstsp_planner.ros.gazebo.pacing import next_takeoffs_s
from fstsp_planner.ros.messages import nanoseconds, trip_of
from fstsp_planner.ros.middleware import init_rclpy
from fstsp_planner.ros.parameters import bridge_prefix
from fstsp_planner.ros.sender import Sender
from fstsp_planner.srv import Dispatch, ListDeliveries, ReportTrip
from fstsp_planner.vehicles.gazebo.client import Client, world_key
from fstsp_planner.vehicles.gazebo.messages import WorldState
from fstsp_planner.vehicles.gazebo.outcome import FlownTrip

_POLL_S, _RETRY_S, _CLOSING_S = 0.05, 0.3, 20.0
_LIFT_OFF_S = 30.0
_BOOT_S = 90.0  # Simulated seconds in which a PX4 that has just started may refuse a trip.
_CODES = Dispatch.Response
_NO_FAULT = (_CODES.NONE, _CODES.NOTHING_TO_FLY, _CODES.NO_PLANNER, _CODES.TRIP_OUT)


@contextmanager
def operating(namespace: str, zero_s: int, check: Callable[[], None]) -> Iterator[Operator]:
    init_rclpy(args=[])
    try:
        yield Operator(namespace, zero_s, check)
    finally:
        rclpy.try_shutdown()


class Operator(Sender):
    """`zero_s` is the simulated clock's start. `check` raises if a node has ended."""

    def __init__(self, namespace: str, zero_s: int, check: Callable[[], None]) -> None:
        self._check, self._zero_s = check, zero_s
        self._world = Client(world_key(namespace))
        self._is_held = False
        super().__init__(namespace, wait_s=math.inf)
        self._fleet, self._revision = Fleet(), 0
        self._out: dict[str, Trip] = {}
        self._calls: dict[str, Any] = {}
        self._retry_s: dict[str, float] = {}
        self._allowed_s: dict[str, float] = {}
        self._landed_s: dict[str, float] = {}
        self._controlled_s: dict[str, float] = {}
        self._node.create_subscription(Fleet, "fleet", self._on_fleet, qos.LATCHED)
        self._node.create_subscription(DeliveryStatus, "delivery_status", self._on_status, 10)
        self._wait(lambda: self._is_held and bool(self._fleet.drones))
        self._setup = self._world.describe()
        self._bridges = {
            drone.name: self._node.create_client(Dispatch, f"{bridge_prefix(drone.name)}dispatch")
            for drone in self._setup.drones
        }

    def order(self, requests: list[DeliveryRequest]) -> tuple[list[DeliveryStatus], Mission]:
        """The clock stands still until the mission is ready, since the first plan may compile."""
        self._wait(lambda: all(bridge.service_is_ready() for bridge in self._bridges.values()))
        self._wait(lambda: self.planner_time_ns() >= self._zero_s * 10**9)
        answers, mission = self.send(requests)
        self._world.hold(False)
        return answers, mission

    def fly(self, *, for_ever: bool) -> Iterator[FlownTrip]:
        """Each trip, once it is over. Without `for_ever`, it ends when nothing is left to fly."""
        while True:
            until_s = time.monotonic() + _POLL_S
            while time.monotonic() < until_s:
                self._spin()
            state, mission = self._world.state(), self._missions[-1]
            yield from self._finished(state)
            is_current = mission.revision >= self._revision and not mission.provisional
            if is_current and not (for_ever or mission.trips or self._out or self._calls):
                return
            now_s = self._zero_s + state.time_s
            takeoffs_s = next_takeoffs_s(mission, self._fleet, now_s)
            for drone, truth in state.drones.items():
                if truth.is_controlled:
                    self._controlled_s.setdefault(drone, now_s)
                    is_due = takeoffs_s.get(drone, math.inf) <= now_s and not truth.is_armed
                    self._dispatch(drone, is_due, now_s)

    def _dispatch(self, drone: str, is_due: bool, now_s: float) -> None:
        call = self._calls.get(drone)
        if call and call.done():
            del self._calls[drone]
            self._retry_s[drone] = time.monotonic() + _RETRY_S
            self._on_answer(drone, call.result(), now_s)
        may_ask = not call and time.monotonic() >= self._retry_s.get(drone, 0.0)
        if is_due and may_ask and now_s >= self._allowed_s.get(drone, 0.0):
            self._calls[drone] = self._bridges[drone].call_async(Dispatch.Request(arm=True))

    def _on_answer(self, drone: str, answer: Any, now_s: float) -> None:
        self._allowed_s[drone] = nanoseconds(answer.allowed_from) / 1e9
        is_booting = self._setup.has_px4 and now_s < self._controlled_s[drone] + _BOOT_S
        if not (answer.error_code in _NO_FAULT or self._allowed_s[drone] or is_booting):
            raise PlannerError(f"{drone}: " * bool(drone) + answer.error_msg)

    def _finished(self, state: WorldState) -> Iterator[FlownTrip]:
        """Raises if the planner's states differ from what happened."""
        stages = {drone.trip_id: drone.stage for drone in self._fleet.drones}
        for trip_id, trip in list(self._out.items()):
            truth = state.drones[trip.drone].trip
            if stages.get(trip_id) == ReportTrip.Request.LANDED:
                self._landed_s.setdefault(trip_id, time.monotonic())
            # The planner keeps a trip whose outcome the bridge cannot tell.
            is_stuck = time.monotonic() > self._landed_s.get(trip_id, math.inf) + _CLOSING_S
            if trip_id in stages and not (is_stuck or self._cannot_lift_off(state, trip.drone)):
                continue
            del self._out[trip_id]
            if truth and truth.trip_id == trip_id and truth.armed_s is not None:
                flown = FlownTrip(trip, truth, self._world.track(trip.drone))
                yield flown
                self._check_states(flown)

    def _cannot_lift_off(self, state: WorldState, name: str) -> bool:
        """PX4 would stay armed on its pad for ever."""
        drone = state.drones[name]
        armed_s = drone.trip.armed_s if drone.trip and drone.is_armed else None
        if not self._setup.has_px4 or armed_s is None or state.time_s < armed_s + _LIFT_OFF_S:
            return False
        pad = next(each.pad for each in self._setup.drones if each.name == name)
        if math.dist(drone.position, pad) > 1:
            return False
        return all(math.dist(each.position, pad) <= 1 for each in self._world.track(name))

    def _check_states(self, flown: FlownTrip) -> None:
        request = ListDeliveries.Request(ids=flown.trip.stops, page_size=len(flown.trip.stops))
        (answer,) = self._call(self._listing, [request])
        states = {each.request.id: each.state for each in answer.deliveries}
        if missed := [id_ for id_, state in states.items() if state != DeliveryStatus.DELIVERED]:
            raise PlannerError(f"Released, but not known to be delivered: {', '.join(missed)}.")

    def _on_fleet(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._out |= {each.trip_id: trip_of(each.trip) for each in fleet.drones if each.trip_id}

    def _on_status(self, status: DeliveryStatus) -> None:
        if status.state == status.QUEUED:
            self._revision = status.revision

    def _spin(self) -> None:
        self._check()
        if not self._is_held:
            with suppress(LinkError):  # It has not started yet.
                self._world.hold(True)
                self._is_held = True
        super()._spin()
