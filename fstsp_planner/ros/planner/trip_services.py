"""The services take_trip and report_trip, by which a bridge flies the mission."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from rclpy.node import Node

from fstsp_planner.delivery_queue.rules import DeliveryQueue, RefusedError, Status
from fstsp_planner.delivery_queue.store import TakenTrip
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.ros.messages import trip_message
from fstsp_planner.ros.planner.live_parameters import LiveParameters
from fstsp_planner.ros.planner.replanner import Replanner
from fstsp_planner.srv import ReportTrip, TakeTrip

_RECHECK_S = 10.0  # Zones come into force with time, and are looked for a minute ahead.


class TripServices:
    def __init__(
        self,
        node: Node,
        queue: DeliveryQueue,
        live: LiveParameters,
        replanner: Replanner,
        announce: Callable[[Iterable[Status]], object],
    ) -> None:
        self._node, self._queue, self._live = node, queue, live
        self._replanner, self._announce = replanner, announce
        # A bridge asks twice a second. By trip: what its conflicts were found for, and those.
        self._checked: dict[str, tuple[Any, list[str]]] = {}

    def take(self, request: TakeTrip.Request, response: TakeTrip.Response) -> None:
        queue = self._queue
        response.resumed = queue.trip is not None
        self._give_anchor(response)
        if not (response.resumed or request.resume_only):
            trip = self._replanner.next_trip()
            self._offer_anchor(request)
            self._announce(queue.take(trip.plan_json, self._now_ns()))
        elif response.resumed and queue.anchor is None:
            self._offer_anchor(request)
        self._give_anchor(response)
        taken = queue.trip
        if taken is None:
            raise RefusedError("nothing_to_fly", "No trip is out.")
        response.trip_id, response.plan_json = taken.id, taken.plan_json
        response.trip = trip_message(taken.route)
        response.delivered_ids = self._delivered(taken)
        response.checkpoint = queue.checkpoint(taken.id)

    def report(self, request: ReportTrip.Request, response: ReportTrip.Response) -> None:
        queue, trip_id = self._queue, request.trip_id
        self._announce(
            queue.report(trip_id, request.delivered_ids, request.finished, self._now_ns())
        )
        trip = queue.trip
        if trip is None or trip.id != trip_id:
            response.closed = True
            self._checked.pop(trip_id, None)
            return
        if request.checkpoint:
            self._announce(
                queue.save_checkpoint(trip_id, request.checkpoint, request.unconfirmed_ids)
            )
        response.conflicts = self._conflicts(trip)

    def _offer_anchor(self, request: TakeTrip.Request) -> None:
        queue, site = self._queue, self._live.site
        if site.origin or not (request.home_latitude or request.home_longitude):
            return
        try:
            home = GeoPoint(request.home_latitude, request.home_longitude)
        except InputError as error:
            raise RefusedError("invalid", f"The vehicle's home: {error}") from error
        before = queue.anchor
        queue.offer_anchor(home, has_zones=bool(self._live.conditions.zones))
        if before and before != queue.anchor:
            self._node.get_logger().warning(
                "Local coordinates now count from the vehicle's new home, "
                f"{home.latitude:.6f},{home.longitude:.6f}. Set origin to fix them."
            )

    def _give_anchor(self, response: TakeTrip.Response) -> None:
        if anchor := self._queue.anchor:
            response.anchor_latitude, response.anchor_longitude = anchor.latitude, anchor.longitude

    def _delivered(self, trip: TakenTrip) -> list[str]:
        return [name for name in trip.route.stops if name not in self._queue.in_flight]

    def _conflicts(self, trip: TakenTrip) -> list[str]:
        from fstsp_planner.flight.conflicts import conflicts

        site, delivered = self._live.site, self._delivered(trip)
        now_s = self._now_ns() / 1e9
        basis = site, delivered, now_s // _RECHECK_S
        checked, found = self._checked.get(trip.id, (None, []))
        if checked != basis:
            found = conflicts(trip.plan, site, now_s, delivered)
            if self._live.conditions.is_news(trip.plan.wind):
                wind = f"{site.wind.speed_mps:.1f} m/s from {site.wind.from_deg:.0f}°"
                found.append(f"The wind has changed since the trip was planned, to {wind}.")
            self._checked[trip.id] = basis, found
        return found

    def _now_ns(self) -> int:
        return int(self._node.get_clock().now().nanoseconds)
