"""The services that take, list and forget deliveries, over DDS."""

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from rclpy.time import Time
from ros_graph import Graph, release_s, request, stops

from fstsp_planner import load_profile
from fstsp_planner.msg import DeliveryStatus
from fstsp_planner.ros import qos
from fstsp_planner.srv import ForgetDeliveries, ListDeliveries, ReportTrip, RequestDelivery


def ask(graph, message):
    return graph.call(RequestDelivery, "request_delivery", request=message).status


def listing(graph, **fields):
    return graph.call(ListDeliveries, "list_deliveries", **fields)


def ids(answer):
    return [each.request.id for each in answer.deliveries]


def forget(graph, **fields):
    return graph.call(ForgetDeliveries, "forget_deliveries", **fields)


def deliver(graph, *messages):
    for message in messages:
        assert ask(graph, message).state == DeliveryStatus.QUEUED
    taken = graph.take_trip()
    for name in taken.trip.stops:
        graph.call(ReportTrip, "report_trip", trip_id=taken.trip_id, delivered_ids=[name])
    graph.call(ReportTrip, "report_trip", trip_id=taken.trip_id, finished=True)


def now_ns(graph):
    return graph.node.get_clock().now().nanoseconds


def test_a_call_is_answered_with_the_status_that_is_also_published(planner):
    good, bad = ask(planner, request("a", 100)), ask(planner, request("b", 100, mass_kg=50))
    assert (good.state, good.warnings, bad.error_code) == (good.QUEUED, [], bad.TOO_HEAVY)
    planner.wait(lambda: planner.statuses[-2:] == [good, bad])
    assert stops(planner.mission(lambda mission: mission.revision >= good.revision)) == ["a"]


def test_a_burst_of_calls_is_answered_whole_and_listed_in_pages(planner):
    client = planner.node.create_client(RequestDelivery, "request_delivery", qos_profile=qos.BURST)
    planner.wait(client.service_is_ready)
    names = [f"p{number}" for number in range(250)]
    calls = [client.call_async(RequestDelivery.Request(request=request(n, 100))) for n in names]
    assert [planner.result(call).status.id for call in calls] == names
    pages = [listing(planner, states=[DeliveryStatus.QUEUED])]
    while pages[-1].next_page:
        pages.append(listing(planner, states=[DeliveryStatus.QUEUED], page=pages[-1].next_page))
    assert list(map(ids, pages)) == [names[:100], names[100:200], names[200:]]
    some = listing(planner, ids=["p7", "p3", "' OR 1"], page_size=2)
    assert (ids(some), some.next_page) == (["p3", "p7"], 0)
    assert listing(planner, states=[99]).error_code == ListDeliveries.Response.INVALID
    assert not listing(planner, page=2**64 - 1).deliveries


def test_the_list_gives_expected_times_and_why_a_parcel_is_left_out(planner):
    planner.send(request("out", 500))
    before_ns = now_ns(planner)
    taken = planner.take_trip()
    planner.send(request("next", 100), request("stranded", 50, mass_kg=1))
    planner.configure(profile="ar_drone_2")
    mission = planner.mission(lambda mission: mission.unserved)
    out, waiting, stranded = listing(planner, ids=["out", "next", "stranded"]).deliveries
    elapsed_s = (now_ns(planner) - before_ns) / 1e9
    planner.call(ReportTrip, "report_trip", trip_id=taken.trip_id, finished=True)

    def after_s(record):
        return (Time.from_msg(record.delivery_time).nanoseconds - before_ns) / 1e9

    assert (out.state, out.request) == (DeliveryStatus.IN_FLIGHT, request("out", 500))
    assert 0 <= after_s(out) - release_s(taken.trip.legs[0]) <= elapsed_s
    reload_s = load_profile("x500").flight.reload_time_s
    next_s = taken.trip.time_s + reload_s + release_s(mission.trips[0].legs[0])
    assert 0 <= after_s(waiting) - next_s <= elapsed_s
    assert (stranded.error_code, stranded.delivery_time.sec) == (DeliveryStatus.TOO_HEAVY, 0)


def test_after_a_restart_every_delivery_is_listed_and_its_id_can_be_freed(graph, tmp_path):
    process = graph.start_planner(state_file=tmp_path / "queue")
    before_ns = now_ns(graph)
    deliver(graph, request("bakery", 100), request("clinic", 200))
    after_ns = now_ns(graph)
    process.stop()
    with Graph(tmp_path) as again:
        again.start_planner(state_file=tmp_path / "queue")
        done = listing(again, states=[DeliveryStatus.DELIVERED])
        assert ids(done) == ["bakery", "clinic"]
        for each in done.deliveries:
            assert before_ns < Time.from_msg(each.delivery_time).nanoseconds < after_ns
        assert "forget_deliveries" in ask(again, request("bakery", 100)).error_msg
        for bad in ({}, {"older_than_s": -1.0}, {"ids": ["bakery"], "older_than_s": 1.0}):
            assert forget(again, **bad).error_code == ForgetDeliveries.Response.INVALID
        assert forget(again, older_than_s=86400.0).forgotten_count == 0
        assert forget(again, ids=["bakery"]).forgotten_count == 1
        assert forget(again, older_than_s=1e-3).forgotten_count == 1
        assert not listing(again).deliveries
        deliver(again, request("bakery", 100))


@pytest.mark.parametrize(
    ("parameters", "message", "cause"),
    [
        ({}, request("a", mass_kg=1), "no position"),
        ({}, request("a", 47.3977, 8.5456), "looks like degrees"),
        ({"origin": "47.4,8.5"}, request("a", 8.51, 47.39), "looks like degrees"),
        ({}, request("a", 100, mass_kg=0), "no mass"),
    ],
)
def test_a_likely_mistake_is_accepted_with_a_warning(planner, parameters, message, cause):
    planner.configure(**parameters)
    status = ask(planner, message)
    (warning,) = status.warnings
    assert (status.state, status.error_code) == (status.QUEUED, status.NONE) and cause in warning
    assert warning in planner.mission(lambda m: m.revision >= status.revision).warnings
    assert warning in planner.processes[0].output
    assert not ask(planner, request("a", 100 / 3, 20 / 3)).warnings


def test_an_empty_frame_is_accepted_with_a_warning(planner):
    planner.configure(frame_id="")
    assert "frame_id" in planner.mission(lambda mission: not mission.header.frame_id).warnings[0]
    assert "frame_id is empty" in planner.processes[0].output


def test_a_quiet_rejection_is_answered_and_not_published(planner):
    for message, state in ((request("anvil", 9, 9, 99), "REJECTED"), (request("a", 9), "QUEUED")):
        answer = planner.call(
            RequestDelivery, "request_delivery", request=message, quiet_rejection=True
        )
        assert answer.status.state == getattr(DeliveryStatus, state)
    planner.catch_up()
    assert planner.states() == {"a": DeliveryStatus.QUEUED}


def test_the_list_has_the_missions_start_and_the_last_cancelled_ids(planner):
    planner.send(*(request(f"p{number}", 9) for number in range(102)))
    planner.clear()
    [trip] = planner.plan(request("p50", 90)).trips
    answer = listing(planner, ids=["p50"])
    assert answer.cancelled_ids == [f"p{number}" for number in range(2, 102) if number != 50]
    ahead = Time.from_msg(answer.deliveries[0].delivery_time) - Time.from_msg(answer.mission_start)
    assert ahead.nanoseconds / 1e9 == pytest.approx(release_s(trip.legs[0]))
