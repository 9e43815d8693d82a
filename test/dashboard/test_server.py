"""Whom the server answers, and what it refuses."""

import json
import re
import signal
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from browser import url_in

from fstsp_planner import Delivery, InputError, LocalPoint
from fstsp_planner.dashboard.board import Board
from fstsp_planner.dashboard.server import PageServer

JSON = {"Content-Type": "application/json"}
ORDER = {"id": "a", "east": "1", "north": "2", "mass": "0.5"}


class Notebook(list):
    def add(self, order):
        self.append(order)
        return "Noted."

    cancel = add


@pytest.fixture(scope="module")
def running():
    with closing(PageServer(Board(), "127.0.0.1", 0, planner=Notebook())) as server:
        yield server


@pytest.fixture
def server(running):
    running.planner.clear()
    return running


def ask(url, path, body=None, headers=JSON):
    with closing(HTTPConnection(urlsplit(url).netloc, timeout=60)) as connection:
        text = json.dumps(body) if isinstance(body, dict) else body
        connection.request("GET" if body is None else "POST", path, text, headers)
        answer = connection.getresponse()
        return answer.status, answer.read().decode()


def test_a_browser_is_sent_only_what_changed():
    board = Board()
    board.show(site=1, plan=2)
    version = json.loads(board.changes(""))["version"]
    board.show(site=1, plan=3)
    assert json.loads(board.changes(version)).keys() == {"version", "plan"}
    assert json.loads(board.changes("another-1")).keys() == {"version", "site", "plan"}


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "shop.example"},
        {"Host": "127.0.0.1.shop.example:8080"},
        {"Host": "192.0.2.1"},
        {"Host": "[::1"},
        {"Origin": "http://shop.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_other_sites_and_hosts_can_neither_read_nor_order(server, headers):
    for path, body in (("/", None), ("/state", None), ("/add", ORDER), ("/cancel", {"id": "a"})):
        assert ask(server.url, path, body, JSON | headers)[0] == 403
    assert server.planner == []


def test_a_link_from_elsewhere_and_a_forwarded_port_are_served(server):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert ask(server.url, "/", headers=link)[0] == 200
    forwarded = JSON | {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    assert ask(server.url, "/add", ORDER, forwarded)[0] == 200
    assert [(order.id, order.mass_kg) for order in server.planner] == [("a", 0.5)]


def test_only_the_page_is_served_and_only_json_orders_are_taken(server):
    for path in ("/../server.py", "/static/../board.py", "/%2e%2e/server.py"):
        assert ask(server.url, path)[0] == 404
    assert ask(server.url, "/dispatch", {"arm": True})[0] == 404
    assert ask(server.url, "/add", ORDER, {"Content-Type": "text/plain"})[0] == 415
    assert ask(server.url, "/add", "", JSON | {"Content-Length": "99999"})[0] == 400
    assert server.planner == []


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ({"mass": "0,5", "east": "1,0"}, {}),
        ({"mass": "500 g", "id": "\u200b a\xa0"}, {}),
        ({"east": "−1,5 km"}, {"position": LocalPoint(-1500, 2)}),
        ({"earliest": "1,5", "latest": "2 h"}, {"earliest_s": 90, "latest_s": 7200}),
        ({"latest": "0", "priority": "2,5"}, {"latest_s": 0, "priority": 2.5}),
    ],
)
def test_the_form_is_read_as_it_was_meant(server, typed, read):
    assert ask(server.url, "/add", ORDER | typed)[0] == 200
    usual = {"id": "a", "position": LocalPoint(1, 2), "mass_kg": 0.5}
    assert server.planner == [Delivery(**usual | read)]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (ORDER | {"mass": "heavy"}, "^Mass: 'heavy' is not a"),
        (ORDER | {"mass": " "}, "^Mass is empty"),
        (ORDER | {"mass": "-1"}, "^Mass must be at least 0"),
        (ORDER | {"mass": "1,200"}, "^Mass: '1,200' could be 1200 or 1.2"),
        (ORDER | {"mass": "1 5"}, "^Mass: '1 5' is not a number"),
        (ORDER | {"east": "nan"}, "^East: 'nan' is not a finite number"),
        (ORDER | {"north": "1e99"}, "^North must be at most"),
        (ORDER | {"latest": "1e30"}, "^No later must be at most 525600"),
        (ORDER | {"latest": "10:30"}, "^No later: '10:30' is not a"),
        (ORDER | {"earliest": "9", "latest": "5"}, "^No later must be at least .* No sooner"),
        (ORDER | {"priority": "0"}, "^Priority must be more than 0"),
        (ORDER | {"id": " \u200b"}, "^Id is empty"),
        (ORDER | {"id": "a\0b"}, "cannot carry"),
        (ORDER | {"id": "\ud800"}, "cannot carry"),
        ({"id": "a"}, "'mass' is missing"),
        ("[]", "mapping"),
        (b"\xff", "utf-8"),
    ],
)
def test_a_bad_order_is_refused_with_its_cause(server, body, cause):
    status, text = ask(server.url, "/add", body)
    assert (status, server.planner) == (400, [])
    assert re.search(cause, json.loads(text)["message"])


def test_a_bad_address_or_tile_url_is_named(server):
    with pytest.raises(InputError, match="in use"):
        PageServer(Board(), "127.0.0.1", server.server_address[1])
    with pytest.raises(InputError, match="whole number"):
        PageServer(Board(), "127.0.0.1", 70_000)
    for url in ("http://localhost/{z}/{x}.png", "file:///{z}/{x}/{y}", "http://a;b/{z}/{x}/{y}"):
        with pytest.raises(InputError, match="tiles' URL"):
            PageServer(Board(), "127.0.0.1", 0, url)


def test_fstsp_view_shows_a_released_plan_on_loopback_and_takes_no_orders():
    plan = next((Path(__file__).parents[1] / "data" / "released").rglob("plan*.json"))
    command = [sys.executable, "-m", "fstsp_planner.cli", "view", plan, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = url_in(process.stdout.readline())
            assert url.startswith("http://127.0.0.1:")
            shown = json.loads(ask(url, "/state")[1])["plan"]["parcels"]
            stops = [id_ for trip in json.loads(plan.read_text())["trips"] for id_ in trip["stops"]]
            assert [parcel["id"] for parcel in shown if parcel["state"] == "planned"] == stops
            assert ask(url, "/add", ORDER)[0] == 403
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
