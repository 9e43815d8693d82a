"""Keeps the published mission in step with the queue."""

from __future__ import annotations

import math
import time

from nav_msgs.msg import Path
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from fstsp_planner.msg import Mission, Zones
from fstsp_planner.operations.current_mission import CurrentMission
from fstsp_planner.operations.lateness import Lateness
from fstsp_planner.operations.queue_job import QueueJob
from fstsp_planner.operations.replan_timer import ReplanTimer
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.ros import qos
from fstsp_planner.ros.planner.solver.outcomes import Outcome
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
        mission: CurrentMission,
        lateness: Lateness,
        solver: SolverProcess,
    ) -> None:
        self.outcome: Outcome | None = None
        self._node, self._queue, self._mission, self._lateness = node, queue, mission, lateness
        self._replan_timer = ReplanTimer()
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

    def _follow_clock(self) -> None:
        if self.outcome is self._outdated:
            return
        is_idle = not (self.is_solving or self._replan_timer.has_changes)
        now_ns = self._node.get_clock().now().nanoseconds
        if not self._mission.zones_stand(now_ns) or (is_idle and self._mission.has_drifted(now_ns)):
            self._outdated = self.outcome
            self._replan()

    def _replan(self) -> None:
        self._retry_at_s = math.inf
        self._replan_timer.changed(time.monotonic())
        if self._timer.is_canceled():
            self._timer.reset()

    def _tick(self) -> None:
        if time.monotonic() >= self._retry_at_s:
            self._replan()
        step = self._replan_timer.step(time.monotonic())
        if step == "start":
            now_ns = self._node.get_clock().now().nanoseconds
            self._solver.solve(self._mission.next_job(now_ns), self._on_solved)
        elif step:
            self._solver.stop(step)
        if not self._replan_timer.has_changes and self._retry_at_s == math.inf:
            self._timer.cancel()

    def _on_solved(self, job: QueueJob, outcome: Outcome | None) -> None:
        if outcome and outcome.provisional:
            if job.revision == self._queue.revision:
                self._publish(job, outcome)
            return
        if outcome and outcome.forecast.crashed:
            self._node.get_logger().error(outcome.forecast.error_msg)
        usable = outcome is not None and self._mission.is_usable(job, outcome.forecast)
        if not self._replan_timer.ended(publishable=usable) or outcome is None:
            return
        self.outcome = outcome
        self._mission.adopt(job, outcome.forecast)
        self._publish(job, outcome)
        self._log(outcome)
        if outcome.forecast.crashed:
            self._retry_at_s = time.monotonic() + self._retry_delay_s
            self._retry_delay_s = min(max(2 * self._retry_delay_s, 1.0), _LONGEST_RETRY_S)
            self._timer.reset()
        else:
            self._retry_at_s, self._retry_delay_s = math.inf, 0.0

    def _publish(self, job: QueueJob, outcome: Outcome) -> None:
        if not outcome.forecast.error_msg:
            self._lateness.follow(job.queued, outcome.forecast.late)
            self._zones.publish(outcome.zones)
        self._missions.publish(outcome.mission)
        self._paths.publish(outcome.path)
        self._markers.publish(outcome.markers)

    def _log(self, outcome: Outcome) -> None:
        logger, forecast = self._node.get_logger(), outcome.forecast
        if not forecast.error_msg:
            logger.info(
                f"Mission: {len(forecast.releases)} parcels, {len(forecast.unserved)} "
                f"unserved, {outcome.total_time_s:.1f} s, {outcome.status}."
            )
        elif not forecast.crashed:
            logger.error(forecast.error_msg)
