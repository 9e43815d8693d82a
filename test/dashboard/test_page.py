"""The page in Chromium, on saved plans."""

import io
import math
import re
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from browser import (
    HOSTILE_IDS,
    PHONE,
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
from fleet_day import fleet_day, parcel
from matplotlib.image import imread, imsave
from problems import FIGURE_1, FIGURE_1_DISTANCES_M
from trips_to_fly import HOME, box

from fstsp_planner import Drone, GeoPoint, NoFlyZone, Wind, load_profile, plan, save_plan
from fstsp_planner.dashboard.board import Board
from fstsp_planner.dashboard.scene import saved_plan
from fstsp_planner.dashboard.server import PageServer
from fstsp_planner.model.geo import to_local

FIRST_DRONE = (0x2F, 0x74, 0xC9)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def shown(browser):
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

    return show


@pytest.fixture(scope="module")
def day():
    return fleet_day()


@pytest.fixture(scope="module")
def crowded_day():
    """Long names, windows, and a stop in each corner of a square and of a wide map."""
    places = [(x, y) for x in (-900, -300, 300, 900) for y in (-900, -300, 300, 900)]
    parcels = [
        parcel(f"Dr. Okonkwo-Featherstonehaugh, ward {n}", x, y, earliest_s=7, latest_s=86_461)
        for n, (x, y) in enumerate(places)
    ]
    parcels += [parcel("west", -2500, -900, latest_s=9), parcel("east", 2500, 900)]
    names = ("north_eastern_pharmacy_shuttle_01", "The big one that we bought last spring")
    fleet = [Drone(name=name, profile=load_profile("flycart_30")) for name in names]
    zone = NoFlyZone(box(-200, 400, 200, 800), name="A school with a very long name")
    start = "2027-03-01T08:00-03:30"
    return plan(
        parcels, fleet=fleet, no_fly=[zone], wind=Wind(3, 90), start=start, time_limit_s=0.2
    )


def seek(page, time_s):
    page.locator("#seek").fill(str(math.ceil(time_s)))


def hover(page, canvas, rgb):
    page.mouse.move(*centre_of_colour(page, canvas, rgb))
    return page.locator("#tip")


def test_a_fleets_day_is_replayed_searched_and_fetches_nothing_else(shown, day):
    urgent = day.trips[0].legs[0]
    with shown(day, timezone_id="Asia/Tokyo") as page:
        expect(page.locator("#clock")).to_have_text("08:00:00")
        expect(page.locator("#lane-names .name")).to_have_text(["alpha", "=big/one", "spare"])
        expect(row(page, "urgent")).to_contain_text(f"{urgent.late_s:.1f} s late")
        expect(row(page, "timed")).to_contain_text("alpha · 0.1 kg · 08:05–08:06")
        expect(page.get_by_role("button", name="Cancel")).to_have_count(0)

        seek(page, urgent.release_start_s)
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
        assert_nothing_is_cut_or_covered(page)


def test_a_plan_with_no_positions_or_no_trips_is_shown(shown):
    by_matrix = plan(FIGURE_1, profile="ar_drone_2", distances_m=FIGURE_1_DISTANCES_M)
    with shown(by_matrix) as page:
        expect(page.locator("#map-note")).to_contain_text("no map")
        expect(page.locator("#rows li")).to_have_count(3)
    with shown(plan([])) as page:
        expect(page.locator("#no-rows")).to_have_text("No parcels yet.")


@pytest.mark.parametrize("width", SCREENS)
def test_no_text_is_cut_and_no_stop_is_covered(shown, crowded_day, width):
    legs = [leg for trip in crowded_day.trips for leg in trip.legs]
    with shown(crowded_day, **SCREENS[width]) as page:
        page.locator("#fit").click()
        for leg in legs[::4]:  # The drone is near a stop, and its name competes for room.
            seek(page, leg.arrival_s + 5)
            assert_nothing_is_cut_or_covered(page)
        assert len([box for box in drawn(page, "air") if box["text"]]) >= 4
        for choice in ("#rows .name", "#lane-names button"):
            page.locator(choice).first.click()
            assert_nothing_is_cut_or_covered(page)


def test_a_stop_among_hundreds_is_tapped_from_a_fingers_width_away_and_shows_its_time(shown):
    crowd = [parcel(f"p{n}", -600 + n, -400 + n % 17 * 9, 0.001) for n in range(250)]
    start = "2027-03-01T08:00Z"
    result = plan([*crowd, parcel("lone", 500, 400, latest_s=9e4)], start=start, time_limit_s=0.2)
    with shown(result, **SCREENS["360"]) as page:
        x, y = max(map(middle, drawn(page, "ground")))
        page.touchscreen.tap(x - 14, y + 14)
        time = row(page, "lone").locator("time").text_content()
        expect(page.locator("#map-note")).to_contain_text(f"lone · Planned, {time}")
        expect(page.locator("#map-note")).to_be_in_viewport()


def test_a_click_on_a_drone_shows_its_routes_and_the_next_the_stop_below_it(shown, day):
    first = day.trips[0].legs[0]
    with shown(day) as page:
        seek(page, first.release_start_s / 2)
        everything = page.locator("#ground").screenshot()
        page.mouse.click(*middle(drawn(page, "air")[0]))
        expect(page.locator("#lane-names [aria-pressed=true] .name")).to_have_text("alpha")
        expect(page.locator("#rows .name")).to_have_text(["urgent", "timed"])
        assert page.locator("#ground").screenshot() != everything

        seek(page, first.release_start_s)
        page.mouse.click(*middle(drawn(page, "air")[0]))
        expect(page.locator("#rows .chosen .name")).to_have_text("urgent")


def test_a_drone_is_at_its_stop_until_the_service_has_ended(shown):
    result = plan([parcel("slow", 300, 0, service_s=300)])
    leg = result.trips[0].legs[0]
    with shown(result) as page:
        for time_s, doing in (
            (20, "to slow"),
            (leg.release_start_s - 2, "at slow"),
            (leg.release_start_s + 290, "at slow"),
            (leg.arrival_s + 1, "returning"),
        ):
            seek(page, time_s)
            expect(page.locator("#lane-names .detail")).to_have_text(doing)


def test_the_header_counts_late_and_unserved_parcels(shown):
    anvils = [parcel(f"anvil {n}", 9, 9, 99) for n in range(2)]
    with shown(plan(anvils, skip_unserved=True)) as page:
        expect(page.locator("#summary")).to_have_text("2 not served. No trip is planned")
    with shown(plan([*anvils, parcel("a", 900, 0, latest_s=1)], skip_unserved=True)) as page:
        expect(page.locator("#summary")).to_contain_text("1 late, 2 not served. x500")


def test_the_date_and_zone_are_shown_and_a_row_gives_its_lateness_one_way(shown, day, crowded_day):
    with shown(day, timezone_id="Asia/Tokyo") as page:
        expect(page.locator("#date")).to_have_text("Mon 1 Mar 2027, UTC+01:00")
        figures = re.findall(r"([\d.]+) s late", row(page, "urgent").inner_text())
        assert figures == [f"{day.trips[0].legs[0].late_s:.1f}"]
        expect(row(page, "urgent")).to_contain_text("late even if flown alone")
    with shown(crowded_day) as page:
        expect(page.locator("#date")).to_have_text("Mon 1 Mar 2027, UTC−03:30")


def test_stretched_time_lines_follow_the_slider(shown, day):
    with shown(day) as page:
        for _ in range(2):
            page.locator("#stretch").click()
        for minutes in (12, 3):
            seek(page, 60 * minutes)
            times = [box["text"] for box in drawn(page, "axis")]
            assert times[0] <= f"08:{minutes:02}" <= times[-1]
            assert "08:00" not in times


def test_an_exact_id_is_found_first_whatever_the_filter(shown):
    parcels = [parcel(str(n), 900 - 3 * n, n % 7 * 40, 0.001, latest_s=60) for n in range(1, 301)]
    with shown(plan(parcels, time_limit_s=0.2)) as page:
        names, search = page.locator("#rows .name"), page.get_by_role("searchbox")
        for id_ in ("7", "201", "20 "):
            search.fill(id_)
            expect(names.first).to_have_text(id_.strip())
        page.get_by_role("button", name="Delivered 0").click()
        expect(names).to_have_text(["20"])
        page.get_by_role("button", name="that the filter hides").click()
        expect(names.nth(1)).to_have_text(re.compile(r"^20\d$"))


def test_a_chosen_drone_does_not_hide_a_match_silently(shown, day):
    with shown(day) as page:
        page.locator("#lane-names button").first.click()
        page.get_by_role("searchbox").fill("crate")
        expect(page.locator("#rows .name")).to_have_text(["crate"])
        page.get_by_role("searchbox").fill("cra")
        page.get_by_role("button", name="Show 1 that the filter hides").click()
        expect(page.locator("#rows .name")).to_have_text(["crate"])


def test_fstsp_view_follows_its_file_and_a_reload_keeps_the_slider(browser, day, tmp_path):
    save_plan(day, file := tmp_path / "day.json")
    command = [sys.executable, "-m", "fstsp_planner.cli", "view", file, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            with opened(browser, url_in(process.stdout.readline())) as page:
                seek(page, 125)
                page.reload()
                expect(page.locator("#clock")).to_have_text("08:02:05")
                expect(page.locator("#seek")).to_have_value("125")

                file.write_text("{")
                expect(page.locator("#alerts")).to_contain_text("this is its earlier plan")
                expect(page.locator("#rows li")).to_have_count(4)
                save_plan(plan([parcel("other", 50, 0)]), file)
                expect(page.locator("#rows .name")).to_have_text(["other"])
                expect(page.locator("#alerts li")).to_have_count(0)
        finally:
            process.terminate()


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
    beyond = parcel("beyond", 1.3 * at.x_m, 1.3 * at.y_m)  # Keeps the ring off the map's edge.
    result = plan([parcel("ringed", at.x_m, at.y_m), beyond], origin=HOME)
    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as tiles:
        threading.Thread(target=tiles.serve_forever, args=(0.05,), daemon=True).start()
        source = f"http://127.0.0.1:{tiles.server_port}/"
        try:
            with shown(result, source + "{z}/{x}/{y}.png") as page:
                page.wait_for_function("() => probe.haveImagesLoaded()")
                page.evaluate("probe.nextFrame()")
                pixels = imread(io.BytesIO(page.screenshot()))[..., :3]
                assert all(url.startswith((page.url, source)) for url in page.requested)
        finally:
            tiles.shutdown()
    ring = np.argwhere((pixels[..., 1] > 0.95) & (pixels[..., 0] < 0.4))
    centre = (ring.min(axis=0) + ring.max(axis=0)) // 2
    around = pixels[centre[0] - 2 : centre[0] + 3, centre[1] - 2 : centre[1] + 3]
    assert np.abs(255 * around - FIRST_DRONE).max() < 2  # The stop's dot.
