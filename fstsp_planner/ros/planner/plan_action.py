"""The action plan_mission: batches planned in turn, by a solver of their own."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from nav_msgs.msg import Path
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rclpy.task import Future

from fstsp_planner.action import PlanMission
from fstsp_planner.formats.profile import load_profile
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.limits import MAX_PARCELS
from fstsp_planner.model.plan import Progress
from fstsp_planner.msg import Mission
from fstsp_planner.operations.conditions import Conditions
from fstsp_planner.operations.queue_job import QueueJob
from fstsp_planner.ros.messages import number, request_of
from fstsp_planner.ros.planner.solver.outcomes import Outcome
from fstsp_planner.ros.planner.solver.process import SolverProcess

MAX_GOALS = 16
_FEEDBACK_PERIOD_S = 0.1
_RESULT_KEPT_S = 60
_OVERRIDES = ("backend", "objective", "reload", "time_limit_s")
Result: TypeAlias = PlanMission.Result


@dataclass(eq=False)
class _Goal:
    handle: Any
    job: QueueJob
    outcome: Future


class PlanAction:
    def __init__(self, node: Node, current: Callable[[], Conditions]) -> None:
        self._node, self._current = node, current
        self._goals: deque[_Goal] = deque()  # The first is being solved.
        self._reported: Progress | None = None
        self._solver = SolverProcess(node, fills_cache=False)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_FEEDBACK_PERIOD_S, self._send_feedback, clock=steady)
        self._timer.cancel()
        self._server = ActionServer(
            node,
            PlanMission,
            "plan_mission",
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            cancel_callback=self._on_cancel,
            result_timeout=_RESULT_KEPT_S,
        )

    def close(self) -> None:
        self._solver.close()
        self._server.destroy()

    async def _execute(self, handle: Any) -> Result:
        result = await self._plan(handle)
        if handle.is_cancel_requested:
            handle.canceled()
        elif result.error_code:
            handle.abort()
        else:
            handle.succeed()
        return result

    async def _plan(self, handle: Any) -> Result:
        try:
            goal = _Goal(handle, self._job(handle.request), Future(executor=self._node.executor))
        except InputError as error:
            return Result(error_code=Result.INVALID_GOAL, error_msg=str(error))
        self._goals.append(goal)
        if len(self._goals) == 1:
            self._start_first()
        if handle.is_cancel_requested:
            self._on_cancel(handle)
        return _result(await goal.outcome)

    def _job(self, goal: PlanMission.Goal) -> QueueJob:
        if len(goal.requests) > MAX_PARCELS:
            raise InputError(
                f"There are {len(goal.requests):,} parcels; the limit is {MAX_PARCELS:,}."
            )
        if len(self._goals) >= MAX_GOALS:
            raise InputError(f"Too many goals are waiting; the limit is {MAX_GOALS}.")
        conditions = self._current()
        overrides = {name: getattr(goal, name) for name in _OVERRIDES if getattr(goal, name)}
        return QueueJob(
            conditions=replace(
                conditions,
                profile=load_profile(goal.profile) if goal.profile else conditions.profile,
                drones=() if goal.profile else conditions.drones,
                settings=replace(conditions.settings, **overrides),
            ),
            stamp_ns=self._node.get_clock().now().nanoseconds,
            batch=tuple(map(request_of, goal.requests)),
        )

    def _start_first(self) -> None:
        self._timer.reset()
        self._solver.solve(self._goals[0].job, self._on_solved)

    def _on_cancel(self, handle: Any) -> CancelResponse:
        goal = next((goal for goal in self._goals if goal.handle is handle), None)
        if goal and goal is self._goals[0]:
            self._solver.stop("finish")
        elif goal:
            self._goals.remove(goal)
            goal.outcome.set_result(None)
        return CancelResponse.ACCEPT

    def _on_solved(self, _: QueueJob, outcome: Outcome | None) -> None:
        self._send_feedback()
        self._timer.cancel()
        self._goals.popleft().outcome.set_result(outcome)
        if self._goals:
            self._start_first()

    def _send_feedback(self) -> None:
        progress = self._solver.progress
        if not self._goals or progress is None or progress is self._reported:
            return
        self._reported, goal = progress, self._goals[0]
        in_seconds = goal.job.conditions.settings.objective != "distance"
        goal.handle.publish_feedback(
            PlanMission.Feedback(
                elapsed_s=number(progress.elapsed_s),
                best_time_s=number(progress.best if in_seconds else None),
                lower_bound_s=number(progress.bound if in_seconds else None),
                gap=number(progress.gap),
            )
        )


def _result(outcome: Outcome | None) -> Result:
    if outcome is None:
        return Result(error_code=Result.CANCELLED, error_msg="Cancelled before its turn came.")
    mission = deserialize_message(outcome.mission, Mission)
    result = Result(
        mission=mission,
        path=deserialize_message(outcome.path, Path),
        error_code=mission.error_code,  # The action repeats Mission's codes.
        error_msg=mission.error_msg,
    )
    if not result.error_code and result.mission.unserved:
        result.error_code = Result.UNSERVED
        result.error_msg = "\n".join(status.error_msg for status in result.mission.unserved)
    return result
