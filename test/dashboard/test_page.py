"""The page in Chromium, on saved plans."""

import io
import math
import threading
from contextlib import closing, contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from browser import HOSTILE_IDS, PHONE, centre_of_colour, chromium, expect, opened, row
from fleet_day import fleet_day, parcel
from matplotlib.image import imread, imsave
from problems import FIGURE_1, FIGURE_1_DISTANCES_M
from trips_to_fly import HOME, box

from fstsp_planner import GeoPoint, NoFlyZone, plan
from fstsp_planner.dashboard.board import Board
from fstsp_planner.dashboard.scene import saved_plan
from fstsp_planner.dashboard.server import PageServer
from fstsp_planner.model.geo import to_local

FIRST_DRONE = (0x2F, 0x74, 0xC9)


@pytest.fixture(scope="module")
def shown():
    with chromium() as browser:

        @contextmanager
        def show(plan, tile_url="", **options):
            board = Board()
            board.show(**saved_plan(plan, "day.json"))
            with (
                closing(PageServer(board, "127.0.0.1", 0, tile_url)) as server,
                opened(browser, server.url, **options) as page,
            ):
                expect(page.locator("#link")).to_have_text("Saved plan")
                yield page

        yield show


def hover(page, canvas, rgb):
    page.mouse.move(*centre_of_colour(page, canvas, rgb))
    return page.locator("#tip")


def test_a_fleets_day_is_replayed_searched_and_fetches_nothing_else(shown):
    day = fleet_day()
    urgent = day.trips[0].legs[0]
    with shown(day, timezone_id="Asia/Tokyo") as page:
        expect(page.locator("#clock")).to_have_text("08:00:00")
        expect(page.locator("#lane-names .name")).to_have_text(["alpha", "=big/one", "spare"])
        expect(row(page, "urgent")).to_contain_text(f"{math.ceil(urgent.late_s)} s late")
        expect(row(page, "timed")).to_contain_text("alpha · 0.1 kg · 08:05–08:06")
        expect(page.get_by_role("button", name="Cancel")).to_have_count(0)

        page.locator("#seek").fill(str(math.ceil(urgent.release_start_s)))
        expect(row(page, "urgent")).to_contain_text("Delivered")
        expect(row(page, "timed")).to_contain_text("In flight")
        expect(hover(page, "#air", FIRST_DRONE)).to_contain_text("urgent")  # It is above its stop.

        page.get_by_role("searchbox").fill("BIG cra")
        expect(page.locator("#rows .name")).to_have_text(["crate"])
        page.get_by_role("searchbox").fill("")
        page.get_by_role("button", name="Late 1").click()
        expect(page.locator("#rows .name")).to_have_text(["urgent"])

        page.locator("#rate").select_option("600")
        page.get_by_role("button", name="Play").click()
        expect(page.get_by_role("button", name="Delivered 4")).to_be_visible()
        assert all(url.startswith(page.url) for url in page.requested)


def test_users_text_stays_text_and_fits_a_phone(shown):
    parcels = [parcel(id_, 60 * n, 200, 0.1) for n, id_ in enumerate(HOSTILE_IDS)]
    zone = NoFlyZone(box(100, 20, 200, 100), name=HOSTILE_IDS[0])
    result = plan([*parcels, parcel("<b>anvil", 9, 9, 99)], no_fly=[zone], skip_unserved=True)
    with shown(replace(result, warnings=tuple(HOSTILE_IDS)), viewport=PHONE) as page:
        expect(row(page, "<b>anvil")).to_contain_text("Not served")
        assert set(page.locator("#rows .name").all_text_contents()) == {*HOSTILE_IDS, "<b>anvil"}
        expect(page.locator("#alerts li")).to_have_text([f"plan{id_}" for id_ in HOSTILE_IDS])
        expect(hover(page, "#ground", (198, 47, 47))).to_have_text(f"No-fly zone {zone.name}")
        assert page.locator("body img, body script, #rows b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_a_plan_with_no_positions_or_no_trips_is_shown(shown):
    by_matrix = plan(FIGURE_1, profile="ar_drone_2", distances_m=FIGURE_1_DISTANCES_M)
    with shown(by_matrix) as page:
        expect(page.locator("#map-note")).to_contain_text("no map")
        expect(page.locator("#rows li")).to_have_count(3)
    with shown(plan([])) as page:
        expect(page.locator("#no-rows")).to_have_text("No parcels yet.")


class Tiles(BaseHTTPRequestHandler):
    """White, with a green ring around `place`."""

    place = GeoPoint(HOME.latitude + 0.02, HOME.longitude + 0.03)

    def do_GET(self):
        zoom, column, line = map(int, self.path.removesuffix(".png").split("/")[1:])
        east = self.place.longitude / 360 + 0.5
        south = 0.5 - math.asinh(math.tan(math.radians(self.place.latitude))) / math.tau
        y, x = np.mgrid[:256, :256] + 0.5
        gap = np.hypot(x - 256 * (east * 2**zoom - column), y - 256 * (south * 2**zoom - line))
        content = io.BytesIO()
        imsave(content, np.where(np.abs(gap[..., None] - 25) < 6, (0.0, 1.0, 0.0), 1.0))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(content.getvalue())


def test_tiles_come_from_the_given_url_and_lie_where_they_belong(shown):
    at = to_local(HOME, Tiles.place)
    result = plan([parcel("ringed", at.x_m, at.y_m)], origin=HOME)
    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as tiles:
        threading.Thread(target=tiles.serve_forever, args=(0.05,), daemon=True).start()
        source = f"http://127.0.0.1:{tiles.server_port}/"
        try:
            with shown(result, source + "{z}/{x}/{y}.png") as page:
                page.wait_for_load_state("networkidle")
                pixels = imread(io.BytesIO(page.screenshot()))[..., :3]
                assert all(url.startswith((page.url, source)) for url in page.requested)
        finally:
            tiles.shutdown()
    ring = np.argwhere((pixels[..., 1] > 0.95) & (pixels[..., 0] < 0.4))
    centre = (ring.min(axis=0) + ring.max(axis=0)) // 2
    around = pixels[centre[0] - 2 : centre[0] + 3, centre[1] - 2 : centre[1] + 3]
    assert np.abs(255 * around - FIRST_DRONE).max() < 2  # The stop's dot.
