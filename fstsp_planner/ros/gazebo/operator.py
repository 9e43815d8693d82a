"""Does an operator's work for `fstsp gazebo`: sends each order on time, and watches the trips."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

import rclpy
from diagnostic_msgs.msg import DiagnosticArray

from fstsp_planner.model.errors import PlannerError
from fstsp_planner.model.plan import Trip
from fstsp_planner.msg import DeliveryRequest, DeliveryStatus, Fleet, Mission
from fstsp_planner.operations.dispatch.errors import LinkError
from fstsp_planner.ros import qos
from fstsp_planner.ros.messages import nanoseconds, trip_of
from fstsp_planner.ros.middleware import init_rclpy
from fstsp_planner.ros.sender import Sender
from fstsp_planner.srv import ListDeliveries, ReportTrip, RequestDelivery
from fstsp_planner.vehicles.gazebo.client import Client, world_key
from fstsp_planner.vehicles.gazebo.messages import STEP_S, WorldState
from fstsp_planner.vehicles.gazebo.outcome import FlownTrip

_POLL_S, _CLOSING_S = 0.05, 20.0
_DIAGNOSTICS_DEPTH = 200  # Every node on the network shares the topic.
_LIFT_OFF_S = 30.0
_BOOT_S = 90.0  # Simulated seconds in which a PX4 that has just started may refuse a trip.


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
        self._unsent: list[DeliveryRequest] = []
        self.later_answers: list[DeliveryStatus] = []
        self._refusals: dict[str, str] = {}  # By drone: why its bridge has not started a trip.
        self._landed_s: dict[str, float] = {}
        self._controlled_s: dict[str, float] = {}
        self._node.create_subscription(Fleet, "fleet", self._on_fleet, qos.LATCHED)
        self._node.create_subscription(DeliveryStatus, "delivery_status", self._on_status, 10)
        self._node.create_subscription(
            DiagnosticArray, "/diagnostics", self._on_diagnostics, _DIAGNOSTICS_DEPTH
        )
        self._wait(lambda: self._is_held and bool(self._fleet.drones))
        self._setup = self._world.describe()

    @property
    def mission(self) -> Mission:
        return self._missions[-1]

    def order(self, requests: Sequence[DeliveryRequest]) -> tuple[list[DeliveryStatus], Mission]:
        """Sends those that are known at the start; `fly` sends the others.

        The clock stands still until then, since the first plan may compile.
        """
        self._unsent = sorted(requests, key=self._ordered_s)
        return self.send(self._take_due(0.0))

    def fly(self, *, for_ever: bool) -> Iterator[FlownTrip]:
        """Each trip, once it is over. Without `for_ever`, it ends when nothing is left to fly."""
        self._wait(lambda: len(self._refusals) == len(self._setup.drones))  # The bridges are up.
        self._run_to_next_order()
        while True:
            until_s = time.monotonic() + _POLL_S
            while time.monotonic() < until_s:
                self._spin()
            state = self._world.state()
            yield from self._finished(state)
            self._check_bridges(state)
            if state.time_s >= state.stop_s:
                self._send_due(state.time_s)
            elif not for_ever and self._is_done():
                return

    def _ordered_s(self, request: DeliveryRequest) -> float:
        return nanoseconds(request.ordered) / 1e9 - self._zero_s

    def _take_due(self, time_s: float) -> list[DeliveryRequest]:
        """Returns once the planner's clock shows that time."""
        self._wait(lambda: self.planner_time_ns() / 1e9 >= self._zero_s + time_s - STEP_S)
        due = [each for each in self._unsent if self._ordered_s(each) <= time_s]
        del self._unsent[: len(due)]
        return due

    def _send_due(self, time_s: float) -> None:
        """The clock does not wait for the new plan, as a real day would not."""
        calls = [RequestDelivery.Request(request=each) for each in self._take_due(time_s)]
        for answer in self._call(self._requests, calls):
            self.later_answers.append(answer.status)
            self._on_status(answer.status)
        self._run_to_next_order()

    def _run_to_next_order(self) -> None:
        self._world.stop_at(self._ordered_s(self._unsent[0]) if self._unsent else math.inf)

    def _is_done(self) -> bool:
        mission = self.mission
        is_current = mission.revision >= self._revision and not mission.provisional
        if self._unsent or self._out or mission.trips or not is_current:
            return False
        # The topic fleet may not yet show a trip that has just been taken.
        request = ListDeliveries.Request(states=[DeliveryStatus.IN_FLIGHT], page_size=1)
        (answer,) = self._call(self._listing, [request])
        return not (answer.deliveries or self._out or self.mission is not mission)

    def _check_bridges(self, state: WorldState) -> None:
        """Raises if one cannot start its trip. A flight that has failed is reported first."""
        for drone, truth in state.drones.items():
            if not truth.is_controlled:
                continue
            since_s = self._controlled_s.setdefault(drone, state.time_s)
            is_booting = self._setup.has_px4 and state.time_s < since_s + _BOOT_S
            trip = truth.trip
            has_flown = trip and trip.armed_s is not None and trip.trip_id in self._out
            if self._refusals[drone] and not (is_booting or has_flown):
                raise PlannerError(f"{drone}: " * bool(drone) + self._refusals[drone])

    def _finished(self, state: WorldState) -> Iterator[FlownTrip]:
        """Raises if the planner's states differ from what happened."""
        stages = {drone.trip_id: drone.stage for drone in self._fleet.drones}
        for trip_id, trip in list(self._out.items()):
            if stages.get(trip_id) == ReportTrip.Request.LANDED:
                self._landed_s.setdefault(trip_id, time.monotonic())
            # The planner keeps a trip whose outcome the bridge cannot tell.
            is_stuck = time.monotonic() > self._landed_s.get(trip_id, math.inf) + _CLOSING_S
            if trip_id in stages and not (is_stuck or self._cannot_lift_off(state, trip.drone)):
                continue
            del self._out[trip_id]
            if flight := self._world.flight(trip.drone, trip_id):
                flown = FlownTrip(trip, *flight)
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

    def _on_diagnostics(self, report: DiagnosticArray) -> None:
        for status in report.status:
            values = {each.key: each.value for each in status.values}
            if status.name.startswith(f"{self._node.get_namespace()}/") and "drone" in values:
                self._refusals[values["drone"]] = values["not_started"]

    def _on_status(self, status: DeliveryStatus) -> None:
        if status.state == status.QUEUED:
            self._revision = max(self._revision, status.revision)

    def _spin(self) -> None:
        self._check()
        if not self._is_held:
            with suppress(LinkError):  # It has not started yet.
                self._world.stop_at(0.0)
                self._is_held = True
        super()._spin()
