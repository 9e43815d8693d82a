"""The page in Chromium, against the real nodes over DDS."""

import json
import random
import signal
from contextlib import ExitStack
from pathlib import Path

import pytest
from browser import HOSTILE_IDS, centre_of_colour, chromium, expect, opened, row, url_in

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from geometry_msgs.msg import PoseStamped
from ros_graph import Graph, request

from fstsp_planner.ros.messages import time_message
from fstsp_planner.srv import ListDeliveries, ReportTrip, TakeTrip

EXAMPLES = Path(__file__).parents[3] / "examples"
FIRST_DRONE, ZONE_RED = (0x2F, 0x74, 0xC9), (198, 47, 47)
ZONE_NAME = HOSTILE_IDS[0]


@pytest.fixture(scope="module")
def depot(ros, tmp_path_factory):
    """A planner for the example fleet, its dashboard, and a browser."""
    folder = tmp_path_factory.mktemp("depot")
    zones = json.loads((EXAMPLES / "zones.geojson").read_text())
    zones["features"] = zones["features"][2:]
    zones["features"][0]["properties"]["name"] = ZONE_NAME
    (folder / "zones.geojson").write_text(json.dumps(zones))
    with ExitStack() as stack:
        browser, graph = stack.enter_context(chromium()), stack.enter_context(Graph(folder))
        graph.dashboard = graph.start("dashboard", dashboard_port=0)
        graph.settings = {
            "fleet": EXAMPLES / "fleet.yaml",
            "origin": "47.397742,8.545594",
            "no_fly": folder / "zones.geojson",
            "state_file": folder / "queue.sqlite",
            "time_limit_s": 0.2,
        }
        graph.planner = graph.start_planner(**graph.settings)
        graph.url, graph.browser = graph.wait(lambda: url_in(graph.dashboard.output)), browser
        yield graph


@pytest.fixture
def page(depot):
    with opened(depot.browser, depot.url) as page:
        expect(page.locator("#link")).to_have_text("Live")
        yield page
    depot.clear()


def held(depot, id_):
    return depot.call(ListDeliveries, "list_deliveries", ids=[id_]).deliveries


def order(page, id_, mass_kg):
    page.get_by_label("Id", exact=True).fill(id_)
    page.get_by_label("Mass, kg").fill(str(mass_kg))
    page.get_by_role("button", name="Add", exact=True).click()


def test_a_click_adds_a_parcel_where_it_points_and_two_cancel_it(depot, page):
    depot.plan(request("far", 1500, 1400))
    expect(row(page, "far")).to_contain_text(":")
    x, y = centre_of_colour(page, "#ground", ZONE_RED)
    page.mouse.move(x, y)
    expect(page.locator("#tip")).to_have_text(f"No-fly zone {ZONE_NAME}")
    page.mouse.click(x, y)
    place = [float(page.get_by_label(axis).input_value()) for axis in ("East, m", "North, m")]
    assert place == pytest.approx([1000, 800], abs=25)  # The zone's centre.
    order(page, "new", 0.2)
    expect(page.locator("#refusal")).to_contain_text(ZONE_NAME)

    page.get_by_label("North, m").fill("-300")
    page.get_by_label("No later, min").fill("0")
    order(page, "far", 0.2)
    expect(page.locator("#refusal")).to_contain_text("already a parcel 'far'")
    order(page, HOSTILE_IDS[1], 0.2)
    added = row(page, HOSTILE_IDS[1])
    expect(added.locator(".overdue")).to_contain_text("late")
    [record] = held(depot, HOSTILE_IDS[1])
    assert (record.request.position.x, record.request.position.y) == (place[0], -300)
    assert held(depot, "far")[0].request.position.x == 1500

    added.get_by_role("button", name="Cancel", exact=True).click()
    added.get_by_role("button", name="Really cancel").click()
    expect(added).to_contain_text("Cancelled")
    assert not held(depot, HOSTILE_IDS[1])


def test_a_trip_is_followed_and_hostile_ids_stay_text(depot, page):
    depot.plan(*(request(id_, -90 * n, 200, 0.1) for n, id_ in enumerate(HOSTILE_IDS)))
    for id_ in HOSTILE_IDS:
        expect(row(page, id_)).to_contain_text("Queued")

    def take():
        answer = depot.call(TakeTrip, "take_trip", drone="alpha")
        return answer.error_code != answer.NOT_READY and answer

    taken = depot.wait(take)
    first = taken.trip.stops[0]
    expect(row(page, first)).to_contain_text("In flight")
    expect(row(page, first).get_by_role("button", name="Cancel")).to_have_count(0)

    poses, pose = depot.node.create_publisher(PoseStamped, "alpha/vehicle_pose", 10), PoseStamped()
    pose.pose.position = held(depot, first)[0].request.position

    def is_above_its_stop():
        poses.publish(pose)
        page.mouse.move(*centre_of_colour(page, "#air", FIRST_DRONE) or (0, 0))
        return page.locator("#tip").is_visible() and first in page.locator("#tip").text_content()

    depot.wait(is_above_its_stop)
    depot.call(
        ReportTrip, "report_trip", trip_id=taken.trip_id, delivered_ids=[first], finished=True
    )
    expect(row(page, first)).to_contain_text("Delivered")
    assert page.locator("body img, body script").count() == 0


def test_a_thousand_parcels_can_be_searched_and_cancelled(depot, page):
    rng, now_ns = random.Random(0), depot.node.get_clock().now().nanoseconds
    depot.plan(
        *(
            request(
                f"order-{number}",
                rng.uniform(-900, 400),
                rng.uniform(-900, 900),
                latest=time_message(now_ns + rng.randrange(600, 30_000) * 10**9),
            )
            for number in range(1000)
        )
    )
    expect(page.get_by_role("button", name="Waiting 1,000")).to_be_visible()
    assert page.locator("#rows li").count() < 100
    page.get_by_role("searchbox").fill("order-987")
    expect(page.locator("#rows .name")).to_have_text(["order-987"])
    expect(page.locator("#rows time")).to_contain_text(":")
    for name in ("Cancel", "Really cancel"):
        page.get_by_role("button", name=name, exact=True).click()
    expect(row(page, "order-987")).to_contain_text("Cancelled")


def test_the_page_has_a_bridges_warning_and_says_which_node_is_lost(depot, page, relay):
    bridge = depot.start("px4_bridge", drone="bravo", connect=relay.url)
    depot.plan(request("kept", 100, -50))
    expect(row(page, "kept")).to_be_visible()
    expect(page.locator("#alerts")).to_contain_text("bravoLink down")
    bridge.stop()
    depot.planner.stop(signal.SIGKILL)
    expect(page.locator("#alerts")).to_contain_text("bravoIts bridge has fallen silent")
    expect(page.locator("#lost")).to_contain_text("Lost the planner")
    page.get_by_role("button", name="New", exact=True).click()
    order(page, "unheard", 0.1)
    expect(page.locator("#refusal")).to_contain_text("no planner")

    depot.planner = depot.start_planner(**depot.settings)
    expect(page.locator("#lost")).to_be_hidden()
    depot.plan(request("after", -100, 50))
    expect(page.get_by_role("button", name="Waiting 2")).to_be_visible()
    assert depot.dashboard.stop() == 0
    expect(page.locator("#lost")).to_contain_text("Lost the dashboard node")
