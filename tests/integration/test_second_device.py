"""The forms of the calendar, the shelf and a position keep their word beside a second device."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.accounts import add_person
from tests.browser import hold_updates, press
from tests.integration.two_devices import (
    ORDER,
    answer_to,
    confirm,
    open_as,
    post_with_order,
    sign_in,
    stored,
)
from tests.support import EXAMPLE_EVENTS, event, modules, subarrays

pytestmark = pytest.mark.needs("chromium")
POST = 'language = "en"\ntime_zone = "UTC"'
START = datetime(2127, 1, 31, 9, tzinfo=UTC)


def test_a_window_that_another_device_changed_is_shown_and_not_overwritten(daemon_for, page):
    daemon = daemon_for(modules(), post=POST)
    assert daemon.act(action="window", start=START.isoformat(), work_hours=8)[0] == 201
    open_as(page, f"{daemon.url}/window?start={START.timestamp():.0f}")
    hold_updates(page)
    page.get_by_label("Start").fill("2127-02-01T09:00")
    page.get_by_label("Note").fill("By order 12")
    assert daemon.act(action="move-window", window="2127-01-31", work_hours=4)[0] == 201
    assert "The window has changed" in answer_to(page, "Move this window")
    expect(page.get_by_label("Hours for work")).to_have_value("4")
    expect(page.get_by_label("Start")).to_have_value("2127-02-01T09:00")

    # The form leaves the page with its window, so the answer gives the note back.
    hold_updates(page)
    assert daemon.act(action="cancel-window", window="2127-01-31")[0] == 201
    assert "By order 12" in answer_to(page, "Move this window")
    assert len(stored(daemon, "move-window")) == 1


def test_one_delivery_that_two_people_enter_is_asked_about(daemon_for, page):
    daemon = daemon_for(modules(), post=POST)
    page.goto(f"{daemon.url}/spares?part=module")
    page.locator("#delivery-form summary").click()
    page.get_by_label("How many").fill("5")
    page.get_by_label("Your name").first.fill("Duty")
    assert daemon.act(action="deliver", part="module", count=5)[0] == 201
    assert "Is this a second one?" in answer_to(page, "Record as new spares")
    assert len(stored(daemon, "deliver")) == 1
    confirm(page)
    expect(page.locator("#in-stock")).to_have_text("10")


def test_a_lot_stays_in_its_field_until_a_replacement_stores_it(daemon_for, listener, page):
    daemon = post_with_order(daemon_for, listener)
    daemon.reaches(7500)
    open_as(page, daemon.url + ORDER)
    lot = page.get_by_label("Lot of the new units")
    lot.fill("K7")
    press(page, "Acknowledge")
    expect(lot).to_have_value("K7")
    answer_to(page, "Record all")
    confirm(page)
    expect(lot).to_have_value("")
    assert len(daemon.json("/api/events?lot=K7")) >= 1


def test_a_swap_keeps_its_text_at_its_own_position_and_heeds_a_new_sign_in(
    daemon_for, listener, page
):
    daemon = daemon_for(subarrays(4, 16, (1, 8)), post=POST)
    listener.send(event("heartbeat", 10))
    daemon.reaches(10)
    for name in ("Day", "Night"):
        add_person(daemon.config, name)
    page.goto(f"{daemon.url}/sign-in")
    sign_in(page, "Day")

    def other_position_at(position):
        page.goto(f"{daemon.url}/position?name=tx&at={position}")
        page.locator("#swap-form summary").click()
        return page.get_by_label("The other position")

    other_position_at(1).fill("3/1")
    expect(other_position_at(2)).to_have_value("")
    expect(other_position_at(1)).to_have_value("3/1")
    hold_updates(page)
    with page.context.new_page() as second_tab:
        second_tab.goto(f"{daemon.url}/sign-in")
        sign_in(second_tab, "Night")
    assert "signed in as Night" in answer_to(page, "Record the swap")
    assert not stored(daemon, "swap")


def test_the_sheet_for_a_window_counts_as_the_printout_of_its_order(daemon_for, listener, page):
    daemon = daemon_for(modules(array="max_risk = 0.2"), post=POST)
    start = datetime.now(UTC) + timedelta(days=1)
    assert daemon.act(action="window", start=start.isoformat(), work_hours=8)[0] == 201
    listener.send(EXAMPLE_EVENTS[:7])
    page.goto(f"{daemon.url}/window-order")
    expect(page.locator(".job-units li")).to_have_count(7, timeout=60_000)
    page.pdf()
    listener.send(event("failure", 3400, 50))
    expect(page.locator(".job-units li")).to_have_count(8, timeout=60_000)
    open_as(page, daemon.url + ORDER)
    assert "added after the printout" in answer_to(page, "Record all of the plan as replaced (8)")
    assert "This concerns 7 units" in answer_to(page, "on the printout (7)")
