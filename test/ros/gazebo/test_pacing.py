import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from fstsp_planner.ros.gazebo.pacing import fast_for_s


@pytest.mark.parametrize(
    ("takeoffs_s", "flying", "is_fast"),
    [
        ({}, [], False),
        ({"a": 40}, ["a"], True),
        ({"a": 400}, [], True),
        ({"a": 40, "b": 101}, ["a"], False),
        ({"a": 40, "b": 95}, ["a"], False),
        ({"a": 40, "b": 50}, ["a"], True),
    ],
)
def test_time_is_real_while_idle_and_around_a_take_off(takeoffs_s, flying, is_fast):
    assert (fast_for_s(takeoffs_s, flying, now_s=100) > 0) == is_fast
