"""What every bridge node has: its services, its topics, and a dispatcher for one vehicle."""

from __future__ import annotations

import math
import queue
import threading
import time
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future
from rclpy.time import Time
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from fstsp_planner.model.errors import InputError, PlannerError
from fstsp_planner.model.geo import GeoPoint, to_local
from fstsp_planner.msg import LegProgress, Mission
from fstsp_planner.operations.dispatch import errors
from fstsp_planner.operations.dispatch.arming import STOPPED
from fstsp_planner.operations.dispatch.dispatcher import Dispatcher
from fstsp_planner.operations.dispatch.trip_source import Taken
from fstsp_planner.operations.dispatch.vehicle import Deviation, Fix, FlownLeg, Vehicle
from fstsp_planner.operations.status import how_to_settle
from fstsp_planner.ros import qos
from fstsp_planner.ros.bridge.parameters import AUTO_DISPATCH, DRONE
from fstsp_planner.ros.bridge.queue_client import RemoteQueue
from fstsp_planner.ros.parameters import bridge_prefix
from fstsp_planner.ros.process import declare_fixed
from fstsp_planner.srv import Dispatch

_TICK_S = 0.1
_DIAGNOSTICS_S = 1.0
_CODES: dict[type, int] = {
    errors.NothingToFlyError: Dispatch.Response.NOTHING_TO_FLY,
    errors.QueueError: Dispatch.Response.NO_PLANNER,
    errors.TripOutError: Dispatch.Response.TRIP_OUT,
    errors.LinkError: Dispatch.Response.NO_VEHICLE,
    errors.PreflightError: Dispatch.Response.REFUSED,
    errors.RejectedError: Dispatch.Response.REJECTED,
    errors.NotStartedError: Dispatch.Response.NOT_STARTED,
    errors.StartUnconfirmedError: Dispatch.Response.MAY_HAVE_STARTED,
}


class VehicleState(NamedTuple):
    """For diagnostics. `notices` are deviations that outlast their trip."""

    connected: bool
    mode: str = ""
    charge: float | None = None
    notices: tuple[Deviation, ...] = ()


class Bridge(Node, ABC):
    """Talking to the vehicle takes seconds, so the dispatcher works on a thread of its own."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._drone = str(declare_fixed(self, DRONE))  # ROS reads a name such as 7 as a number.
        self._is_automatic = declare_fixed(self, AUTO_DISPATCH)
        if not isinstance(self._is_automatic, bool):
            raise InputError(f"auto_dispatch must be true or false, not {self._is_automatic!r}.")

    @abstractmethod
    def _vehicle_state(self) -> VehicleState: ...

    @abstractmethod
    def _place(self) -> tuple[Fix, GeoPoint] | None:
        """The vehicle's last fix, and where the frame's zero is on Earth."""

    def _serve(self, vehicle: Vehicle, address: str) -> None:
        self._address = address
        self._planner, own = RemoteQueue(self, self._drone), bridge_prefix(self._drone)
        self._dispatcher = Dispatcher(
            vehicle, self._planner, observer=self, auto_dispatch=self._is_automatic
        )
        self._jobs: queue.Queue[tuple[Callable[[], Any], Future]] = queue.Queue()
        self._serving = False
        self._frame_id = "map"
        self._origin: GeoPoint | None = None
        self._shown_fix: Fix | None = None
        self._shown_state = ""
        self._shown_deviations: dict[str, Deviation] = {}
        self._diagnosed_s = -math.inf

        self._poses = self.create_publisher(PoseStamped, f"{own}vehicle_pose", 10)
        self._legs = self.create_publisher(LegProgress, "leg_progress", qos.HISTORY)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_subscription(Mission, "mission", self._on_mission, qos.LATCHED)
        calls = ReentrantCallbackGroup()
        self.create_service(Dispatch, f"{own}dispatch", self._dispatch, callback_group=calls)
        self.create_service(Trigger, f"{own}end_trip", self._end_trip, callback_group=calls)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # Simulated time may stand still.
        self.create_timer(_TICK_S, self._publish_pose, clock=steady)
        self.create_timer(_TICK_S, self._publish_diagnostics, clock=steady)
        threading.Thread(target=self._work, name="dispatcher", daemon=True).start()

    def _work(self) -> None:
        while True:
            try:
                job, done = self._jobs.get(timeout=_TICK_S)
            except queue.Empty:
                self._attempt(self._dispatcher.tick)
            else:
                done.set_result(self._attempt(job))

    def _attempt(self, job: Callable[[], Any]) -> tuple[Any, Exception | None]:
        try:
            return job(), None
        except PlannerError as error:
            self.get_logger().warning(str(error), throttle_duration_sec=_DIAGNOSTICS_S)
            return None, error
        except Exception as error:  # A flight must still be followed after a fault.
            self.get_logger().error(traceback.format_exc(), throttle_duration_sec=10)
            return None, error

    async def _ask(self, job: Callable[[], Any]) -> tuple[Any, Exception | None]:
        # Not queued: a request to arm must not take effect long after it was made.
        if self._serving:
            return None, errors.TripOutError("The bridge is busy with another call.")
        self._serving = True
        done = Future()
        self._jobs.put((job, done))
        await done
        self._serving = False
        return done.result()

    async def _dispatch(self, request: Any, response: Any) -> Any:
        result, error = await self._ask(lambda: self._load_or_start(request))
        response.allowed_from = Time(nanoseconds=self._dispatcher.allowed_from_ns).to_msg()
        if error:
            response.error_code = _CODES.get(type(error), response.FAILED)
            response.error_msg = str(error)
            return response
        taken, response.verdict, response.will_arm = result
        trip = taken.plan.trips[0]
        response.trip_id, response.stops = taken.trip_id, list(trip.stops)
        response.expected_time_s = float(trip.time_s)
        state = "started" if request.arm else "waits on the vehicle, which is not armed"
        if response.will_arm:
            state = "will be armed as soon as the planner clears it"
        self.get_logger().info(f"Trip {taken.trip_id} {state}. {response.verdict}")
        return response

    def _load_or_start(self, request: Any) -> tuple[Taken, str, bool]:
        dispatcher = self._dispatcher
        taken, verdict = dispatcher.dispatch(arm=request.arm, when_cleared=request.when_cleared)
        return taken, verdict, dispatcher.will_arm and dispatcher.phase == "waiting"

    async def _end_trip(self, _: Any, response: Any) -> Any:
        parcels, error = await self._ask(self._dispatcher.end_trip)
        response.success = error is None
        response.message = str(error) if error else f"Not seen delivered: {parcels}."
        return response

    def _on_mission(self, mission: Any) -> None:
        self._frame_id = mission.header.frame_id
        place = mission.origin_latitude, mission.origin_longitude
        self._origin = GeoPoint(*place) if math.isfinite(sum(place)) else None

    def _header(self) -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=self._frame_id)

    def on_leg(self, trip_id: str, flown: FlownLeg) -> None:
        message = LegProgress(
            header=self._header(),
            trip_id=trip_id,
            drone=self._drone,
            index=flown.index,
            from_id=flown.leg.from_id,
            to_id=flown.leg.to_id,
            expected_time_s=float(flown.leg.time_s),
            actual_time_s=flown.actual_time_s,
            expected_arrival_s=float(flown.expected_arrival_s),
            actual_arrival_s=flown.actual_arrival_s,
        )
        self._legs.publish(message)

    def on_warning(self, text: str) -> None:
        self.get_logger().warning(text)

    def on_end(self, trip_id: str, phase: str) -> None:
        if phase == "completed":
            self.get_logger().info(f"Trip {trip_id} completed.")
        else:
            self.get_logger().warning(f"Trip {trip_id} {phase}.")

    def _publish_pose(self) -> None:
        place = self._place()
        if place is None or place[0] is self._shown_fix:
            return
        fix, origin = place
        self._shown_fix = fix
        message = PoseStamped(header=self._header())
        point, pose = to_local(origin, fix.position), message.pose
        pose.position.x, pose.position.y, pose.position.z = point.x_m, point.y_m, fix.height_m
        half_yaw = math.radians(90 - fix.heading_deg) / 2
        pose.orientation.z, pose.orientation.w = math.sin(half_yaw), math.cos(half_yaw)
        self._poses.publish(message)

    def _publish_diagnostics(self) -> None:
        """At once on any change, and otherwise every second."""
        vehicle, phase = self._vehicle_state(), self._dispatcher.phase
        link = "connected" if vehicle.connected else "down"
        state = f"Link {link}, trip {phase}."
        if will_arm := self._dispatcher.will_arm:
            state += " It arms by itself."
        deviations = (*vehicle.notices, *self._dispatcher.deviations)
        found = {each.key: self._with_remedy(each) for each in deviations}
        has_changed = state != self._shown_state or found.keys() != self._shown_deviations.keys()
        if not has_changed and time.monotonic() < self._diagnosed_s + _DIAGNOSTICS_S:
            return
        self._diagnosed_s = time.monotonic()
        self._log_changes(state, found)
        level = DiagnosticStatus.OK
        if any(each.is_severe for each in found.values()):
            level = DiagnosticStatus.ERROR
        elif found or not vehicle.connected or phase == "unknown":
            level = DiagnosticStatus.WARN
        values = {
            "drone": self._drone,
            "link": link,
            "trip": phase,
            "trip_id": self._dispatcher.trip_id,
            "will_arm": str(will_arm).lower(),
            "not_started": next((found[key].text for key in STOPPED if key in found), ""),
            "mode": vehicle.mode,
            "charge": "" if vehicle.charge is None else f"{vehicle.charge:g}",
        }
        status = DiagnosticStatus(
            level=level,
            name=self.get_fully_qualified_name(),
            hardware_id=self._address,
            message=" ".join([state, *(each.text for each in found.values())]),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        self._diagnostics.publish(DiagnosticArray(header=self._header(), status=[status]))

    def _with_remedy(self, deviation: Deviation) -> Deviation:
        if deviation.key != "unknown":
            return deviation
        remedy = how_to_settle(self._dispatcher.trip_id)
        return deviation._replace(text=f"{deviation.text} {remedy}")

    def _log_changes(self, state: str, found: dict[str, Deviation]) -> None:
        logger, shown = self.get_logger(), self._shown_deviations
        if state != self._shown_state:
            logger.info(state)
        for key in shown.keys() - found.keys():
            logger.info(f"No longer: {shown[key].text}")
        for deviation in (each for key, each in found.items() if key not in shown):
            if deviation.is_severe:
                logger.error(deviation.text)
            else:
                logger.warning(deviation.text)
        self._shown_state, self._shown_deviations = state, found
