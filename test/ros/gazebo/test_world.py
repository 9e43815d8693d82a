"""The planner, gazebo_world and gazebo_bridge as processes, with real Gazebo and the page."""

import math
from contextlib import closing

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from bridge import Bridge
from browser import chromium, expect, opened, row, url_in
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from ros_graph import Graph, children, is_running, request

from fstsp_planner.msg import DeliveryStatus
from fstsp_planner.srv import Dispatch
from fstsp_planner.vehicles.gazebo.client import Client, world_key


@pytest.fixture
def flown(gazebo, ros, tmp_path):
    """A graph in which the parcel "anvil" weighs 9 kg."""
    with Graph(tmp_path) as graph:
        graph.world = graph.start("gazebo_world", gui=False, speed=30, true_masses="anvil=9")
        graph.bridge = Bridge(graph, executable="gazebo_bridge", use_sim_time=True)
        graph.start_planner(profile="gz_quad", use_sim_time=True)
        graph.bridge.wait_for("link", "connected")
        with closing(Client(world_key(graph.namespace))) as graph.gazebo:
            yield graph


def test_a_request_on_the_topic_ends_as_a_parcel_on_the_ground_and_the_page_follows(flown):
    page_node = flown.start("dashboard", port=0)
    poses = flown.listen(PoseStamped, "vehicle_pose")
    with (
        chromium() as browser,
        opened(browser, flown.wait(lambda: url_in(page_node.output))) as page,
    ):
        flown.requests.publish(request("cake", 70, -30, 0.9))
        expect(row(page, "cake")).to_contain_text("Queued")
        answer = flown.bridge.dispatch(arm=True)
        assert answer.error_code == Dispatch.Response.NONE, answer.error_msg
        flown.wait(lambda: poses and poses[-1].pose.position.x > 5)
        flown.gazebo.stop_at(0)
        expect(row(page, "cake")).to_contain_text("In flight")
        flown.gazebo.stop_at(math.inf)
        expect(row(page, "cake")).to_contain_text("Delivered")
    flown.wait(lambda: len(flown.bridge.legs) == 2)
    truth = flown.gazebo.state().drones[""].trip
    assert math.dist(truth.releases["cake"].rest, (70, -30, 0)) < 1
    assert truth.touchdown_s - truth.armed_s == pytest.approx(answer.expected_time_s, rel=0.03)
    assert flown.states()["cake"] == DeliveryStatus.DELIVERED


def test_a_parcel_far_heavier_than_declared_is_not_delivered_and_the_operator_is_told(flown):
    flown.requests.publish(request("anvil", 70, -30, 0.2))
    flown.mission(lambda mission: mission.trips)
    assert flown.bridge.dispatch(arm=True).error_code == Dispatch.Response.NONE
    status = flown.bridge.wait_until_told("did not leave the ground")
    assert status.level == DiagnosticStatus.ERROR and "0.2 kg was declared" in status.message
    flown.bridge.wait_for("trip", "idle")
    flown.wait(lambda: flown.states()["anvil"] == DeliveryStatus.QUEUED)
    assert not flown.gazebo.state().drones[""].trip.releases

    (server,) = children(flown.world.popen.pid)
    flown.world.popen.kill()
    flown.wait(lambda: not is_running(server))
    assert flown.bridge.dispatch(arm=True).error_code == Dispatch.Response.NO_VEHICLE
