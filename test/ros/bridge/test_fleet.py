"""Two installed bridges on one planner, each with a vehicle on real MAVLink."""

from contextlib import ExitStack, closing

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from bridge import Bridge
from relay import Relay
from ros_graph import fleet_file, request
from trips_to_fly import HOME
from vehicle import HOLD, MISSION_START, SET_MODE, Vehicle

from fstsp_planner import LocalPoint
from fstsp_planner.model.geo import to_geographic
from fstsp_planner.msg import DeliveryStatus, Fleet
from fstsp_planner.ros import qos
from fstsp_planner.srv import Dispatch, ReportTrip, SetInService

Code = Dispatch.Response
PAD = to_geographic(HOME, LocalPoint(15, 0))


def test_a_drone_arms_from_its_own_pad_into_free_air_and_can_be_recalled(graph, tmp_path):
    with ExitStack() as stack:
        relays = [stack.enter_context(closing(Relay())) for _ in range(2)]
        first, second = (stack.enter_context(closing(Vehicle(relay.port))) for relay in relays)
        names = ("drone-1", "drone-2")
        one, two = (Bridge(graph, r.url, drone=n) for r, n in zip(relays, names, strict=True))
        fleets = graph.listen(Fleet, "fleet", qos.LATCHED)
        graph.start_planner(fleet=fleet_file(tmp_path, *names))
        graph.plan(request("p", 400, 0, 1), request("q", 400, 4, 1))
        one.wait_for("link", "connected")
        two.wait_for("link", "connected")

        # With no origin, the first to take a trip anchors the frame by its pad.
        second.land(PAD)
        second.pause()
        waiting = two.dispatch()
        assert waiting.error_code == Code.NONE, waiting.error_msg
        first.land(PAD)
        assert "pad of drone 'drone-1' is 15 m" in one.dispatch(arm=True).error_msg
        first.land(HOME)
        flying = one.dispatch(arm=True)
        assert (flying.error_code, first.commands) == (Code.NONE, [MISSION_START])
        assert (first.mission[0].x, first.mission[0].y) == pytest.approx(
            (473977420, 85455940), abs=2
        )

        first.fly_to(1)
        first.mode = HOLD
        graph.wait(lambda: fleets[-1].drones[0].stage == ReportTrip.Request.OFF_PLAN)
        refused = two.dispatch(arm=True)
        assert (refused.error_code, second.commands) == (Code.REFUSED, [])
        assert "'drone-1' has left its plan" in refused.error_msg

        graph.call(SetInService, "set_in_service", drone="drone-2")
        graph.wait(lambda: not second.mission and not fleets[-1].drones[1].trip_id)
        assert two.dispatch(arm=True).error_code == Code.NOTHING_TO_FLY
        first.pass_release(0)
        first.finish()
        one.wait_for("trip", "idle")
        assert graph.states()[flying.stops[0]] == DeliveryStatus.DELIVERED
        assert {leg.drone for leg in one.legs} == {"drone-1"}

        ready = graph.node.get_clock().now().to_msg()
        ready.sec += 1000
        graph.plan(request(waiting.stops[0], 400, 0, 1, ready=ready))
        refused = one.dispatch(arm=True)
        assert (refused.error_code, refused.allowed_from) == (Code.REFUSED, ready)
        assert "not ready" in refused.error_msg and first.commands == [MISSION_START, SET_MODE]
