"""Parameters that are refused, and those that a crash has lost."""

import math
import signal
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from ros_graph import Graph, fleet_file, request

from fstsp_planner.srv import ReportTrip, TakeTrip


@pytest.mark.parametrize("name", ["permits", "terrain"])
def test_names_are_text_and_cannot_be_unset(planner, name):
    for value in ([b"a"], [math.nan], math.nan, [True], True, None):
        result = planner.set_parameter(name, value)
        assert not result.successful and name in result.reason
    planner.configure(**{name: ""})


def test_a_lost_parameter_stops_all_trips_until_it_is_set(ros, tmp_path):
    state, fleet = tmp_path / "queue", fleet_file(tmp_path, "alpha")
    with Graph(tmp_path) as graph:
        process = graph.start_planner(state_file=state)
        graph.configure(fleet=fleet, wind="4,270")
        graph.plan(request("a", 100))
        trip_id = graph.take_trip(drone="alpha", waits=True).trip_id
        process.stop(signal.SIGKILL)
    Path(fleet).unlink()

    def holds():
        stage = ReportTrip.Request.ARMING
        return " ".join(graph.call(ReportTrip, "report_trip", trip_id=trip_id, stage=stage).holds)

    def assert_lost():
        reports = graph.listen(DiagnosticArray, "/diagnostics")
        name = f"{graph.namespace}/planner"
        status = graph.wait(lambda: [s for r in reports for s in r.status if s.name == name])[0]
        assert status.level == DiagnosticStatus.ERROR and "fleet was lost" in status.message
        answer = graph.call(TakeTrip, "take_trip")
        assert answer.error_code == answer.NOT_READY and "fleet was lost" in answer.error_msg
        assert "fleet was lost" in holds()
        assert graph.call(TakeTrip, "take_trip", drone="alpha").trip_id == trip_id
        assert graph.missions[0].wind.speed_mps == 4

    with Graph(tmp_path) as graph:
        process = graph.start_planner(state_file=state)
        assert_lost()
        graph.configure(frame_id="site")  # Stores the parameters anew.
        process.stop(signal.SIGKILL)
    with Graph(tmp_path) as graph:
        graph.start_planner(state_file=state)
        assert_lost()
        graph.configure(fleet="")  # The value that it has now will do.
        assert holds() == ""
