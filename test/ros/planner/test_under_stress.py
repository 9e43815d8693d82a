"""Bursts, long solves, crashes and shutdown: nothing that was acknowledged is lost."""

import itertools
import os
import random
import resource
import signal
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from ros_graph import Graph, children, endless_requests, is_running, request, stops

from fstsp_planner.msg import Mission
from fstsp_planner.srv import ReportTrip, TakeTrip


def cpu_time_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def start_endless_solve(graph, process):
    """Returns the solver's process id once it is at work."""
    graph.configure(time_limit_s=3600)
    graph.plan(request("first", 100))
    solver = process.children()[0]
    idle_s = cpu_time_s(solver)
    revision = graph.send(*endless_requests())[-1].revision
    if graph.missions[-1].backend == "dp":  # Earlier solves, of a part of the queue, are cut short.
        graph.mission(lambda mission: mission.revision == revision)
    graph.wait(lambda: cpu_time_s(solver) > idle_s + 1)
    return solver


def test_a_burst_of_2000_requests_gets_2000_answers(graph, tmp_path):
    graph.start_planner(state_file=tmp_path / "queue", profile="skylift", time_limit_s=0.5)
    rng = random.Random(0)
    burst = [
        request(
            f"p{number}", rng.uniform(-500, 500), rng.uniform(-500, 500), 1 if number % 50 else 99
        )
        for number in range(2000)
    ]
    mission = graph.plan(*burst)
    assert [status.id for status in graph.statuses] == [each.id for each in burst]
    accepted = [status.id for status in graph.statuses if status.state == status.QUEUED]
    assert len(accepted) == 1960
    assert sorted(stops(mission)) == sorted(accepted)
    revisions = [mission.revision for mission in graph.missions]
    assert revisions == sorted(revisions)


def test_requests_that_arrive_during_start_up_are_kept(graph):
    graph.start("planner")
    graph.wait(graph.requests.get_subscription_count)
    assert stops(graph.plan(request("early", 100))) == ["early"]


def test_with_no_kernels_a_small_queue_is_planned_while_the_rest_compile(
    graph, tmp_path, monkeypatch
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    process = graph.start_planner()
    mission = graph.plan(*endless_requests()[:10])
    assert (mission.status, len(stops(mission))) == ("optimal", 10)
    (solver,) = process.children()
    (compiler,) = children(solver)
    assert is_running(compiler) and os.getpriority(os.PRIO_PROCESS, compiler) == 19
    assert process.stop() == 0 and process.output.count("Compiling") == 1
    graph.wait(lambda: not is_running(compiler))


def test_a_newer_queue_supersedes_a_running_solve(graph):
    start_endless_solve(graph, graph.start_planner())
    graph.clear()
    assert stops(graph.plan(request("only", 100))) == ["only"]


def test_a_steady_stream_puts_off_neither_the_mission_nor_a_dispatch(planner):
    planner.configure(time_limit_s=3600)
    planner.send(*endless_requests())
    masses = itertools.cycle((1.49, 1.5))

    def stream():
        # Too heavy to share the first trip, which a change to one of its parcels would hold back.
        planner.requests.publish(request("restless", 1500, mass_kg=next(masses)))

    timer = planner.node.create_timer(0.03, stream)
    try:
        planner.mission(lambda mission: len(stops(mission)) > 300)
        taken = planner.take_trip()
    finally:
        planner.node.destroy_timer(timer)
    assert taken.trip.stops
    planner.call(ReportTrip, "report_trip", trip_id=taken.trip_id, finished=True)
    planner.catch_up()


def test_a_solver_that_dies_again_and_again_is_reported_and_replaced(graph):
    process = graph.start_planner()
    solver = start_endless_solve(graph, process)
    for _ in range(2):
        seen = len(graph.missions)
        os.kill(solver, signal.SIGKILL)
        graph.wait(lambda: any(each.error_code for each in graph.missions[seen:]))  # noqa: B023
        failed = next(each for each in graph.missions[seen:] if each.error_code)
        assert failed.error_code == Mission.SOLVER_FAILED and "signal 9" in failed.error_msg
        refused = graph.call(TakeTrip, "take_trip")
        assert refused.error_code == refused.NOT_READY and "signal 9" in refused.error_msg
        (solver,) = graph.wait(lambda: set(process.children()) - {solver})  # noqa: B023
    again = graph.mission(lambda mission: mission.trips)
    assert (again.revision, len(stops(again))) == (failed.revision, len(failed.unserved))


def test_a_solver_that_hangs_is_replaced(graph):
    (solver,) = graph.start_planner().children()
    os.kill(solver, signal.SIGSTOP)
    graph.send(request("a", 100))
    assert graph.take_trip().trip.stops == ["a"]
    assert not is_running(solver)


@pytest.mark.parametrize(("backend", "number"), [("cpsat", signal.SIGINT), ("dp", signal.SIGTERM)])
def test_a_signal_in_mid_solve_exits_0_and_leaves_no_process(graph, backend, number):
    process = graph.start_planner(backend=backend)
    solver = start_endless_solve(graph, process)
    assert process.stop(number) == 0
    assert "Traceback" not in process.output
    graph.wait(lambda: not is_running(solver), timeout_s=30)


def test_a_bad_parameter_or_state_file_ends_the_node_with_its_cause(graph, tmp_path):
    (tmp_path / "queue").write_text("not a database")
    for process, cause in [
        (graph.start("planner", profile="nonesuch"), "nonesuch"),
        (graph.start("planner", state_file=tmp_path / "queue"), "corrupt"),
    ]:
        assert process.popen.wait(180) == 2
        assert cause in process.output and "Traceback" not in process.output
    assert (tmp_path / "queue").read_text() == "not a database"


def test_a_request_that_cannot_be_stored_is_rejected_and_the_node_goes_on(graph, tmp_path):
    pid = graph.start_planner(state_file=tmp_path / "queue").popen.pid
    graph.send(request("before", 100))
    limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (4096, limits[1]))
    (answer,) = graph.send(request("during", 200))
    resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)
    assert (answer.state, answer.error_code) == (answer.REJECTED, answer.STORAGE)
    assert "disk" in answer.error_msg
    assert sorted(stops(graph.plan(request("after", 300)))) == ["after", "before"]


def test_parameters_that_were_set_come_back_after_a_crash_only(ros, tmp_path):
    def first_wind_mps(number):
        with Graph(tmp_path) as graph:
            process = graph.start_planner(state_file=tmp_path / "queue")
            graph.configure(wind="4,270")
            process.stop(number)
            return graph.missions[0].wind.speed_mps

    numbers = (signal.SIGKILL, signal.SIGINT, signal.SIGINT)
    assert [first_wind_mps(number) for number in numbers] == [0, 4, 0]
