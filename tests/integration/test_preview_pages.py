"""What one device is told beforehand is what a second device shows afterwards."""

import pytest
from playwright.sync_api import expect

from tests.browser import record
from tests.rig import until
from tests.support import EXAMPLE_EVENTS, event, modules
from tests.walks import CENTRE, TAYLOR

pytestmark = [pytest.mark.needs("chromium"), pytest.mark.needs("mosquitto")]


def supposed(page, daemon, label, units):
    """The title and the instruction that what-if gives for these units."""
    page.goto(f"{daemon.url}/what-if?name=tx")
    page.get_by_label(label).fill(", ".join(map(str, units)))
    with page.expect_event("load"):
        page.locator("form.card button.primary").click()
    return page.locator(".sides .badge").last.inner_text(), page.inner_text(".instruction")


def comes_to_show(device, title):
    """Waits for the live update that brings this title, and returns the instruction under it."""
    expect(device.locator(".headline .verdict")).to_have_text(f"tx · {title}", timeout=30_000)
    return device.inner_text(".headline h2")


def test_what_if_foretells_the_patterns_order_and_its_end(daemon_for, listener, page, phone):
    daemon = daemon_for(TAYLOR, post='language = "en"')
    listener.send(event("heartbeat", 100))
    daemon.reaches(100)
    page.goto(f"{daemon.url}/array?name=tx")
    log = daemon.json("/api/log")
    title, told = supposed(phone, daemon, "These positions fail", CENTRE)
    assert (title, daemon.json("/api/log")) == ("Replace units", log)

    listener.send(*(event("failure", 100, unit) for unit in CENTRE))
    until(lambda: daemon.assessment()["pattern"]["restore"])
    expect(page.locator(".headline h2")).to_have_text(told, timeout=30_000)
    comes_to_show(page, title)

    title, told = supposed(phone, daemon, "Then these are replaced", CENTRE)
    assert "sidelobe is" not in phone.inner_text("main")
    daemon.act(action="replace", units=[{"position": [unit]} for unit in CENTRE])
    assert (title, comes_to_show(page, title)) == ("Operate", told)

    phone.goto(f"{daemon.url}/what-if?name=tx&failure=1&hours=0")
    expect(phone.get_by_role("alert").filter(has_text="more than 0")).to_be_visible()


def test_what_if_and_the_preview_of_a_record_know_the_open_order(daemon_for, listener, page, phone):
    daemon = daemon_for(modules())
    listener.send(*EXAMPLE_EVENTS[:7])
    daemon.reaches(3397)
    page.goto(f"{daemon.url}/array?name=tx")
    title, told = supposed(phone, daemon, "Потім замінимо ці", (17, 62))
    assert title == "Планувати роботи"

    phone.goto(f"{daemon.url}/recommendation?id=tx-1")
    for unit in (17, 62):
        phone.locator(f'input[name="unit"][value="module/{unit}"]').check()
    phone.get_by_label("Ваше прізвище").fill("Черговий")
    assert f"«{title}». {told}" in record(phone, "Записати заміну позначених")
    assert comes_to_show(page, title) == told


def test_the_preview_of_an_answer_foretells_the_next_question(daemon_for, listener, page, phone):
    daemon = daemon_for(modules())
    listener.send(*EXAMPLE_EVENTS[:7], event("snapshot", 3400, failed=[]))
    daemon.reaches(3400)
    page.goto(f"{daemon.url}/array?name=tx")
    first_question = page.inner_text(".headline h2")

    phone.goto(f"{daemon.url}/doubt?name=tx&code=unconfirmed_recovery")
    for unit in (17, 62):
        phone.locator(f'input[name="unit"][value="module/{unit}"]').check()
    phone.get_by_label("Ваше прізвище").fill("Черговий")
    preview = record(phone, phone.inner_text('button[value$="/faulty"]'))
    expect(page.locator(".headline h2")).not_to_have_text(first_question, timeout=30_000)
    assert f"«Потрібна відповідь». {comes_to_show(page, 'Потрібна відповідь')}" in preview
