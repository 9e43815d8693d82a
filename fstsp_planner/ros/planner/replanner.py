"""Keeps the published mission in step with the queue."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from nav_msgs.msg import Path
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from fstsp_planner.delivery_queue.rules import DeliveryQueue, RefusedError
from fstsp_planner.msg import Mission
from fstsp_planner.ros import qos
from fstsp_planner.ros.planner.conditions import Conditions
from fstsp_planner.ros.planner.schedule import Schedule
from fstsp_planner.ros.planner.solver.jobs import Job, NextTrip, Outcome
from fstsp_planner.ros.planner.solver.process import SolverProcess

_TICK_S = 0.02
_ZONES_PERIOD_S = 0.5
_LONGEST_RETRY_S = 30.0


class Replanner:
    """One solve runs at a time, so an older mission can never follow a newer one."""

    def __init__(
        self,
        node: Node,
        queue: DeliveryQueue,
        solver: SolverProcess,
        current: Callable[[], Conditions],
    ) -> None:
        self.outcome: Outcome | None = None
        self._job: Job | None = None
        self._node, self._queue, self._current = node, queue, current
        self._schedule = Schedule()
        self._revision = queue.revision
        self._retry_at_s = math.inf
        self._retry_delay_s = 0.0
        self._was_overdue = False
        self._missions = node.create_publisher(Mission, "mission", qos.LATCHED)
        self._paths = node.create_publisher(Path, "path", qos.LATCHED)
        self._markers = node.create_publisher(MarkerArray, "markers", qos.LATCHED)
        self._solver = solver
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # Simulated time may stand still.
        self._timer = node.create_timer(_TICK_S, self._tick, clock=steady)
        self._outdated: Outcome | None = None
        node.create_timer(_ZONES_PERIOD_S, self._follow_zones, clock=steady)
        self._replan()

    @property
    def is_solving(self) -> bool:
        return self._solver.job is not None

    def refresh(self) -> None:
        """Call after anything that may have changed the queue's revision."""
        if self._queue.revision != self._revision:
            self._revision = self._queue.revision
            self._replan()

    def next_trip(self) -> NextTrip:
        """The last final mission's first trip, if it is safe to fly as it stands."""
        job, outcome = self._job, self.outcome
        if not self._queue.queued:
            raise RefusedError("nothing_to_fly", "The queue is empty.")
        if outcome and outcome.error_code == Mission.SOLVER_FAILED:
            raise RefusedError("not_ready", f"{outcome.error_msg} It is being tried again.")
        if not self._zones_stand():
            raise RefusedError("not_ready", "A no-fly zone starts or ends; replanning.")
        if job and outcome and job.revision == self._queue.revision:
            if outcome.next_trip is None:
                reason = outcome.error_msg or "No queued parcel can be served; see the mission."
                raise RefusedError("nothing_to_fly", reason)
            return outcome.next_trip
        # Under a steady stream no mission is ever current; the newcomers go in later trips.
        if job and outcome and outcome.next_trip and self._was_overdue:
            planned = {parcel.id: parcel for parcel in job.queued}
            stops = outcome.next_trip.stops
            unchanged = all(self._queue.queued.get(name) == planned[name] for name in stops)
            if unchanged and job.conditions == self._current():
                return outcome.next_trip
        raise RefusedError("not_ready", "The mission is being replanned.")

    def _zones_stand(self) -> bool:
        job, outcome = self._job, self.outcome
        if job is None or outcome is None:
            return True
        now_s = self._node.get_clock().now().nanoseconds / 1e9
        return job.conditions.zones_stand(job.stamp_ns / 1e9, outcome.stands_until_s, now_s)

    def _follow_zones(self) -> None:
        if self.outcome is not self._outdated and not self._zones_stand():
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
        queue = self._queue
        self._solver.solve(
            Job(
                conditions=self._current(),
                stamp_ns=self._node.get_clock().now().nanoseconds,
                revision=queue.revision,
                queued=tuple(queue.queued.values()),
                trip_out=queue.trip.route if queue.trip else None,
            ),
            self._on_solved,
        )

    def _on_solved(self, job: Job, outcome: Outcome | None) -> None:
        is_stale = job.revision != self._queue.revision
        if outcome and outcome.provisional:
            if not is_stale:
                self._publish(outcome)
            return
        # An overdue mission may lack the newest parcels, but never holds one that has flown.
        usable = outcome is not None and job.revision >= self._queue.dispatch_revision
        if outcome and outcome.error_code == Mission.SOLVER_FAILED:
            self._node.get_logger().error(outcome.error_msg)
        elif outcome and outcome.error_code == Mission.NO_PLAN and is_stale:
            usable = False  # Being cut short is no failure.
        if not self._schedule.ended(publishable=usable) or outcome is None:
            return
        self._job, self.outcome, self._was_overdue = job, outcome, is_stale
        self._publish(outcome)
        self._log(outcome)
        if outcome.error_code == Mission.SOLVER_FAILED:
            self._retry_at_s = time.monotonic() + self._retry_delay_s
            self._retry_delay_s = min(max(2 * self._retry_delay_s, 1.0), _LONGEST_RETRY_S)
            self._timer.reset()
        else:
            self._retry_at_s, self._retry_delay_s = math.inf, 0.0

    def _publish(self, outcome: Outcome) -> None:
        self._missions.publish(outcome.mission)
        self._paths.publish(outcome.path)
        self._markers.publish(outcome.markers)

    def _log(self, outcome: Outcome) -> None:
        logger = self._node.get_logger()
        if outcome.error_code == Mission.NO_PLAN:
            logger.error(outcome.error_msg)
        elif not outcome.error_code:
            logger.info(
                f"Mission: {len(outcome.arrivals_s)} parcels, {len(outcome.unserved)} "
                f"unserved, {outcome.total_time_s:.1f} s, {outcome.status}."
            )
