"""A button acts on exactly the units that it names, or records nothing."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser import hold_updates, press
from tests.integration.two_devices import (
    ARRAY,
    ORDER,
    answer_to,
    confirm,
    open_as,
    positions,
    post_with_order,
    save_plan,
    stored,
    units,
)
from tests.rig import until
from tests.support import event

pytestmark = pytest.mark.needs("chromium")
SAVE = "Save the chosen plan"


@pytest.fixture
def daemon(daemon_for, listener):
    daemon = post_with_order(daemon_for, listener)
    daemon.reaches(7500)
    return daemon


def named(text):
    return sorted("/".join(pair) for pair in re.findall(r"subarray (\d+), channel (\d+)", text))


def last_recorded(daemon):
    return positions(daemon.json("/api/events")[0]["event"]["units"])


def saved(daemon):
    return positions(stored(daemon, "plan")[0]["planned"])


def field(page, kind, position):
    return page.locator(f'[id="{kind}/channel/{position}"]')


def test_record_all_takes_the_units_it_counts_after_a_correction_and_a_new_plan(daemon, page):
    save_plan(daemon, "2/1", "2/2")
    open_as(page, daemon.url + ORDER)
    field(page, "serial", "2/1").fill("SN-1")
    press(page, "Record the ticked")
    page.get_by_role("link", name="Correct").click()
    save_plan(daemon, "2/2", "5/1", "7/1")
    page.get_by_label("Serial number", exact=True).fill("SN-2")
    press(page, "Save the correction")

    # A row outside the plan has a serial number, which is not recorded and stays in its field.
    page.locator("#left summary").click()
    field(page, "serial", "9/1").fill("SN-9")
    left, taken = answer_to(page, "Record all of the plan as replaced (3)").split("\n", 1)
    assert (named(taken), named(left)) == (["2/2", "5/1", "7/1"], ["9/1"])
    confirm(page)
    assert last_recorded(daemon) == ["2/2", "5/1", "7/1"]
    expect(field(page, "serial", "9/1")).to_have_value("SN-9")


def test_a_plan_changed_on_another_device_is_shown_and_nothing_is_recorded(daemon, page, phone):
    save_plan(daemon, "2/1", "2/2", "5/1")
    open_as(page, daemon.url + ORDER)
    hold_updates(page)
    assert named(answer_to(page, "Record all of the plan as replaced (3)")) == ["2/1", "2/2", "5/1"]

    open_as(phone, daemon.url + ORDER, "Crew")
    phone.locator("#left summary").click()
    for position in ("2/1", "7/1"):
        field(phone, "unit", position).check()
    assert named(answer_to(phone, SAVE)) == ["2/1", "7/1"]
    confirm(phone)
    assert saved(daemon) == ["2/1", "7/1"]

    page.get_by_role("button", name="It is right").click()
    expect(page.locator("#answer")).to_contain_text("Nothing has been recorded. The units have")
    added, removed = page.locator("#answer p").inner_text().split("No longer")
    assert (named(added), named(removed)) == (["7/1"], ["2/2", "5/1"])
    assert not stored(daemon, "replace")
    answer_to(page, "Record all of the plan as replaced (2)")
    confirm(page)
    assert last_recorded(daemon) == ["2/1", "7/1"]


def test_the_printout_and_the_plan_each_have_a_button_that_counts_right(daemon, page):
    save_plan(daemon, "2/1", "2/2", "5/1")
    open_as(page, daemon.url + ORDER)
    page.pdf()
    save_plan(daemon, "2/1", "2/2", "5/1", "7/1", "8/1")
    new, whole = answer_to(page, "Record all of the plan as replaced (5)").split("\n", 1)
    assert (len(named(whole)), named(new)) == (5, ["7/1", "8/1"])
    assert named(answer_to(page, "on the printout (3)")) == ["2/1", "2/2", "5/1"]
    confirm(page)
    assert last_recorded(daemon) == ["2/1", "2/2", "5/1"]


def test_saving_a_plan_heeds_spares_that_were_only_typed(daemon, page):
    open_as(page, daemon.url + ORDER)
    spares = page.get_by_label("Spares at hand, in all")
    spares.fill("0")
    assert "No unit can be replaced" in answer_to(page, SAVE)
    press(page, "Calculate")
    assert "No unit can be replaced" in answer_to(page, SAVE)
    assert not stored(daemon, "plan")

    spares.fill("4")
    shown = named(answer_to(page, SAVE))
    confirm(page)
    assert (len(shown), saved(daemon)) == (4, shown)


def test_a_plan_is_saved_as_the_page_shows_it_after_a_live_update(daemon, page):
    open_as(page, f"{daemon.url}{ORDER}&spares=2")
    row = page.locator("[data-choice=at_hand]")
    before = named(row.text_content())
    replaced = daemon.act(action="replace", recommendation="tx-1", units=units(before[0]))
    assert replaced[0] == 201
    expect(page.locator("#list h3")).to_contain_text("12")
    shown = named(row.text_content())
    press(page, SAVE)
    assert saved(daemon) == shown and before[0] not in shown


def test_a_short_stock_preselects_the_plan_that_it_covers(daemon_for, listener, page):
    daemon = post_with_order(daemon_for, listener, stock=2)
    daemon.reaches(7500)
    open_as(page, daemon.url + ORDER)
    expect(page.locator("tr:has([name=planned]:checked) .n").first).to_have_text("2")
    press(page, SAVE)
    assert len(saved(daemon)) == 2


def test_an_answer_holds_only_for_the_units_that_were_asked_about(daemon_for, listener, page):
    daemon = daemon_for(ARRAY, post='language = "en"')
    listener.send(
        event("heartbeat", 1), [event("failure", 90, n, c) for n in (4, 6) for c in range(1, 13)]
    )
    until(lambda: daemon.assessment()["parts"]["channel"]["failed"] == 24)
    open_as(page, f"{daemon.url}/array?name=tx")
    hold_updates(page)
    listener.send(event("failure", 90.5, 4, 13))
    daemon.reaches(90.5)
    assert named(answer_to(page, "faulty")) == ["4/13"]
    assert not stored(daemon, "settle")
    expect(page.locator("h2")).to_contain_text("25")
    assert len(named(answer_to(page, "faulty"))) == 25

    # The answer for a single unit is shown first too, and can be undone.
    open_as(page, f"{daemon.url}/doubt?name=tx&code=blanket_failure")
    page.get_by_role("checkbox").first.check()
    assert named(answer_to(page, "faulty")) == ["4/1"]
    confirm(page)
    expect(page.get_by_role("link", name="Undo")).to_be_visible()


def test_two_devices_cannot_record_one_replacement_twice(daemon, page, phone):
    for device in (page, phone):
        open_as(device, f"{daemon.url}/position?name=tx&at=9/1")
        field(device, "unit", "9/1").check()
    hold_updates(page)
    press(phone, "Record the ticked")
    assert named(answer_to(page, "Record the ticked")) == ["9/1"]
    assert daemon.assessment()["parts"]["channel"]["stock"] == 19
