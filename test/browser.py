"""Headless Chromium, for the tests of the operator's page."""

import re
import shutil
from contextlib import contextmanager, suppress
from itertools import combinations
from pathlib import Path

import pytest

LAPTOP, PHONE = {"width": 1280, "height": 720}, {"width": 390, "height": 844}
SCREENS = {
    "360": {"viewport": {"width": 360, "height": 640}, "has_touch": True},
    "390": {"viewport": PHONE, "has_touch": True},
    "1280": {"viewport": LAPTOP},
}
TIMEOUT_MS = 120_000
HOSTILE_IDS = [
    "<img src=x onerror=window.hacked=1>",
    "</script><script>window.hacked=1</script>",
    "\"'`${window.hacked=1}&amp;",
    "__proto__",
    "薬局 \u202eright to left",
    "w" * 256,
]
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--disable-gpu",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def chromium_path():
    pytest.importorskip("playwright.sync_api", reason="needs playwright")
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    return path or pytest.skip("needs Chromium on the PATH (Debian: chromium)")


@contextmanager
def chromium():
    path, playwright = chromium_path(), pytest.importorskip("playwright.sync_api")
    playwright.expect.set_options(timeout=TIMEOUT_MS)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=_OFFLINE)
        yield browser
        browser.close()


@contextmanager
def opened(browser, url, viewport=LAPTOP, **options):
    """A page that must end with no script error. `page.requested` lists what it fetched."""
    page = browser.new_page(viewport=viewport, **options)
    page.set_default_timeout(TIMEOUT_MS)
    page.add_init_script(path=Path(__file__).with_name("page_probe.js"))
    errors, page.requested = [], []
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("request", lambda request: page.requested.append(request.url))
    try:
        page.goto(url)
        yield page
        assert page.evaluate("window.hacked") is None
    finally:
        page.context.close()
        assert errors == []


def expect(locator):
    from playwright.sync_api import expect

    return expect(locator)


def row(page, id_):
    return page.locator("#rows li").filter(has=page.get_by_text(id_, exact=True))


def url_in(text):
    return (found := re.search(r"http://\S+/", text)) and found[0]


def centre_of_colour(page, canvas, rgb):
    """Where a colour is on a canvas, in the page's pixels; None where it is absent."""
    script = """(canvas, rgb) => {
      const { width, height } = canvas;
      const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
      let [x, y, count] = [0, 0, 0];
      for (let at = 0; at < data.length / 4; at++) {
        if (rgb.some((part, n) => Math.abs(data[4 * at + n] - part) > 3)) continue;
        [x, y, count] = [x + (at % width) + 0.5, y + Math.floor(at / width) + 0.5, count + 1];
      }
      const box = canvas.getBoundingClientRect();
      return count ? [box.x + x / count, box.y + y / count] : null;
    }"""
    page.evaluate("probe.nextFrame()")
    return page.locator(canvas).evaluate(script, list(rgb))


def drawn(page, canvas):
    """The boxes of the discs and texts on a canvas, in the page's pixels. A disc has no text."""
    return page.evaluate("(id) => probe.nextFrame().then(() => probe.drawn(id))", canvas)


def middle(box):
    return (box["left"] + box["right"]) / 2, (box["top"] + box["bottom"]) / 2


def assert_nothing_is_cut_or_covered(page):
    """A warning that comes meanwhile resizes the map, which is then drawn again a frame later."""
    for _ in range(2):
        with suppress(AssertionError):
            return _check_one_frame(page)
    return _check_one_frame(page)


def _check_one_frame(page):
    cut = page.evaluate("probe.nextFrame().then(probe.cutTexts)")
    assert cut == [], cut
    page.locator("#air").evaluate("(canvas) => canvas.scrollIntoView({ block: 'center' })")
    ground, air = page.evaluate("probe.nextFrame().then(() => ['ground', 'air'].map(probe.drawn))")
    stops = [box for box in ground if not box["text"]]
    assert stops
    on_top = "(points) => points.map((point) => document.elementFromPoint(...point)?.id)"
    corners = [[b[x], b[y]] for b in stops for x in ("left", "right") for y in ("top", "bottom")]
    assert set(page.evaluate(on_top, corners)) == {"air"}
    for one, other in combinations(ground + air, 2):
        across = min(one["right"], other["right"]) - max(one["left"], other["left"])
        up = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
        assert not ((one["text"] or other["text"]) and across > 0 and up > 0), (one, other)
