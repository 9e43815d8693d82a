"""The services by which bridges fly the mission."""

from __future__ import annotations

from rclpy.node import Node

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.operations.dispatch.trip_source import STAGES, TripReport
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.status import RefusedError
from fstsp_planner.operations.trip_desk import LiveConditions, TripDesk
from fstsp_planner.ros.messages import nanoseconds, time_message, trip_message
from fstsp_planner.srv import ReportTrip, TakeTrip

_LONGEST_FLIGHT_S = 1e9
_STAGES = {getattr(ReportTrip.Request, stage.upper()): stage for stage in STAGES}


class TripServices:
    def __init__(
        self, node: Node, queue: DeliveryQueue, desk: TripDesk, live: LiveConditions
    ) -> None:
        self._node, self._queue, self._desk, self._live = node, queue, desk, live

    def take(self, request: TakeTrip.Request, response: TakeTrip.Response) -> None:
        before = self._queue.anchor
        options = {key: getattr(request, key) for key in ("resume_only", "waits", "only_when_due")}
        try:
            home = None if self._live.conditions.origin else _home(request)
            taken, response.resumed = self._desk.take(
                request.drone, self._now_ns(), home, **options
            )
        finally:  # A refusal gives the anchor too.
            if anchor := self._queue.anchor:
                response.anchor_latitude, response.anchor_longitude = (
                    anchor.latitude,
                    anchor.longitude,
                )
        if before and anchor and before != anchor:
            self._node.get_logger().warning(
                "Local coordinates now count from the vehicle's new home, "
                f"{anchor.latitude:.6f},{anchor.longitude:.6f}. Set origin to fix them."
            )
        response.trip_id, response.plan_json = taken.id, taken.plan_json
        response.trip, response.start = trip_message(taken.route), time_message(taken.start_ns)
        response.delivered_ids = self._desk.delivered(taken)
        response.checkpoint = self._queue.checkpoint(taken.id)

    def report(self, request: ReportTrip.Request, response: ReportTrip.Response) -> None:
        if request.stage not in _STAGES or not 0 <= request.flown_s <= _LONGEST_FLIGHT_S:
            raise RefusedError("invalid", "Give one of the stages, and a flown_s of 0 or more.")
        if not 0 <= request.charge <= 1:
            raise RefusedError("invalid", "Give a charge between 0 and 1, or 0 if it is not known.")
        now_ns, times_ns = self._now_ns(), list(map(nanoseconds, request.release_times))
        if times_ns and len(times_ns) != len(request.delivered_ids):
            raise RefusedError("invalid", "Give one of release_times for each of delivered_ids.")
        released_ns = zip(request.delivered_ids, times_ns, strict=False)
        report = TripReport(
            release_ages_s={
                id_: (now_ns - at) / 1e9 for id_, at in released_ns if 0 < at <= now_ns
            },
            is_stranded=request.stranded,
            delivered=request.delivered_ids,
            unconfirmed=request.unconfirmed_ids,
            checkpoint=request.checkpoint,
            finished=request.finished,
            stage=_STAGES[request.stage],
            flown_s=request.flown_s,
            charge=request.charge or None,
        )
        standing = self._desk.report(request.trip_id, report, now_ns)
        response.closed, response.recalled = standing.is_closed, standing.is_recalled
        response.conflicts, response.holds = list(standing.conflicts), list(standing.holds)
        response.allowed_from = time_message(standing.allowed_from_ns)

    def _now_ns(self) -> int:
        return int(self._node.get_clock().now().nanoseconds)


def _home(request: TakeTrip.Request) -> GeoPoint | None:
    place = request.home_latitude, request.home_longitude
    try:
        return GeoPoint(*place) if any(place) else None
    except InputError as error:
        raise RefusedError("invalid", f"The vehicle's home: {error}") from error
