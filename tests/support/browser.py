"""Opening a report in headless Chromium, and what every report must then satisfy."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
LAPTOP, PHONE = 1280, 360
MARKS = ".scatterlayer .js-line, .scatterlayer .js-fill, .scatterlayer .point, .bars .point, .box, .hm image"


@contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


@contextmanager
def opened(browser, report):
    """The drawn page, far from UTC. On leaving, it must have logged no error and asked for nothing."""
    # One tab serves every report, since a new window costs more than drawing most of them.
    page = browser.contexts[0].pages[0] if browser.contexts else browser.new_page(timezone_id="Asia/Tokyo")
    page.set_viewport_size({"width": LAPTOP, "height": 900})
    page.set_default_timeout(180_000)
    faults, address = [], report.resolve().as_uri()
    listeners = {
        "console": lambda message: message.type == "error" and faults.append(message.text),
        "pageerror": lambda error: faults.append(str(error)),
        "request": lambda asked: (
            asked.url.startswith((address, "data:", "blob:")) or faults.append(asked.url)
        ),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    try:
        page.goto(address)
        drawn = page.locator("body[data-drawn], body:not(:has(script))")
        for _ in range(1800):
            if faults or drawn.count():
                break
            page.wait_for_timeout(100)
        assert not faults
        assert drawn.count()
        yield page
    finally:
        page.goto("about:blank")
        for event, listener in listeners.items():
            page.remove_listener(event, listener)
    assert not faults


def assert_plots_drawn(page):
    figures = page.locator("figure").all()
    assert figures
    for figure in figures:
        title = figure.locator("h3").text_content()
        sizes = figure.locator(MARKS).evaluate_all(
            "all => all.map(own => own.getBBox().width + own.getBBox().height)"
        )
        assert any(sizes), f"nothing is drawn in {title!r}"
        assert all(
            own >= 20
            for own in figure.locator(".hm image").evaluate_all("all => all.map(own => own.getBBox().width)")
        )
        assert figure.locator(".xtitle, .ytitle").count() == 2, f"an axis of {title!r} has no title"


def layout_faults(page):
    return page.evaluate(Path(__file__).with_name("layout_faults.js").read_text(encoding="utf-8"))


def idle_controls(page):
    return page.evaluate(Path(__file__).with_name("idle_controls.js").read_text(encoding="utf-8"))


def assert_fits_laptop_and_phone(page):
    for width in (LAPTOP, PHONE):
        page.set_viewport_size({"width": width, "height": 900})
        if page.locator(".plot").count():
            page.wait_for_selector(f"body[data-drawn='{width}']")
        assert layout_faults(page) == [], f"at a width of {width}"
