import re

import pytest
from playwright.sync_api import expect

from tests.accounts import PASSWORD, add_person
from tests.browser import press, record
from tests.receivers import webhook
from tests.rig import until
from tests.support import EXAMPLE_EVENTS, event, modules

pytestmark = pytest.mark.needs("chromium")
expect.set_options(timeout=60_000)


def test_a_call_from_its_alert_through_a_short_plan_to_its_all_clear_and_an_undone_answer(
    daemon_for, listener, cleanup, page
):
    hook = cleanup.enter_context(webhook())
    daemon = daemon_for(modules(), notify=f'urls = ["{hook.url}"]\ngather_seconds = 0')
    add_person(daemon.config, "Денна")
    complaints = []
    page.on("pageerror", lambda error: complaints.append(error))
    page.on(
        "request", lambda request: request.url.startswith(daemon.url) or complaints.append(request)
    )

    def alert(kind, words):
        found = (m for m in list(hook.messages) if m["type"] == kind and words in m["message"])
        return next(found, None)

    # The desk shows the shift's view all along.
    desk = cleanup.enter_context(page.context.browser.new_page())
    desk.goto(f"{daemon.url}/array?name=tx")
    expect(desk.locator(".unsure .verdict")).to_have_text("tx · Даних ще немає")
    listener.send(event("stock", 0, count=20), *EXAMPLE_EVENTS[:7])
    expect(desk.locator(".replace h2")).to_contain_text("Замініть")
    instruction = " ".join(desk.locator("h2").inner_text().split())
    assert desk.locator(".map .ordered").count() == 7
    expect(desk.locator(".named-units")).to_contain_text("і ще 5")

    # The alert says the same, and its link opens on a phone.
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(until(lambda: alert("warning", instruction))["message"].split()[-1])
    page.get_by_role("link", name="Увійти", exact=True).click()
    page.get_by_label("Ваше прізвище").fill("Денна")
    page.get_by_label("Пароль").fill(PASSWORD)
    press(page, "Увійти")
    expect(page.locator("h2")).to_have_text(instruction)
    press(page, "Підтвердити")
    expect(desk.locator(".order")).to_contain_text("Підтверджено: Денна")

    # There is time for five units, and the desk sees that plan.
    page.get_by_label("Є часу, год").fill("2.5")
    press(page, "Розрахувати")
    press(page, "Зберегти вибраний план")
    expect(page.locator(".order-id")).to_contain_text("план 1")
    expect(desk.locator("h2")).to_contain_text("Замініть 5 елементів")
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    # What has been typed outlives the arrival of another failure.
    serials = page.locator("#list > .units .serial input")
    serials.first.fill("SN-1")
    page.locator("h3").first.click()
    listener.send(EXAMPLE_EVENTS[7])
    expect(page.locator("#left summary")).to_contain_text("3")
    expect(serials.first).to_have_value("SN-1")
    assert "5 шт., залишиться 15" in record(page, "Записати заміну всіх")
    assert daemon.json("/api/events")[0]["event"]["units"][0]["serial"] == "SN-1"
    until(lambda: alert("success", "tx-1"))
    expect(desk.locator(".status")).not_to_have_class(re.compile("replace"))

    # Work falls due again, and then BSKK forgets every failure.
    listener.send(*(event("failure", 3900 + n, n) for n in range(1, 8)))
    expect(desk.locator(".replace h2")).to_contain_text("Замініть")
    listener.send(event("snapshot", 3910, failed=[]))
    expect(desk.locator(".unsure .verdict")).to_have_text("tx · Потрібна відповідь")
    before = standing(daemon)
    page.goto(f"{daemon.url}/array?name=tx")
    assert "10 шт., залишиться 5" in record(page, "Їх замінено")
    assert standing(daemon) != before

    page.get_by_role("link", name="Скасувати…").click()
    record(page, "Скасувати запис")
    assert standing(daemon) == before
    expect(desk.locator(".unsure .verdict")).to_have_text("tx · Потрібна відповідь")
    signatures = {(action["by"], action["via"]) for action in daemon.json("/api/actions")}
    assert signatures == {("Денна", "signed_in")}
    assert not complaints


def standing(daemon):
    found = daemon.assessment()
    orders = [(order["id"], order["state"]) for order in daemon.json("/api/recommendations")]
    counts = [found["parts"]["module"][key] for key in ("failed", "failures", "stock")]
    return found["verdict"], counts, [doubt["code"] for doubt in found["doubts"]], orders[0]


COUNT_BEEPS = """
    window.beeps = 0;
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function () { window.beeps++; start.call(this); };
"""


def test_an_alarm_sounds_until_it_is_acknowledged_and_again_when_it_gets_worse(
    daemon_for, listener, page
):
    daemon = daemon_for(modules(), post='language = "en"')
    listener.send(event("heartbeat", 1))
    daemon.reaches(1)
    page.goto(f"{daemon.url}/history")  # a page with nothing live of its own
    page.evaluate(f"() => {{ {COUNT_BEEPS} }}")
    sound = page.locator("#sound")
    page.get_by_role("button", name="Sound is off").click()
    expect(sound).to_have_text("Sound is on")

    listener.send(*EXAMPLE_EVENTS[:7])
    until(lambda: page.evaluate("beeps") > 1)  # the first was the test of the volume
    expect(sound).to_have_text("Silence the alarm")
    daemon.act(action="acknowledge", recommendation="tx-1")
    expect(sound).to_have_text("Sound is on")

    listener.send(*(event("failure", 3400 + n, n) for n in range(1, 6)))
    page.get_by_role("button", name="Silence the alarm").click()
    expect(sound).to_have_text("Sound is on")

    # A daemon that has died is a new alarm, and shows in the tab.
    daemon.kill()
    expect(page).to_have_title("⚠ Stale data · History · north")
    expect(page.get_by_text("These data are stale.")).to_be_visible()
    expect(sound).to_have_text("Silence the alarm")
    daemon.start()
    expect(page).to_have_title("History · north")
    expect(page.get_by_text("These data are stale.")).to_be_hidden()


def test_the_shifts_view_is_one_screen_and_its_map_one_tab_stop(starter_post, listener, page):
    page.set_viewport_size({"width": 1366, "height": 660})  # what a browser leaves of 768
    page.goto(f"{starter_post.url}/array?name=tx")
    assert page.evaluate("document.documentElement.scrollHeight") == 660
    assert not re.search("power_supply|subarray|channel", page.locator("main").inner_text())

    def focused():
        return page.evaluate("document.activeElement.getAttribute('href')")

    page.locator("svg.map [tabindex='0']").focus()
    for key in ("ArrowRight", "ArrowDown", "ArrowDown", "ArrowUp"):
        page.keyboard.press(key)
    assert focused() == "/position?name=tx&at=12"

    # The place is kept while the map is drawn anew.
    listener.send(event("failure", 9059, 90, 1, part="channel"))
    expect(page.locator(".figures")).to_contain_text("059")
    page.keyboard.press("Shift+Tab")
    assert not page.evaluate("document.activeElement.closest('svg.map')")
    page.keyboard.press("Tab")
    assert focused() == "/position?name=tx&at=12"
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_contain_text("підрешітка 12")
