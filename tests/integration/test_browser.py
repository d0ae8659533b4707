import pytest
from playwright.sync_api import expect

from tests.browser import chromium_page
from tests.receivers import webhook
from tests.rig import until
from tests.support import EXAMPLE_EVENTS, modules

pytestmark = pytest.mark.needs("chromium")
expect.set_options(timeout=60_000)


def test_from_a_failure_through_the_alert_and_the_work_back_to_operate(
    daemon_for, listener, cleanup
):
    hook, page = cleanup.enter_context(webhook()), cleanup.enter_context(chromium_page())
    daemon = daemon_for(modules(), notify=f'urls = ["{hook.url}"]\ngather_seconds = 0')
    complaints = []
    page.on("pageerror", lambda error: complaints.append(error))
    page.on(
        "request", lambda request: request.url.startswith(daemon.url) or complaints.append(request)
    )
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(daemon.url)
    expect(page.locator("h2")).to_have_text("tx: Експлуатувати")

    listener.send(*EXAMPLE_EVENTS[:7])
    expect(page.locator("h2")).to_have_text("tx: Замінити")
    page.goto(until(lambda: hook.messages)[0]["message"].split()[-1])
    page.get_by_label("Ваше прізвище").fill("Черговий")
    page.get_by_role("button", name="Підтвердити").click()
    expect(page.locator("#heading")).to_contain_text("Підтверджено: Черговий")

    # What has been ticked and typed outlives the arrival of another failure.
    page.locator('[name="serial/module/17"]').fill("SN-17")
    page.locator('[value="module/17"]').check()
    listener.send(EXAMPLE_EVENTS[7])
    expect(page.locator(".units tbody tr")).to_have_count(8)
    page.get_by_role("button", name="Записати заміну позначених").click()
    expect(page.locator(".units tbody tr")).to_have_count(7)
    assert daemon.json("/api/events")[0]["event"]["units"] == [
        {"part": "module", "position": [17], "serial": "SN-17"}
    ]

    page.get_by_role("link", name="Скасувати запис").click()
    page.get_by_role("button", name="Скасувати запис").click()
    expect(page.locator("h2")).to_contain_text("скасовано")
    page.goto(f"{daemon.url}/recommendation?id=tx-1")
    page.get_by_role("button", name="Записати заміну позначених").click()
    expect(page.get_by_role("alert")).to_have_text("Позначте замінені елементи.")
    page.get_by_role("button", name="Записати заміну всіх").click()
    expect(page.locator("h2")).to_have_text("Наряд tx-1: Виконано")

    page.get_by_role("link", name="English").click()
    page.get_by_role("link", name="Overview").click()
    expect(page.locator("h2")).to_have_text("tx: Operate")
    until(lambda: listener.last("status")["verdict"] == "operate")
    assert [action["by"] for action in daemon.json("/api/actions")] == ["Черговий"] * 4
    assert not complaints

    daemon.kill()
    expect(page.get_by_text("These data are stale.")).to_be_visible()
    daemon.start()
    expect(page.get_by_text("These data are stale.")).to_be_hidden()
