import math

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from action_msgs.msg import GoalStatus
from problems import brute_force, legs_of, random_deliveries
from rclpy.action import ActionClient
from ros_graph import endless_requests, request, stops

from fstsp_planner.action import PlanMission
from fstsp_planner.ros.messages import request_message


@pytest.fixture
def send_goal(planner):
    client = ActionClient(planner.node, PlanMission, "plan_mission")
    planner.wait(client.server_is_ready)

    def send(requests, feedback=None, **fields):
        goal = PlanMission.Goal(requests=requests, **fields)
        return planner.result(client.send_goal_async(goal, feedback))

    yield send
    client.destroy()


def test_a_batch_is_planned_without_touching_the_queue(planner, send_goal):
    before = planner.plan(request("queued", 100))
    parcels = random_deliveries(2, 6, 25)
    goal = send_goal([request_message(parcel) for parcel in parcels], profile="skylift")
    answer = planner.result(goal.get_result_async())
    assert answer.status == GoalStatus.STATUS_SUCCEEDED
    assert answer.result.mission.total_time_s == pytest.approx(
        brute_force(legs_of("skylift", parcels))
    )
    assert len(answer.result.path.poses) == 8
    assert planner.plan(request("queued", 100)).revision == before.revision


def test_cancel_returns_the_best_so_far(planner, send_goal):
    feedback, requests = [], endless_requests()
    running = send_goal(requests, feedback.append, time_limit_s=3600.0)
    waiting = send_goal(requests)
    planner.wait(lambda: feedback and feedback[-1].feedback.best_time_s > 0)
    assert stops(planner.plan(request("meanwhile", 100))) == ["meanwhile"]

    waiting.cancel_goal_async()
    assert (
        planner.result(waiting.get_result_async()).result.error_code == PlanMission.Result.CANCELLED
    )
    best_s = feedback[-1].feedback.best_time_s
    running.cancel_goal_async()
    answer = planner.result(running.get_result_async())
    assert answer.status == GoalStatus.STATUS_CANCELED
    assert sorted(stops(answer.result.mission)) == sorted(each.id for each in requests)
    assert answer.result.mission.total_time_s <= best_s * (1 + 1e-9)


def test_bad_requests_are_named_and_the_rest_are_planned(planner, send_goal):
    bad = [
        request("nan", math.nan),
        request("heavy", 1, mass_kg=9),
        request("twice"),
        request("twice"),
    ]
    answer = planner.result(send_goal([request("good", 100), *bad]).get_result_async())
    assert (answer.status, answer.result.error_code) == (
        GoalStatus.STATUS_ABORTED,
        answer.result.UNSERVED,
    )
    assert stops(answer.result.mission) == ["good"]
    assert sorted(each.id for each in answer.result.mission.unserved) == sorted(b.id for b in bad)


@pytest.mark.parametrize(
    ("count", "fields", "code", "cause"),
    [
        (5001, {}, "INVALID_GOAL", "5,000"),
        (1, {"backend": "gurobi"}, "INVALID_GOAL", "backend"),
        (1, {"time_limit_s": math.nan}, "INVALID_GOAL", "time_limit_s"),
        (2, {"reload": "never"}, "NO_PLAN", "one trip"),
    ],
)
def test_a_goal_with_no_plan_is_aborted_with_its_cause(
    planner, send_goal, count, fields, code, cause
):
    requests = [request(str(number), 100, mass_kg=1) for number in range(count)]
    answer = planner.result(send_goal(requests, **fields).get_result_async())
    assert answer.status == GoalStatus.STATUS_ABORTED
    assert answer.result.error_code == getattr(answer.result, code)
    assert cause in answer.result.error_msg
