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

from fstsp_planner import InputError
from fstsp_planner.dashboard.board import Board
from fstsp_planner.dashboard.server import PageServer

JSON = {"Content-Type": "application/json"}
ORDER = {"id": "a", "x_m": 1, "y_m": 2, "mass_kg": 0.5}


class NotingDesk(list):
    def add(self, order):
        self.append(order)
        return "Noted."

    cancel = add


@pytest.fixture(scope="module")
def running():
    with closing(PageServer(Board(), "127.0.0.1", 0, desk=NotingDesk())) as server:
        yield server


@pytest.fixture
def server(running):
    running.desk.clear()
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
    assert server.desk == []


def test_a_link_from_elsewhere_and_a_forwarded_port_are_served(server):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert ask(server.url, "/", headers=link)[0] == 200
    forwarded = JSON | {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    assert ask(server.url, "/add", ORDER, forwarded)[0] == 200
    assert [(order.id, order.mass_kg) for order in server.desk] == [("a", 0.5)]


def test_only_the_page_is_served_and_only_json_orders_are_taken(server):
    for path in ("/../server.py", "/static/../board.py", "/%2e%2e/server.py"):
        assert ask(server.url, path)[0] == 404
    assert ask(server.url, "/dispatch", {"arm": True})[0] == 404
    assert ask(server.url, "/add", ORDER, {"Content-Type": "text/plain"})[0] == 415
    assert ask(server.url, "/add", "", JSON | {"Content-Length": "99999"})[0] == 400
    assert server.desk == []


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (ORDER | {"mass_kg": "heavy"}, "mass_kg must be"),
        (ORDER | {"x_m": float("nan")}, "(?i)nan"),
        (ORDER | {"latest_in_s": 1e30}, "latest_in_s must be at most"),
        (ORDER | {"priority": 0}, "priority must be more"),
        (ORDER | {"id": "a\0b"}, "cannot carry"),
        (ORDER | {"id": "\ud800"}, "cannot carry"),
        ({"id": "a"}, "'x_m' is missing"),
        ("[]", "mapping"),
        (b"\xff", "utf-8"),
    ],
)
def test_a_bad_order_is_refused_with_its_cause(server, body, cause):
    status, text = ask(server.url, "/add", body)
    assert (status, server.desk) == (400, [])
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
