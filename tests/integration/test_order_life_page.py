"""What one device undoes or answers, the other device shows."""

import pytest
from playwright.sync_api import expect

from tests.browser import press
from tests.integration.two_devices import (
    ARRAY,
    ORDER,
    answer_to,
    confirm,
    open_as,
    post_with_order,
    save_plan,
    units,
)
from tests.rig import until
from tests.support import event

pytestmark = pytest.mark.needs("chromium")
RECORD_THE_PLAN = "Record all of the plan as replaced (4)"


def test_undoing_on_a_phone_brings_the_order_back_to_the_desk(daemon_for, listener, page, phone):
    daemon = post_with_order(daemon_for, listener)
    daemon.reaches(7500)
    open_as(page, daemon.url + ORDER)
    press(page, "Acknowledge")
    save_plan(daemon, "2/1", "2/2", "5/1", "7/1")
    heading, instruction = page.locator("#heading"), page.locator("#heading h2")
    overdue = "Replace these 4 units now (1832 h overdue)"
    expect(instruction).to_contain_text(overdue)

    open_as(phone, daemon.url + ORDER, "Crew")
    answer_to(phone, RECORD_THE_PLAN)
    confirm(phone)
    expect(heading).to_contain_text("The list has 9 units left")
    phone.get_by_role("link", name="Undo").click()
    assert "Replace units" in answer_to(phone, "Retract")
    confirm(phone)
    expect(instruction).to_contain_text(overdue)
    expect(heading).to_contain_text("Acknowledged by Duty")
    assert daemon.assessment()["parts"]["channel"]["stock"] == 20

    # One row is taken back. The other three are less than the short list, so the work is overdue.
    open_as(phone, daemon.url + ORDER, "Crew")
    answer_to(phone, RECORD_THE_PLAN)
    confirm(phone)
    phone.get_by_role("link", name="Correct").last.click()
    answer_to(phone, "This unit was not replaced")
    confirm(phone)
    expect(page.locator("#list h3")).to_have_text("Units to replace: 1")
    expect(instruction).to_contain_text("1832 h overdue")
    expect(heading).to_contain_text("Acknowledged by Duty")


def test_the_question_stays_below_the_order_until_it_is_answered(daemon_for, listener, page, phone):
    daemon = daemon_for(ARRAY, post='language = "en"')
    listener.send(event("heartbeat", 1), [event("failure", 900, 4, n) for n in range(1, 13)])
    until(lambda: daemon.assessment()["parts"]["channel"]["failed"] == 12)
    answer = {"action": "settle", "doubt": "blanket_failure", "answer": "faulty", "array": "tx"}
    assert daemon.act(**answer, units=units("4/1", "4/2", "4/3", "4/4"))[0] == 201
    page.set_viewport_size({"width": 1366, "height": 660})
    page.goto(f"{daemon.url}/array?name=tx")
    expect(page.locator("h2")).to_contain_text("Replace these 4 units")
    expect(page.locator(".doubt")).to_contain_text("subarray 4 failed at once: 8")

    phone.goto(f"{daemon.url}/engineer?name=tx")
    expect(phone.locator("#next-visit")).not_to_contain_text("Next call for work")
    phone.goto(f"{daemon.url}/array?name=tx")
    phone.get_by_text("Give an answer").click()
    phone.get_by_label("Your name").fill("Crew")
    assert "Replace these 12 units" in answer_to(phone, "faulty")
    confirm(phone)
    expect(page.locator("h2")).to_contain_text("Replace these 12 units")
    expect(page.locator(".doubt")).to_have_count(0)
