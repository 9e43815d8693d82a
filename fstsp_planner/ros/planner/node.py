"""The node `planner`: requests in, the quickest mission out."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NoReturn

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from fstsp_planner import msg
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.requests import Wind
from fstsp_planner.operations import admission
from fstsp_planner.operations.conditions import Conditions
from fstsp_planner.operations.current_mission import CurrentMission
from fstsp_planner.operations.lateness import Lateness
from fstsp_planner.operations.roster import Roster
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.status import RefusedError, Status
from fstsp_planner.operations.store import Store
from fstsp_planner.operations.trip_desk import TripDesk
from fstsp_planner.ros import qos
from fstsp_planner.ros.conditions import path
from fstsp_planner.ros.messages import request_of, status_message, time_message
from fstsp_planner.ros.planner.diagnostics import health
from fstsp_planner.ros.planner.fleet_news import FleetNews
from fstsp_planner.ros.planner.listing import Listing
from fstsp_planner.ros.planner.live_parameters import LiveParameters
from fstsp_planner.ros.planner.plan_action import PlanAction
from fstsp_planner.ros.planner.replanner import Replanner
from fstsp_planner.ros.planner.solver.process import SolverProcess
from fstsp_planner.ros.planner.trip_services import TripServices
from fstsp_planner.ros.process import run_node
from fstsp_planner.srv import (
    CancelDelivery,
    ForgetDeliveries,
    ListDeliveries,
    ReportTrip,
    RequestDelivery,
    SetInService,
    TakeTrip,
)

_DIAGNOSTICS_PERIOD_S = 1.0


class Planner(Node):
    def __init__(self) -> None:
        self._cleanup = ExitStack()  # rclpy also destroys a node whose set-up failed.
        super().__init__("planner")
        solver = SolverProcess(self)
        solver.start()
        self._cleanup.callback(solver.close)
        # Before the rest, so that DDS keeps what arrives while the kernels warm up.
        self._statuses = self.create_publisher(msg.DeliveryStatus, "delivery_status", qos.HISTORY)
        self.create_subscription(
            msg.DeliveryRequest, "delivery_request", self._on_request, qos.BURST
        )
        self.create_subscription(msg.Wind, "wind", self._on_wind, qos.LATEST)

        self._live = LiveParameters(self)
        state_file = path(self._live.values, "state_file")
        store = Store(Path(state_file).absolute() if state_file else None)
        self._cleanup.callback(store.close)
        queue = self._queue = DeliveryQueue(store)
        self._live.restore(queue.remembered_parameters)  # Before anything counts on the fleet.
        roster = self._roster = Roster(queue, lambda: self._live.conditions.drones)
        self._follow_fleet()
        self._lateness = Lateness(queue)
        mission = CurrentMission(queue, roster, self._conditions)
        self._replanner = Replanner(self, queue, mission, self._lateness, solver)
        self._cleanup.callback(PlanAction(self, self._conditions).close)
        FleetNews(self, queue, roster, mission, self._lateness, self._conditions, self._announce)
        self._live.on_change = self._on_parameters
        self._announce(self._queue.statuses())

        self._serve(RequestDelivery, "request_delivery", self._request)
        listing = Listing(queue, mission, self._now_ns)
        self._serve(ListDeliveries, "list_deliveries", listing.answer)
        self._serve(ForgetDeliveries, "forget_deliveries", self._forget)
        self._serve(CancelDelivery, "cancel_delivery", self._cancel)
        desk = TripDesk(queue, roster, mission, self._live, self._announce)
        trips = TripServices(self, queue, desk, self._live)
        self._serve(TakeTrip, "take_trip", trips.take)
        self._serve(ReportTrip, "report_trip", trips.report)
        self._serve(SetInService, "set_in_service", self._set_in_service)
        self.create_service(Trigger, "clear_deliveries", self._clear)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # Simulated time may stand still.
        self.create_timer(_DIAGNOSTICS_PERIOD_S, self._publish_diagnostics, clock=steady)
        self.create_timer(1.0, lambda: desk.follow_clock(self._now_ns()), clock=steady)
        self.get_logger().info(
            f"Planning for {', '.join(roster.names) or self._live.conditions.profile.name}, with "
            f"{len(self._queue.queued)} parcels queued in {state_file or 'memory only'}."
        )
        gc.freeze()  # A full collection over numba's objects would delay an answer.

    def destroy_node(self) -> None:
        self._cleanup.close()
        super().destroy_node()

    def forget_parameters(self) -> None:
        """Only a crash brings them back."""
        self._queue.forget_run()

    def _conditions(self) -> Conditions:
        return self._live.conditions

    def _on_request(self, message: msg.DeliveryRequest, quiet: bool = False) -> msg.DeliveryStatus:
        request, reload = request_of(message), self._live.conditions.settings.reload
        status = admission.admit(self._queue, request, self._live.site, reload, self._now_ns())
        if quiet and status.state == "rejected":
            return status_message(status, time_message(self._now_ns()), self._queue.revision)
        for text in filter(None, (status.reason, *status.warnings)):
            self.get_logger().warning(text)
        return self._announce([status])[0]

    def _on_wind(self, message: msg.Wind) -> None:
        try:
            wind = Wind(message.speed_mps, message.from_deg)
        except InputError as error:
            self.get_logger().warning(f"Ignored: {error}", throttle_duration_sec=5)
            return
        if self._live.conditions.wind_changed_enough(wind):
            self.set_parameters([Parameter("wind", value=f"{wind.speed_mps},{wind.from_deg}")])

    def _follow_fleet(self) -> None:
        if not self._live.loss:  # The fleet may be only a stand-in.
            self._roster.follow_fleet(self._now_ns())

    def _on_parameters(self) -> None:
        self._follow_fleet()
        try:
            self._queue.remember_parameters(self._live.memo())
        except RefusedError as refusal:
            self.get_logger().error(str(refusal))
        self._replanner.refresh()

    def _serve(self, kind: Any, name: str, handle: Callable[[Any, Any], None]) -> None:
        def respond(request: Any, response: Any) -> Any:
            try:
                handle(request, response)
            except RefusedError as refusal:
                response.error_code = getattr(kind.Response, refusal.code.upper())
                response.error_msg = str(refusal)
            return response

        self.create_service(kind, name, respond, qos_profile=qos.BURST)

    def _request(self, call: RequestDelivery.Request, response: RequestDelivery.Response) -> None:
        response.status = self._on_request(call.request, call.quiet_rejection)

    def _forget(
        self, request: ForgetDeliveries.Request, response: ForgetDeliveries.Response
    ) -> None:
        age_s = request.older_than_s
        if request.ids and age_s == 0:
            response.forgotten_count = self._queue.forget(request.ids)
        elif not request.ids and age_s > 0:
            response.forgotten_count = self._queue.forget_before(self._now_ns() - age_s * 1e9)
        else:
            raise RefusedError("invalid", "Give either ids, or an older_than_s above 0.")

    def _set_in_service(self, request: SetInService.Request, _: SetInService.Response) -> None:
        drone = self._roster.named(request.drone)
        self._queue.set_in_service(drone, request.in_service)
        state = "in service" if request.in_service else "out of service"
        self.get_logger().info(f"{drone or 'The drone'} is {state}.")
        self._replanner.refresh()

    def _cancel(self, request: CancelDelivery.Request, response: CancelDelivery.Response) -> None:
        self._announce(self._queue.cancel([request.id]))
        response.success = True

    def _clear(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            cancelled = self._queue.cancel(list(self._queue.queued))
        except RefusedError as refusal:
            response.message = str(refusal)
        else:
            self._announce(cancelled)
            response.success, response.message = True, f"Cancelled {len(cancelled)} parcels."
        return response

    def _announce(self, statuses: Iterable[Status]) -> list[msg.DeliveryStatus]:
        now_ns = self._now_ns()
        stamp, revision = time_message(now_ns), self._queue.revision
        marked = (self._lateness.marked(status, now_ns) for status in statuses)
        messages = [status_message(status, stamp, revision) for status in marked]
        for message in messages:
            self._statuses.publish(message)
        self._replanner.refresh()
        return messages

    def _now_ns(self) -> int:
        return int(self.get_clock().now().nanoseconds)

    def _publish_diagnostics(self) -> None:
        name, loss = self.get_fully_qualified_name(), self._live.loss
        status = health(name, self._queue, self._roster, self._replanner, loss)
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)


def main() -> NoReturn:
    run_node(Planner, on_signal=Planner.forget_parameters)
