"""The calendar and the readiness on the page, and a silence of BSKK during a window."""

import json
import re
import time
from html import unescape

import pytest

from tests.receivers import webhook
from tests.rig import until
from tests.support import event, modules

POST = 'language = "en"\ntime_zone = "Europe/Kyiv"'


@pytest.mark.needs("chromium")
def test_staff_enter_move_cancel_and_restore_windows_from_another_time_zone(daemon_for, browser):
    from tests.browser import press

    def listed():
        return [text[:16] for text in page.locator("#windows td b").all_inner_texts()[:3]]

    def open_window(index):
        follow(page.get_by_role("link", name="Move or cancel").nth(index))

    def follow(link):
        with page.expect_event("load"):
            link.click()

    daemon = daemon_for(modules(), post=POST)
    with browser.new_context(timezone_id="America/Los_Angeles") as device:
        page = device.new_page()
        page.goto(daemon.url)
        follow(page.get_by_role("link", name="Calendar of windows"))
        page.get_by_label("Start").fill("2127-01-31T09:00")
        page.get_by_label("Hours for work").fill("7,5")
        page.get_by_label("Repeats every").fill("3")
        page.get_by_label("Your name").fill("Duty")
        press(page, "Enter the window")
        quarterly = ["2127-01-31 09:00", "2127-04-30 09:00", "2127-07-31 09:00"]
        assert listed() == quarterly

        open_window(1)
        page.get_by_label("Start").fill("2127-05-03T22:00")
        press(page, "Move this window")
        open_window(0)
        press(page, "Cancel this window")
        assert listed()[:2] == ["2127-05-03 22:00", quarterly[2]]

        follow(page.locator("#answer").get_by_role("link", name="Undo"))
        page.get_by_role("button", name="Retract").click()
        press(page, "It is right")
        page.goto(f"{daemon.url}/windows")
        assert listed() == [quarterly[0], "2127-05-03 22:00", quarterly[2]]

        open_window(0)
        page.get_by_label("Repeats every").fill("14")
        page.get_by_label("Days or months").select_option("days")
        press(page, "Move the whole series")
        assert listed() == [quarterly[0], "2127-02-14 09:00", "2127-02-28 09:00"]
        open_window(2)
        press(page, "Cancel the whole series")
        assert listed() == []


def test_the_overview_gives_the_readiness_once_bskk_has_reported(daemon_for, listener):
    daemon = daemon_for(modules(part="estimate = false"), post=POST)
    assert "The chance is not known" in daemon.get("/")[1]
    listener.send([event("failure", 10 * unit, unit) for unit in range(1, 8)])
    daemon.reaches(70)
    for address in ("/", "/readiness?days=30"):
        text = daemon.get(address)[1]
        assert "95.51%" in text  # binomial: at most 3 of 93 modules fail in 720 h
        assert "replace 2 units." in text
    assert daemon.get("/readiness?days=0")[0] == 400


def test_a_silence_in_a_window_is_shown_but_alerts_only_once_the_window_has_ended(
    daemon_for, listener, cleanup
):
    def alarms(text):
        return json.loads(unescape(re.search('data-alarms="([^"]*)"', text)[1]))

    def alerts():
        return [message for message in hook.messages if "BSKK" in message["message"]]

    hook = cleanup.enter_context(webhook())
    notify = f'urls = ["{hook.url}"]\ngather_seconds = 0'
    daemon = daemon_for(modules(), post=POST, notify=notify)
    start = int(time.time()) - 3600
    listener.send({"type": "window", "start": start, "work_hours": 8}, event("heartbeat", 5))
    daemon.reaches(5)
    daemon.stop()
    daemon.configure(modules(), post=f"{POST}\nsilence_minutes = 0.01", notify=notify)
    daemon.start()
    until(lambda: daemon.metric("cbm_array_silence_seconds") > 2.5)
    text = daemon.get("/")[1]
    assert "BSKK may be switched off during the window" in text
    assert "card status unsure" in text and "card status operate" not in text
    assert alarms(text) == alerts() == []
    assert daemon.metric("cbm_window_under_way") == 1
    assert daemon.metric("cbm_window_start_timestamp_seconds") == start

    hours = (time.time() + 2 - start) / 3600
    assert daemon.act(action="move-window", window=str(start), work_hours=hours)[0] == 201
    assert "nothing from BSKK" in until(alerts)[0]["message"]
    assert time.time() >= start + 3600 * hours
    assert alarms(daemon.get("/")[1]) == ["stale/silent/tx"]

    # A later window does not pass the silence off as ended.
    listener.send({"type": "window", "start": start + 60, "work_hours": 8})
    until(lambda: daemon.metric("cbm_window_under_way"))
    silence = daemon.metric("cbm_array_silence_seconds")
    until(lambda: daemon.metric("cbm_array_silence_seconds") > silence + 1.5)
    assert len(alerts()) == 1
