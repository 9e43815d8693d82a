"""The services by which bridges fly the mission, and the one that withdraws a drone."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from rclpy.node import Node

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint, to_geographic
from fstsp_planner.operations.clearance import clearance
from fstsp_planner.operations.current_mission import CurrentMission
from fstsp_planner.operations.dispatch.trip_source import STAGES, Stage
from fstsp_planner.operations.roster import Roster
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.status import RefusedError, Status
from fstsp_planner.operations.trips import TakenTrip, TripProgress
from fstsp_planner.ros.messages import time_message, trip_message
from fstsp_planner.ros.planner.live_parameters import LiveParameters
from fstsp_planner.srv import ReportTrip, SetInService, TakeTrip

_RECHECK_S = 10.0  # Zones come into force with time, and are looked for a minute ahead.
_LONGEST_FLIGHT_S = 1e9
_STAGES = {getattr(ReportTrip.Request, stage.upper()): stage for stage in STAGES}


class TripServices:
    def __init__(
        self,
        node: Node,
        queue: DeliveryQueue,
        roster: Roster,
        live: LiveParameters,
        mission: CurrentMission,
        announce: Callable[[Iterable[Status]], object],
    ) -> None:
        self._node, self._queue, self._live = node, queue, live
        self._roster, self._mission, self._announce = roster, mission, announce
        # A bridge asks twice a second. By trip: what its conflicts were found for, and those.
        self._checked: dict[str, tuple[Any, list[str]]] = {}

    def take(self, request: TakeTrip.Request, response: TakeTrip.Response) -> None:
        queue = self._queue
        self._give_anchor(response)
        taken = queue.trips.get(request.drone)  # Even if its drone has left the fleet.
        if self._live.loss and not (taken or request.resume_only):
            raise RefusedError("not_ready", self._live.loss)
        drone = request.drone if taken else self._roster.named(request.drone)
        taken = taken or self._roster.trip_of(drone)
        response.resumed = taken is not None
        if not (taken or request.resume_only):
            trip, start_ns = self._mission.next_trip(drone, self._now_ns())
            self._offer_anchor(request, drone)
            self._announce(
                queue.take(
                    trip.plan_json,
                    self._now_ns(),
                    drone=drone,
                    start_ns=start_ns,
                    waits=request.waits,
                )
            )
            taken = queue.trips[drone]
        elif taken and queue.anchor is None:
            self._offer_anchor(request, taken.drone)
        self._give_anchor(response)
        if taken is None:
            raise RefusedError("nothing_to_fly", "No trip is out.")
        response.trip_id, response.plan_json = taken.id, taken.plan_json
        response.trip, response.start = trip_message(taken.route), time_message(taken.start_ns)
        response.delivered_ids = self._delivered(taken)
        response.checkpoint = queue.checkpoint(taken.id)

    def report(self, request: ReportTrip.Request, response: ReportTrip.Response) -> None:
        queue, trip_id = self._queue, request.trip_id
        if request.stage not in _STAGES or not 0 <= request.flown_s <= _LONGEST_FLIGHT_S:
            raise RefusedError("invalid", "Give one of the stages, and a flown_s of 0 or more.")
        self._announce(
            queue.report(trip_id, request.delivered_ids, request.finished, self._now_ns())
        )
        trip = queue.trip(trip_id)
        if trip is None:
            response.closed = True
            self._checked.pop(trip_id, None)
            return
        if request.checkpoint:
            self._announce(
                queue.save_checkpoint(trip_id, request.checkpoint, request.unconfirmed_ids)
            )
        response.conflicts = self._conflicts(trip)
        stage, now_ns = _STAGES[request.stage], self._now_ns()
        if stage in ("flying", "off_plan"):
            queue.note_progress(trip_id, TripProgress(stage, now_ns - round(request.flown_s * 1e9)))
        elif stage == "landed":
            queue.note_progress(trip_id, queue.progress[trip_id]._replace(stage=stage))
        elif stage != "unreported" or queue.progress[trip_id].stage == "waiting":
            self._clear(trip, stage == "arming", now_ns, response)

    def set_in_service(self, request: SetInService.Request, _: SetInService.Response) -> None:
        drone = self._roster.named(request.drone)
        self._queue.set_in_service(drone, request.in_service)
        state = "in service" if request.in_service else "out of service"
        self._node.get_logger().info(f"{drone or 'The drone'} is {state}.")
        self._announce([])

    def _clear(
        self, trip: TakenTrip, arming: bool, now_ns: int, response: ReportTrip.Response
    ) -> None:
        """A trip that is cleared counts as flying at once, so two cannot get the same air."""
        queue, roster = self._queue, self._roster
        drone = next((name for name in roster.names if roster.trip_of(name) is trip), trip.drone)
        hours = roster.hours(drone, now_ns)
        holds, allowed_ns = clearance(queue, trip, now_ns + round(hours.from_s * 1e9), now_ns)
        if self._live.loss:
            holds, allowed_ns = [self._live.loss], 0
        takeoff_ns, found = allowed_ns or now_ns, list(response.conflicts)
        response.recalled = drone in queue.out_of_service
        if response.recalled:
            found.append("The drone is out of service.")
        if (takeoff_ns - now_ns) / 1e9 + trip.route.time_s > hours.until_s:
            found.append("The trip would now end after the drone's hours.")
        response.conflicts, response.holds = found, holds
        response.allowed_from = time_message(allowed_ns)
        stage: Stage = "arming" if arming and not (holds or found) else "waiting"
        queue.note_progress(trip.id, TripProgress(stage, takeoff_ns))

    def _offer_anchor(self, request: TakeTrip.Request, drone: str) -> None:
        queue, site = self._queue, self._live.site
        if site.origin or not (request.home_latitude or request.home_longitude):
            return
        try:
            home = GeoPoint(request.home_latitude, request.home_longitude)
        except InputError as error:
            raise RefusedError("invalid", f"The vehicle's home: {error}") from error
        if drone:  # It stands on its pad.
            pad = self._live.conditions.pad_of(drone)
            home = to_geographic(home, LocalPoint(-pad.x_m, -pad.y_m))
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
        from fstsp_planner.operations.dispatch.conflicts import conflicts

        site, delivered = self._live.site, self._delivered(trip)
        now_s = self._now_ns() / 1e9
        basis = site, delivered, now_s // _RECHECK_S
        checked, found = self._checked.get(trip.id, (None, []))
        if checked != basis:
            found = conflicts(trip.plan, site, now_s, delivered)
            if self._live.conditions.wind_changed_enough(trip.plan.wind):
                wind = f"{site.wind.speed_mps:.1f} m/s from {site.wind.from_deg:.0f}°"
                found.append(f"The wind has changed since the trip was planned, to {wind}.")
            self._checked[trip.id] = basis, found
        return found

    def _now_ns(self) -> int:
        return int(self._node.get_clock().now().nanoseconds)
