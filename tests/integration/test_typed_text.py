"""Typed text is stored as it was meant, under the name that the form showed, or stays put."""

import pytest
from playwright.sync_api import expect

from tests.accounts import add_person
from tests.browser import COUNT_BEEPS, hold_updates, press
from tests.integration.two_devices import (
    ARRAY,
    FAILURES,
    ORDER,
    answer_to,
    post_with_order,
    sign_in,
    stored,
)
from tests.rig import until

pytestmark = pytest.mark.needs("chromium")
HANDOVER = "The spare for 2/4 is in the van"


@pytest.fixture
def daemon(daemon_for, listener, page):
    daemon = post_with_order(daemon_for, listener)
    daemon.reaches(7500)
    for name in ("Day", "Night"):
        add_person(daemon.config, name)
    page.goto(f"{daemon.url}/sign-in?back=/shift")
    sign_in(page, "Day")
    return daemon


def test_a_handover_note_stays_in_its_field_until_it_is_left(daemon, page, phone):
    phone.goto(f"{daemon.url}/sign-in?back=/shift")
    sign_in(phone, "Night")
    phone.get_by_label("Note").last.fill("An older note")
    press(phone, "Leave the note")

    page.reload()
    page.get_by_label("Note").last.fill(HANDOVER)
    press(page, "Take over")
    note = page.get_by_label("Note")
    expect(note.last).to_have_value(HANDOVER)
    expect(note).to_have_count(1)
    press(page, "Close the note")
    expect(note).to_have_value(HANDOVER)

    page.context.clear_cookies()  # as when the sign-in expires
    assert "Sign in first" in answer_to(page, "Leave the note")
    page.locator("#answer").get_by_role("link", name="Sign in").click()
    sign_in(page, "Night")
    press(page, "Leave the note")
    expect(note).to_have_value("")
    noted = [(a["action"], a["by"], a["note"]) for a in daemon.json("/api/actions") if a["note"]]
    assert noted == [("note", "Night", HANDOVER), ("note", "Night", "An older note")]


def test_a_form_is_not_recorded_under_a_name_that_it_did_not_show(daemon, page):
    page.goto(daemon.url + ORDER)
    hold_updates(page)
    with page.context.new_page() as second_tab:
        second_tab.goto(f"{daemon.url}/sign-in")
        sign_in(second_tab, "Night")
        assert "Night" in answer_to(page, "Acknowledge")
        assert not stored(daemon, "acknowledge")
        expect(page.locator(".signer")).to_contain_text("Night")

        page.unroute("**/pulse")
        second_tab.goto(f"{daemon.url}/sign-in")
        sign_in(second_tab, "Day")
    expect(page.locator(".signer")).to_contain_text("Day", timeout=15_000)
    press(page, "Acknowledge")
    assert stored(daemon, "acknowledge")[0]["by"] == "Day"


def test_the_alarm_goes_on_when_the_sign_in_expires_and_reading_is_closed(
    daemon_for, listener, page
):
    daemon = daemon_for(ARRAY)
    listener.send(*FAILURES)
    daemon.reaches(7500)
    daemon.kill()
    add_person(daemon.config, "Day")
    daemon.configure(ARRAY, post='language = "en"', http="sign_in_to_read = true")
    daemon.start(wait=False)
    until(lambda: daemon.get("/healthz")[0] == 200)
    page.add_init_script(COUNT_BEEPS)
    page.goto(f"{daemon.url}/shift")
    sign_in(page, "Day")
    page.get_by_label("Note").last.fill(HANDOVER)
    page.get_by_role("button", name="Sound is off").click()

    def expect_sound():
        beeps = page.evaluate("beeps")
        until(lambda: page.evaluate("beeps") > beeps + 1)

    page.context.clear_cookies()
    expect(page.get_by_label("Password")).to_be_visible()
    assert "tx-1" not in page.locator("body").inner_text()
    expect_sound()
    page.reload()
    page.get_by_label("Password").click()
    expect_sound()
    sign_in(page, "Day")
    expect(page.get_by_label("Note")).to_have_value(HANDOVER)
