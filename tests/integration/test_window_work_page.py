"""Work in the windows, as staff meet it in Chromium."""

import re
import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.integration.test_order_page import printed
from tests.receivers import webhook
from tests.rig import until
from tests.support import EXAMPLE_EVENTS, event, modules

POST = 'language = "en"\ntime_zone = "UTC"'
TWO_ARRAYS = modules(name="antenna") + "[arrays" + modules(name="rx").split("[arrays", 1)[1]


@pytest.mark.needs("chromium", "pdftotext")
def test_a_call_waits_comes_forward_and_prints_in_one_order_for_two_arrays(
    daemon_for, listener, page, cleanup
):
    from playwright.sync_api import expect

    from tests.browser import press

    def enter_window(days):
        start = datetime.now(UTC) + timedelta(days=days)
        page.goto(f"{daemon.url}/windows")
        page.get_by_label("Start").fill(f"{start:%Y-%m-%dT%H:%M}")
        page.get_by_label("Hours for work").fill("8")
        page.get_by_label("Your name").fill("Duty")
        press(page, "Enter the window")
        page.goto(daemon.url)
        return f"{start:%A} {start.day} {start:%B}"

    def shows(pattern):
        expect(page.locator(".instruction").first).to_have_text(re.compile(pattern), timeout=60_000)

    def warnings():
        return [found["message"] for found in hook.messages if found["type"] == "warning"]

    hook = cleanup.enter_context(webhook())
    daemon = daemon_for(TWO_ARRAYS, post=POST, notify=f'urls = ["{hook.url}"]\ngather_seconds = 0')
    day = enter_window(10)
    listener.send([event("failure", 500 * n, 20 + n, array="rx") for n in (1, 2)])
    listener.send([{**found, "array": "antenna"} for found in EXAMPLE_EVENTS[:7]])
    shows(rf"Replace these 7 units in the window of {day}.* The risk until then is 0\.\d\d%")
    until(lambda: [found for found in hook.messages if "in the window of" in found["message"]])
    assert warnings() == []

    listener.send(event("failure", 3400, 50, array="antenna"))
    shows(r"Ask for a stop of about 4 h by .* to replace 8 units")
    assert f"cannot wait for the window of {day}" in until(warnings)[0]

    # The stop is granted. It is near, so it is filled with the other array's work too.
    day = enter_window(1)
    shows(f"Replace these 8 units in the window of {day}")
    with page.expect_event("load"):
        page.get_by_role("link", name="Order for all arrays").first.click()
    paper = "".join(printed(page))
    assert f"Work order for the window of {day}" in paper
    assert re.search(r"What to take from the spares.*?\b10\b.*antenna-1.*rx-1", paper, re.DOTALL)
    listed = re.findall(r"☐ \d+\. (?:★ )?module (\d+)", paper)
    failed = [found["position"][0] for found in EXAMPLE_EVENTS[:7]]
    assert sorted(map(int, listed)) == sorted([*failed, 50, 21, 22])
    assert paper.count("Issued by") == 1


def test_a_window_that_ends_without_the_work_raises_an_alert_with_no_event(
    daemon_for, listener, cleanup
):
    hook = cleanup.enter_context(webhook())
    notify = f'urls = ["{hook.url}"]\ngather_seconds = 0'
    daemon = daemon_for(modules(name="antenna"), post=POST, notify=notify)
    start = int(time.time()) - 3600
    listener.send({"type": "window", "start": start, "work_hours": 8, "every_days": 91})
    listener.send(EXAMPLE_EVENTS[:7])
    until(lambda: "in the present window" in daemon.get("/")[1])
    daemon.stop()
    assert "in the present window" in daemon.start().get("/")[1]

    hours = (time.time() + 2 - start) / 3600
    assert daemon.act(action="move-window", window=str(start), work_hours=hours)[0] == 201
    [alert] = until(lambda: [found for found in hook.messages if found["type"] == "warning"])
    assert time.time() >= start + 3600 * hours
    assert "Ask for a stop of about 3.5 h" in alert["message"]
    assert "antenna-1" in alert["message"]
