"""The page in Chromium, against the real nodes over DDS."""

import json
import random
import re
import signal
import time
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from browser import (
    HOSTILE_IDS,
    SCREENS,
    assert_nothing_is_cut_or_covered,
    centre_of_colour,
    chromium,
    drawn,
    expect,
    middle,
    opened,
    row,
    url_in,
)

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from geometry_msgs.msg import PoseStamped
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from ros_graph import Graph, request

from fstsp_planner import load_profile
from fstsp_planner.formats.profile import profile_to_dict
from fstsp_planner.msg import DeliveryStatus, Fleet
from fstsp_planner.ros import qos
from fstsp_planner.ros.dashboard.scene import seconds
from fstsp_planner.ros.messages import time_message
from fstsp_planner.srv import CancelDelivery, ForgetDeliveries, ListDeliveries, ReportTrip

EXAMPLES = Path(__file__).parents[3] / "examples"
ZONE_RED = (198, 47, 47)
ZONE_NAME = HOSTILE_IDS[0]
QUEUED = ListDeliveries.Request(states=[DeliveryStatus.QUEUED]).states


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
    expect(added.locator(".name")).to_be_focused()
    assert not held(depot, HOSTILE_IDS[1])


def test_the_form_reads_a_decimal_comma_and_refuses_an_id_that_looks_like_another(depot, page):
    new = page.get_by_role("button", name="New", exact=True)
    new.click()
    page.get_by_label("East, m").fill("-200")
    page.get_by_label("Id", exact=True).fill(" job1")
    page.get_by_label("Mass, kg").press_sequentially("0,5")
    page.keyboard.press("Enter")
    expect(page.locator("#toast")).to_have_text("Parcel 'job1' of 0.5 kg is queued.")
    assert held(depot, "job1")[0].request.mass_kg == 0.5
    expect(new).to_be_focused()

    depot.send(request("from  ros ", 50))
    expect(page.locator("#rows .quoted")).to_have_count(1)
    new.click()
    for typed, other in (("job1 ", "job1"), ("from ros", "from  ros "), ("jo\u200bb1", "job1")):
        order(page, typed, 0.1)
        expect(page.locator("#refusal")).to_contain_text(f"already a parcel {other!r}")
    assert len(depot.listed()) == 2


def test_mistakes_in_the_form_are_told_in_its_terms_and_only_there(depot, page):
    page.get_by_role("button", name="New", exact=True).click()
    order(page, "anvil", 99)
    expect(page.locator("#refusal")).to_contain_text("99 kg")
    page.get_by_label("No sooner, min").fill("20")
    for latest, refusal in (("10", "as many minutes as No sooner"), ("1e9", "No later must be")):
        page.get_by_label("No later, min").fill(latest)
        order(page, "mistyped", 0.1)
        expect(page.locator("#refusal")).to_contain_text(refusal)
    expect(page.get_by_role("button", name="Add", exact=True)).to_be_focused()
    depot.send(request("a program's anvil", 9, 9, 99))  # Its row comes after any for the form.
    expect(row(page, "a program's anvil")).to_contain_text("Rejected")
    expect(row(page, "anvil").or_(row(page, "mistyped"))).to_have_count(0)


@pytest.mark.parametrize("width", SCREENS)
def test_the_open_form_covers_no_stop_and_no_text_is_cut(depot, page, width):
    corners = [(x, y) for x in (-700, 400) for y in (-400, 400)]
    depot.plan(*(request(f"the corner at {x} m, {y} m", x, y) for x, y in corners))
    with opened(depot.browser, depot.url, **SCREENS[width]) as sized:
        expect(sized.get_by_role("button", name="Waiting 4")).to_be_visible()
        sized.get_by_role("button", name="New", exact=True).click()
        order(sized, "w" * 256, 99)
        expect(sized.locator("#refusal")).to_contain_text("99 kg")
        sized.locator("#fit").click()
        assert_nothing_is_cut_or_covered(sized)


@pytest.mark.parametrize("changed_kg", [0.2, -1])
def test_a_forgotten_parcel_is_gone_although_a_change_to_it_was_rejected(depot, page, changed_kg):
    [trip] = depot.plan(request("done", 90)).trips
    taken = depot.take_trip(drone=trip.drone)
    depot.call(
        ReportTrip, "report_trip", trip_id=taken.trip_id, delivered_ids=["done"], finished=True
    )
    expect(row(page, "done")).to_contain_text("Delivered")
    depot.catch_up()
    [answer, _] = depot.send(request("done", 90, 0, changed_kg), request(f"then {changed_kg}", 9))
    assert answer.state == answer.REJECTED
    expect(row(page, f"then {changed_kg}")).to_contain_text("Queued")
    assert depot.call(ForgetDeliveries, "forget_deliveries", ids=["done"]).forgotten_count == 1
    expect(row(page, "done")).to_have_count(0)


def test_a_trip_is_followed_and_hostile_ids_stay_text(depot, page):
    depot.plan(*(request(id_, -90 * n, 200, 0.1) for n, id_ in enumerate(HOSTILE_IDS)))
    for id_ in HOSTILE_IDS:
        expect(row(page, id_)).to_contain_text("Queued")

    taken = depot.take_trip(drone="alpha")
    first = taken.trip.stops[0]
    expect(row(page, first)).to_contain_text("In flight")
    expect(row(page, first).get_by_role("button", name="Cancel")).to_have_count(0)

    poses, pose = depot.node.create_publisher(PoseStamped, "alpha/vehicle_pose", 10), PoseStamped()
    pose.pose.position = held(depot, first)[0].request.position

    def is_above_its_stop():
        poses.publish(pose)
        page.mouse.move(*middle(drawn(page, "air")[0]))
        return page.locator("#tip").is_visible() and first in page.locator("#tip").text_content()

    depot.wait(is_above_its_stop)
    depot.call(
        ReportTrip, "report_trip", trip_id=taken.trip_id, delivered_ids=[first], finished=True
    )
    expect(row(page, first)).to_contain_text("Delivered")
    assert page.locator("body img, body script").count() == 0


def drone_row(page, name):
    return page.locator("#depot-rows > li").filter(has=page.get_by_text(name, exact=True))


def post(page, path, **fields):
    answer = page.request.post(page.url + path, data=fields)
    return answer.status, answer.json()["message"]


@pytest.mark.parametrize("width", SCREENS)
def test_a_drone_is_loaded_withdrawn_and_settled_from_the_page(depot, page, width):
    """The test plays the drone's bridge."""
    ids = [f"{width}{id_}"[:256] for id_ in (HOSTILE_IDS[0], HOSTILE_IDS[-1], "plain")]
    ready = time_message(depot.node.get_clock().now().nanoseconds + 3000 * 10**9)
    fleets = depot.listen(Fleet, "fleet", qos.LATCHED)
    with opened(depot.browser, depot.url, timezone_id="UTC", **SCREENS[width]) as sized:
        own = drone_row(sized, "carrier")
        for name in ("alpha", "bravo"):
            drone_row(sized, name).get_by_role("button", name="Take out of service").click()
            expect(drone_row(sized, name).locator(".title")).to_contain_text("out of service")
        parcels = (request(id_, -90 * n, 200, ready=ready) for n, id_ in enumerate(ids))
        [trip] = depot.plan(*parcels).trips
        assert trip.drone == "carrier"
        expect(own.locator("ol li")).to_have_text(trip.stops)

        def shows_the_planners_times():
            told = fleets and fleets[-1].drones[2]
            times = (told.next_load_start, told.next_takeoff) if told else ()
            texts = [time.strftime("%H:%M:%S", time.gmtime(seconds(t) + 0.5)) for t in times]
            return texts and re.findall(r"\d\d:\d\d:\d\d", own.text_content())[-2:] == texts

        depot.wait(shows_the_planners_times)
        trip_id = depot.take_trip(drone="carrier", waits=True).trip_id
        expect(own).to_contain_text("Load now")

        def report(stage, **fields):
            depot.call(ReportTrip, "report_trip", trip_id=trip_id, stage=stage, **fields)

        report(ReportTrip.Request.FLYING, checkpoint="x", unconfirmed_ids=ids[:1])
        expect(row(sized, ids[0])).to_contain_text("Unconfirmed")
        assert post(sized, "settle", trip_id=trip_id, delivered=[])[0] == 400
        report(ReportTrip.Request.LANDED)
        settle = own.get_by_role("button", name="Settle the trip")
        settle.click()  # With no answers, it does nothing.
        expect(sized.locator("#alerts")).to_contain_text("may or may not have left")
        sized.locator("#fit").click()
        assert_nothing_is_cut_or_covered(sized)
        for id_, answer in zip(ids, ("Delivered", "Still aboard", "Still aboard"), strict=True):
            own.get_by_role("group", name=id_, exact=True).get_by_label(answer).check()
        settle.click()
        expect(settle).to_be_hidden()
        states = [held(depot, id_)[0].state for id_ in ids]
        assert states == [DeliveryStatus.DELIVERED, DeliveryStatus.QUEUED, DeliveryStatus.QUEUED]
        for name in ("alpha", "bravo"):
            drone_row(sized, name).get_by_role("button", name="Put in service").click()
        depot.wait(lambda: all(drone.in_service for drone in fleets[-1].drones))
    depot.call(ForgetDeliveries, "forget_deliveries", ids=ids[:1])


def test_the_depots_batteries_are_shown_with_the_one_to_put_in(depot, graph, tmp_path):
    profile, fleet = tmp_path / "drone.yaml", tmp_path / "fleet.yaml"
    tree = profile_to_dict(load_profile("x500"))
    tree["battery"]["charge_time_s"] = 3600
    profile.write_text(json.dumps(tree))
    base = {"name": "base", "position": {"x": 0, "y": 0}, "batteries": {"x500": 2}}
    drone = {"name": "solo", "profile": str(profile), "depot": "base"}
    fleet.write_text(json.dumps({"format_version": 2, "depots": [base], "drones": [drone]}))
    dashboard = graph.start("dashboard", dashboard_port=0)
    graph.start_planner(fleet=fleet)
    [trip] = graph.plan(request("a", 300)).trips
    url = graph.wait(lambda: url_in(dashboard.output))
    with opened(depot.browser, url, **SCREENS["360"]) as page:
        expect(drone_row(page, "solo")).to_contain_text(f"battery {trip.battery}")
        packs = page.locator("#batteries li")
        expect(packs).to_contain_text(["100%", "100%"])
        graph.take_trip(waits=True)
        expect(packs.filter(has_text="in solo")).to_contain_text(f"Battery {trip.battery}")
        assert_nothing_is_cut_or_covered(page)


@pytest.mark.parametrize(
    ("path", "fields", "cause"),
    [
        ("service", {"drone": "zulu", "in_service": False}, "not 'zulu'"),
        ("service", {"drone": "alpha", "in_service": "perhaps"}, "in_service"),
        ("service", {"drone": "alpha\0", "in_service": False}, "cannot carry"),
        ("settle", {"trip_id": "", "delivered": []}, "not unknown"),
        ("settle", {"trip_id": "x", "delivered": "a"}, "delivered"),
    ],
)
def test_a_bad_request_about_a_drone_is_refused_with_its_cause(page, path, fields, cause):
    status, message = post(page, path, **fields)
    assert status == 400 and cause in message


def test_a_slow_listing_goes_on_and_is_shown_as_loading(depot):
    """The test passes the page's calls on to the planner, and holds each until it lets it go."""
    depot.plan(*(request(f"slow-{number}", -number, 50) for number in range(350)))
    planner, calls, is_holding = depot.client(ListDeliveries, "list_deliveries"), [], True

    async def pass_on(question, _):
        if is_holding:
            calls.append((question, gate := Future()))
            await gate
        return await planner.call_async(question)

    def answer(gate):
        count = len(calls)
        gate.set_result(None)
        return depot.wait(lambda: calls[count:])[0]

    depot.node.create_service(
        ListDeliveries, "slowly", pass_on, callback_group=ReentrantCallbackGroup()
    )
    slow = depot.start("dashboard", "-r", "list_deliveries:=slowly", dashboard_port=0)
    with opened(depot.browser, depot.wait(lambda: url_in(slow.output))) as page:
        question, gate = depot.wait(lambda: calls)[0]
        expect(page.locator("#loading")).to_be_visible()
        expect(page.locator("#no-rows")).to_be_hidden()
        while not (question.states == QUEUED and question.page):
            question, gate = answer(gate)
        expect(page.locator("#loading")).to_have_text(re.compile(r"list: [1-3]\d\d so far"))
        expect(page.locator("#rows li").first).to_contain_text("slow-")

        depot.wait(lambda: [asked for asked, _ in calls].count(question) > 1)  # It is repeated.
        page_asked = question.page
        question, gate = answer(gate)  # The first call, however late, still counts.
        while question.states != QUEUED or question.page == page_asked:
            question, gate = answer(gate)
        assert question.page > page_asked

        is_holding = False
        for _, gate in calls:
            gate.done() or gate.set_result(None)
        depot.wait(page.locator("#loading").is_hidden)
        expect(page.get_by_role("button", name="Waiting 350")).to_be_visible()
    slow.stop()
    depot.clear()


def test_the_page_has_a_bridges_warning_and_says_which_node_is_lost(depot, page, relay):
    bridge = depot.start("px4_bridge", drone="bravo", connect=relay.url)
    depot.plan(request("kept", 100, -50))
    expect(row(page, "kept")).to_be_visible()
    expect(page.locator("#alerts")).to_contain_text("bravoLink down")
    bridge.stop()
    depot.planner.stop(signal.SIGKILL)
    expect(page.locator("#alerts")).to_contain_text("bravoIts bridge has stopped reporting")
    expect(page.locator("#lost")).to_contain_text("Lost the planner")
    last_known = page.locator("#clock, #date, #rows time").all_text_contents()
    page.reload()
    expect(page.locator("#lost")).to_contain_text("Lost the planner. This is the last known state")
    expect(page.locator("#clock, #date, #rows time")).to_have_text(last_known)
    assert re.search(r" 20\d\d, UTC", last_known[1])
    page.get_by_role("button", name="New", exact=True).click()
    order(page, "unheard", 0.1)
    expect(page.locator("#refusal")).to_contain_text("no planner")

    depot.planner = depot.start_planner(**depot.settings)
    expect(page.locator("#lost")).to_be_hidden()
    depot.plan(request("after", -100, 50))
    expect(page.get_by_role("button", name="Waiting 2")).to_be_visible()


def test_the_form_and_the_cancelled_parcels_outlive_a_restart_of_both_nodes(depot, page):
    depot.plan(request("unwanted", 100, -50))
    depot.call(CancelDelivery, "cancel_delivery", id="unwanted")
    page.get_by_role("button", name="New", exact=True).click()
    page.get_by_label("East, m").fill("-77")
    assert (depot.dashboard.stop(), depot.planner.stop()) == (0, 0)
    expect(page.locator("#lost")).to_contain_text("Lost the dashboard node")
    order(page, "half done", "0,3")
    expect(page.locator("#refusal")).to_contain_text("nothing was changed")

    depot.dashboard = depot.start("dashboard", dashboard_port=urlsplit(depot.url).port)
    expect(page.locator("#lost")).to_contain_text("Lost the planner. This is the last known state")
    depot.planner = depot.start_planner(**depot.settings)
    expect(page.locator("#lost")).to_be_hidden()
    expect(page.get_by_label("Id", exact=True)).to_have_value("half done")
    page.reload()
    expect(row(page, "unwanted")).to_contain_text("Cancelled")
    page.get_by_role("button", name="Add", exact=True).click()
    expect(row(page, "half done")).to_contain_text("0.3 kg")
    assert held(depot, "half done")[0].request.position.x == -77


@pytest.mark.parametrize("node", ["planner", "dashboard"])
def test_what_is_asked_of_a_node_that_is_too_busy_to_answer_is_done_later(depot, page, node):
    depot.plan(request("unwanted", 100, -50))
    expect(row(page, "unwanted")).to_contain_text("Queued")
    process = getattr(depot, node).popen
    process.send_signal(signal.SIGSTOP)
    try:
        expect(page.locator("#lost")).to_be_visible()
        for name in ("Cancel", "Really cancel"):
            page.get_by_role("button", name=name, exact=True).click()
        page.get_by_role("button", name="New", exact=True).click()
        page.get_by_label("East, m").fill("-77")
        order(page, "wanted", 0.1)
        expect(row(page, "unwanted")).to_contain_text("Cancelling")
    finally:
        process.send_signal(signal.SIGCONT)
    expect(row(page, "unwanted")).to_contain_text("Cancelled")
    expect(row(page, "wanted")).to_contain_text("Queued")


def test_a_cancel_survives_its_row_moving_between_the_clicks_and_during_one(depot, page):
    def ready_in(id_, wait_s):
        now_ns = depot.node.get_clock().now().nanoseconds
        return request(id_, 100, -50, ready=time_message(now_ns + wait_s * 10**9))

    names = page.locator("#rows li:has(.queued) .name")
    depot.plan(ready_in("one", 3000), ready_in("two", 6000))
    expect(names).to_have_text(["one", "two"])
    row(page, "two").get_by_role("button", name="Cancel").click()
    depot.plan(ready_in("one", 9000))
    expect(names).to_have_text(["two", "one"])

    row(page, "two").get_by_role("button", name="Really cancel").hover()
    page.mouse.down()
    depot.plan(ready_in("one", 3000))
    with opened(depot.browser, depot.url) as other:
        expect(other.locator("#rows li:has(.queued) .name")).to_have_text(["one", "two"])
    page.evaluate("probe.nextFrame()")
    page.mouse.up()
    expect(row(page, "two")).to_contain_text("Cancelled")
    expect(names).to_have_text(["one"])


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
