"""The planner's queue as the bridge reaches it, by its take_trip and report_trip services."""

from __future__ import annotations

import json
import threading
import time
from typing import Any

from rclpy.node import Node
from rclpy.time import Time

from fstsp_planner.formats.plans.plan_json import plan_from_dict
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.operations.dispatch.errors import NothingToFlyError, QueueError
from fstsp_planner.operations.dispatch.trip_source import Standing, Taken, TripReport
from fstsp_planner.ros.messages import time_message
from fstsp_planner.srv import ReportTrip, TakeTrip

_ANSWER_TIMEOUT_S = 10.0
_DISCOVERY_S = 10.0  # On a busy machine, DDS needs seconds to find a new planner.
# Short enough that a vehicle does not arm when its user has stopped expecting it to.
_PLANNING_TIMEOUT_S = 30.0
_RETRY_S = 0.1
_REPORT_TRIES = 5  # DDS does not notice at once that a planner has crashed and another has come.


class RemoteQueue:
    """Its calls block, so they belong on a thread other than the executor's."""

    def __init__(self, node: Node, drone: str) -> None:
        self._drone = drone
        self.anchor: GeoPoint | None = None  # As the planner last gave it.
        self._logger, self._clock = node.get_logger(), node.get_clock()
        self._releases_ns: dict[tuple[str, str], int] = {}
        self._take = node.create_client(TakeTrip, "take_trip")
        self._report = node.create_client(ReportTrip, "report_trip")

    def take(
        self, *, resume_only: bool, home: GeoPoint | None = None, only_when_due: bool = False
    ) -> Taken:
        if not (resume_only or only_when_due):
            self._take.wait_for_service(_DISCOVERY_S)
        request = TakeTrip.Request(
            resume_only=resume_only, drone=self._drone, waits=True, only_when_due=only_when_due
        )
        if home:
            request.home_latitude, request.home_longitude = home.latitude, home.longitude
        deadline = time.monotonic() + (0 if only_when_due else _PLANNING_TIMEOUT_S)
        answer = _call(self._take, request)
        while answer.error_code == answer.NOT_READY and time.monotonic() < deadline:
            time.sleep(_RETRY_S)
            answer = _call(self._take, request)
        anchor = answer.anchor_latitude, answer.anchor_longitude
        self.anchor = GeoPoint(*anchor) if any(anchor) else None
        is_not_due = only_when_due and answer.error_code == answer.NOT_READY
        if answer.error_code == answer.NOTHING_TO_FLY or is_not_due:
            raise NothingToFlyError(answer.error_msg)
        if answer.error_code != answer.NONE:
            raise QueueError(answer.error_msg)
        return Taken(
            trip_id=answer.trip_id,
            plan=plan_from_dict(json.loads(answer.plan_json)),
            anchor=self.anchor,
            resumed=answer.resumed,
            delivered=answer.delivered_ids,
            checkpoint=answer.checkpoint,
        )

    def report(self, trip_id: str, report: TripReport) -> Standing:
        # Each time is fixed when it is first known, since the planner may hear of it much later.
        now_ns = self._clock.now().nanoseconds
        self._releases_ns = {
            (trip_id, id_): self._releases_ns.get((trip_id, id_))
            or max(now_ns - round(age_s * 1e9), 0)
            for id_, age_s in report.release_ages_s.items()
        }
        times_ns = (self._releases_ns.get((trip_id, id_), 0) for id_ in report.delivered)
        request = ReportTrip.Request(
            trip_id=trip_id,
            delivered_ids=list(report.delivered),
            release_times=[time_message(time_ns) for time_ns in times_ns],
            stranded=report.is_stranded,
            finished=report.finished,
            checkpoint=report.checkpoint,
            unconfirmed_ids=list(report.unconfirmed),
            stage=getattr(ReportTrip.Request, report.stage.upper()),
            flown_s=report.flown_s,
            charge=report.charge or 0.0,
        )
        answer = _call(self._report, request, tries=_REPORT_TRIES)
        if answer.error_code == answer.STORAGE:
            raise QueueError(answer.error_msg)
        if answer.error_code != answer.NONE:  # It has closed the trip, or lost it.
            text = f"The planner ignored the report: {answer.error_msg}"
            self._logger.warning(text, throttle_duration_sec=_ANSWER_TIMEOUT_S)
            return Standing(is_closed=True)
        return Standing(
            is_closed=answer.closed,
            conflicts=answer.conflicts,
            holds=answer.holds,
            allowed_from_ns=Time.from_msg(answer.allowed_from).nanoseconds,
            is_recalled=answer.recalled,
        )


def _call(client: Any, request: Any, tries: int = 1) -> Any:
    """The tries share the time-out. An earlier one stays open, since it may only be slow."""
    if not client.service_is_ready():
        raise QueueError(f"No planner serves {client.srv_name}; start one in this namespace.")
    answered, calls = threading.Event(), []
    try:
        for _ in range(tries):
            calls.append(client.call_async(request))
            calls[-1].add_done_callback(lambda _: answered.set())
            if answered.wait(_ANSWER_TIMEOUT_S / tries):
                return next(call for call in calls if call.done()).result()
        raise QueueError(f"The planner did not answer {client.srv_name}.")
    finally:
        for call in calls:
            if not call.done():
                client.remove_pending_request(call)
