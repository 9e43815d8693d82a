"""Keeps the published mission in step with the queue."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from nav_msgs.msg import Path
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from fstsp_planner.msg import Mission, Zones
from fstsp_planner.operations.lateness import Lateness
from fstsp_planner.operations.replan_timer import ReplanTimer
from fstsp_planner.operations.roster import Roster
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.status import RefusedError
from fstsp_planner.ros import qos
from fstsp_planner.ros.planner.conditions import Conditions
from fstsp_planner.ros.planner.solver.jobs import NextTrip, Outcome, SolverJob
from fstsp_planner.ros.planner.solver.process import SolverProcess

_TICK_S = 0.02
_CLOCK_PERIOD_S = 0.5
_LONGEST_RETRY_S = 30.0


class Replanner:
    """One solve runs at a time, so an older mission can never follow a newer one."""

    def __init__(
        self,
        node: Node,
        queue: DeliveryQueue,
        roster: Roster,
        lateness: Lateness,
        solver: SolverProcess,
        current: Callable[[], Conditions],
    ) -> None:
        self.outcome: Outcome | None = None
        self.job: SolverJob | None = None  # Of that outcome.
        self._node, self._queue, self._current = node, queue, current
        self._roster, self._lateness = roster, lateness
        self._schedule = ReplanTimer()
        self._revision = queue.revision
        self._retry_at_s = math.inf
        self._retry_delay_s = 0.0
        self._was_overdue = False
        self._missions = node.create_publisher(Mission, "mission", qos.LATCHED)
        self._paths = node.create_publisher(Path, "path", qos.LATCHED)
        self._markers = node.create_publisher(MarkerArray, "markers", qos.LATCHED)
        self._zones = node.create_publisher(Zones, "zones", qos.LATCHED)
        self._solver = solver
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # Simulated time may stand still.
        self._timer = node.create_timer(_TICK_S, self._tick, clock=steady)
        self._outdated: Outcome | None = None
        node.create_timer(_CLOCK_PERIOD_S, self._follow_clock, clock=steady)
        self._replan()

    @property
    def is_solving(self) -> bool:
        return self._solver.job is not None

    def refresh(self) -> None:
        """Call after anything that may have changed the queue's revision."""
        if self._queue.revision != self._revision:
            self._revision = self._queue.revision
            self._replan()

    def next_trip(self, drone: str) -> tuple[NextTrip, int]:
        """Its first trip of the last final mission, if that is safe to fly as it stands.

        With the mission's time zero, or 0 where that is the take-off.
        """
        job, outcome, queue = self.job, self.outcome, self._queue
        if drone in queue.out_of_service:
            raise RefusedError("nothing_to_fly", "The drone is out of service.")
        if not queue.queued:
            raise RefusedError("nothing_to_fly", "The queue is empty.")
        if outcome and outcome.error_code == Mission.SOLVER_FAILED:
            raise RefusedError("not_ready", f"{outcome.error_msg} It is being tried again.")
        if not self._zones_stand():
            raise RefusedError("not_ready", "A no-fly zone starts or ends; replanning.")
        if job and outcome:
            # Other drones that take their trips and fly them leave this one as it is.
            is_current, trip = job.revision >= queue.request_revision, outcome.next_trips.get(drone)
            if trip is None and is_current and job.revision >= queue.finish_revision:
                reason = outcome.error_msg or "No queued parcel can be served; see the mission."
                if outcome.next_trips:
                    reason = "The mission gives the queued parcels to other drones."
                raise RefusedError("nothing_to_fly", reason)
            # Under a steady stream no mission is ever current; the newcomers go in later trips.
            if trip and (is_current or (self._was_overdue and job.conditions == self._current())):
                planned = {parcel.id: parcel for parcel in job.queued}
                if all(queue.queued.get(name) == planned[name] for name in trip.stops):
                    return trip, job.stamp_ns if job.keeps_time else 0
        raise RefusedError("not_ready", "The mission is being replanned.")

    def _zones_stand(self) -> bool:
        job, outcome = self.job, self.outcome
        if job is None or outcome is None:
            return True
        now_s = self._node.get_clock().now().nanoseconds / 1e9
        return job.conditions.zones_stand(job.stamp_ns / 1e9, outcome.stands_until_s, now_s)

    def _has_drifted(self) -> bool:
        job, outcome = self.job, self.outcome
        if not (job and outcome and job.keeps_time and job.queued):
            return False
        takeoffs_s = {drone: trip.takeoff_s for drone, trip in outcome.next_trips.items()}
        now_ns = self._node.get_clock().now().nanoseconds
        return self._roster.has_drifted(job.available, takeoffs_s, job.stamp_ns, now_ns)

    def _follow_clock(self) -> None:
        if self.outcome is self._outdated:
            return
        is_idle = not (self.is_solving or self._schedule.has_changes)
        if not self._zones_stand() or (is_idle and self._has_drifted()):
            self._outdated = self.outcome
            self._replan()

    def _replan(self) -> None:
        self._retry_at_s = math.inf
        self._schedule.changed(time.monotonic())
        if self._timer.is_canceled():
            self._timer.reset()

    def _tick(self) -> None:
        if time.monotonic() >= self._retry_at_s:
            self._replan()
        step = self._schedule.step(time.monotonic())
        if step == "start":
            self._start()
        elif step:
            self._solver.stop(step)
        if not self._schedule.has_changes and self._retry_at_s == math.inf:
            self._timer.cancel()

    def _start(self) -> None:
        queue, now_ns = self._queue, self._node.get_clock().now().nanoseconds
        self._solver.solve(
            SolverJob(
                conditions=self._current(),
                stamp_ns=now_ns,
                revision=queue.revision,
                queued=tuple(queue.queued.values()),
                available=self._roster.available(now_ns),
                trips_out=tuple(trip.route for trip in queue.trips.values()),
                renews=self._is_renewal(),
            ),
            self._on_solved,
        )

    def _is_renewal(self) -> bool:
        """Whether only the clock has moved since a mission that can still be flown."""
        job, outcome = self.job, self.outcome
        stands = outcome is not None and not outcome.error_code and self._zones_stand()
        return stands and job is not None and job.revision == self._queue.revision

    def _on_solved(self, job: SolverJob, outcome: Outcome | None) -> None:
        is_stale = job.revision != self._queue.revision
        if outcome and outcome.provisional:
            if not is_stale:
                self._publish(job, outcome)
            return
        # An overdue mission may lack the newest parcels, but never holds one that has flown.
        usable = outcome is not None and job.revision >= self._queue.dispatch_revision
        if outcome and outcome.error_code == Mission.SOLVER_FAILED:
            self._node.get_logger().error(outcome.error_msg)
        elif outcome and outcome.error_code == Mission.NO_PLAN and is_stale:
            usable = False  # Being cut short is no failure.
        if not self._schedule.ended(publishable=usable) or outcome is None:
            return
        self.job, self.outcome, self._was_overdue = job, outcome, is_stale
        self._publish(job, outcome)
        self._log(outcome)
        if outcome.error_code == Mission.SOLVER_FAILED:
            self._retry_at_s = time.monotonic() + self._retry_delay_s
            self._retry_delay_s = min(max(2 * self._retry_delay_s, 1.0), _LONGEST_RETRY_S)
            self._timer.reset()
        else:
            self._retry_at_s, self._retry_delay_s = math.inf, 0.0

    def _publish(self, job: SolverJob, outcome: Outcome) -> None:
        if not outcome.error_code:
            self._lateness.follow(job.queued, outcome.late)
            self._zones.publish(outcome.zones)
        self._missions.publish(outcome.mission)
        self._paths.publish(outcome.path)
        self._markers.publish(outcome.markers)

    def _log(self, outcome: Outcome) -> None:
        logger = self._node.get_logger()
        if outcome.error_code == Mission.NO_PLAN:
            logger.error(outcome.error_msg)
        elif not outcome.error_code:
            logger.info(
                f"Mission: {len(outcome.releases)} parcels, {len(outcome.unserved)} "
                f"unserved, {outcome.total_time_s:.1f} s, {outcome.status}."
            )
