"""The page's times are the planner's. The planner alone follows /clock, which the tests set."""

import itertools
from contextlib import ExitStack

import pytest
from browser import chromium, drawn, expect, opened, row, url_in

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from ros_graph import Graph, release_s, request
from rosgraph_msgs.msg import Clock

from fstsp_planner.ros.messages import nanoseconds, time_message
from fstsp_planner.srv import ListDeliveries, ReportTrip, RequestDelivery

_HOURS = itertools.count(1)


class Depot(Graph):
    """Times are seconds from the start of the test, which is on a whole hour."""

    def __init__(self, folder):
        super().__init__(folder)
        self._clock = self.node.create_publisher(Clock, "/clock", 1)
        dashboard = self.start("dashboard", dashboard_port=0)
        self.start_planner(use_sim_time=True, time_limit_s=0.2)
        self.url = self.wait(lambda: url_in(dashboard.output))

    def at(self, seconds):
        return time_message(round((self.zero_s + seconds) * 1e9))

    def go_to(self, seconds):
        def is_there():
            self._clock.publish(Clock(clock=self.at(seconds)))
            return self.call(ListDeliveries, "list_deliveries").stamp == self.at(seconds)

        self.wait(is_there)
        expect(self.page.locator("#clock")).to_have_text(text_of(self.at(seconds)))

    def send(self, *messages):
        return [self.call(RequestDelivery, "request_delivery", request=m).status for m in messages]

    def report(self, taken, **fields):
        assert not self.call(ReportTrip, "report_trip", trip_id=taken.trip_id, **fields).error_code


def text_of(time):
    seconds = round(nanoseconds(time) / 1e9)
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


@pytest.fixture(scope="module")
def running(ros, tmp_path_factory):
    with ExitStack() as stack:
        browser = stack.enter_context(chromium())
        depot = stack.enter_context(Depot(tmp_path_factory.mktemp("depot")))
        depot.page = stack.enter_context(opened(browser, depot.url))
        yield depot


@pytest.fixture
def depot(running):
    running.zero_s = 3600 * next(_HOURS)
    running.go_to(0)
    return running


def test_a_parcel_that_nobody_reports_on_is_as_late_as_the_planner_says(depot):
    page = depot.page
    depot.plan(request("overdue", 200, latest=depot.at(300)))
    taken = depot.take_trip()
    expect(row(page, "overdue")).to_contain_text("In flight")
    for now_s in (370, 385):  # No status tells of the second.
        depot.go_to(now_s)
        [record] = depot.listed("overdue")
        assert record.late_s == pytest.approx(now_s - 300)
        expect(row(page, "overdue").locator(".overdue")).to_have_text(f"{record.late_s:.1f} s late")
        expect(row(page, "overdue").locator("time")).to_have_text(text_of(record.delivery_time))
    expect(page.get_by_role("button", name="Late 1")).to_be_visible()
    expect(page.locator("#summary")).to_contain_text("1 late.")
    depot.report(taken, delivered_ids=["overdue"], finished=True)


def test_a_parcel_with_no_window_waits_for_the_reload_as_the_planner_says(depot):
    page = depot.page
    depot.plan(request("first", 200))
    depot.report(depot.take_trip(), delivered_ids=["first"], finished=True)
    mission = depot.plan(request("second", -200))
    assert mission.reload_time_s > 10
    for now_s, takeoff_s in ((10, mission.reload_time_s), (900, 900)):
        depot.go_to(now_s)
        [record] = depot.listed("second")
        release = depot.at(takeoff_s + release_s(mission.trips[0].legs[0]))
        assert text_of(record.delivery_time) == text_of(release)
        expect(row(page, "second").locator("time")).to_have_text(text_of(release))
        expect(page.locator(".lane .detail")).to_have_text(f"next {text_of(depot.at(takeoff_s))}")
    depot.report(depot.take_trip(), delivered_ids=["second"], finished=True)


def test_a_drone_that_has_released_stays_at_its_stop_for_the_service(depot):
    depot.plan(request("slow", 200, service_s=300.0))
    taken = depot.take_trip()
    leg, doing = taken.trip.legs[0], depot.page.locator(".lane .detail")
    depot.go_to(round(release_s(leg)) + 1)
    expect(doing).to_have_text("at slow")
    depot.report(taken, delivered_ids=["slow"])
    expect(row(depot.page, "slow")).to_contain_text("Delivered")
    depot.go_to(round(release_s(leg)) + 290)
    expect(doing).to_have_text("at slow")
    depot.go_to(round(leg.arrival_s) + 2)
    expect(doing).to_have_text("returning")
    depot.report(taken, finished=True)


def test_the_form_and_stretched_time_lines_follow_simulated_time(depot):
    page = depot.page
    expect(page.locator("#date")).to_have_text("simulated time")
    page.locator("#stretch").click()
    for now_s in (600, 1800):
        depot.go_to(now_s)
    times = [box["text"] for box in drawn(page, "axis")]
    assert times[0] <= text_of(depot.at(1800)) <= times[-1]

    page.get_by_role("button", name="New", exact=True).click()
    for label, text in (("Mass, kg", "0.1"), ("No later, min", "10"), ("East, m", "50")):
        page.get_by_label(label).fill(text)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Waiting 1")).to_be_visible()
    assert depot.listed()[-1].request.latest == depot.at(2400)


def test_a_gazebo_bridges_warning_is_shown(depot):
    status = DiagnosticStatus(
        level=DiagnosticStatus.WARN,
        name=f"{depot.namespace}/gazebo_bridge",
        message="The drone is losing height.",
        values=[KeyValue(key="drone", value="")],
    )
    topic = depot.node.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def is_shown():
        topic.publish(DiagnosticArray(status=[status]))
        return status.message in depot.page.locator("#alerts").text_content()

    depot.wait(is_shown)
