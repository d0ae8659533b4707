import io
import math
import re
import subprocess

import openpyxl
import pytest
from playwright.sync_api import expect
from scipy.stats import binom

from tests.browser import press, record
from tests.receivers import webhook
from tests.rig import until
from tests.support import EXAMPLE_EVENTS, EXAMPLES, modules, run_cbm
from tests.unit.test_high_risk import CROWDED, CROWDED_FAILURES

pytestmark = pytest.mark.needs("chromium")
UNITS = "rows => rows.map(row => row.dataset.unit)"


def printed(page):
    text = subprocess.run(["pdftotext", "-", "-"], input=page.pdf(), capture_output=True).stdout
    return text.decode().split("\f")[:-1]


@pytest.mark.needs("mosquitto")
@pytest.mark.needs("pdftotext")
def test_example_7_1_asks_for_seven_units_by_an_hour_that_keeps_the_risk_within_1_percent(
    daemon_for, listener, page, cleanup
):
    hook, example = cleanup.enter_context(webhook()), (EXAMPLES / "example-7.1.toml").read_text()
    notify = f'urls = ["{hook.url}"]\ngather_seconds = 0'
    daemon = daemon_for(example[example.index("[parts.") :], post='language = "en"', notify=notify)
    listener.send(*EXAMPLE_EVENTS[:7])
    daemon.reaches(3397, "antenna")
    seven = sorted(failure["position"][0] for failure in EXAMPLE_EVENTS[:7])

    # The array is lost if more than three of the other 93 fail, at the thesis's MTTF of 44,191 h.
    due_hours = daemon.json("/api/recommendations/antenna-1")["due_hours"]
    assert 0.005 < binom.sf(3, 93, 1 - math.exp(-(due_hours - 3397) / 44191.5)) <= 0.01
    asked = f"Replace these 7 units by hour {due_hours:.0f} on the meter"
    least = "If you cannot replace all 7, replace the first 2"

    def check(text, unit_pattern):
        text = " ".join(text.split())
        assert asked in text and least in text
        assert sorted(map(int, re.findall(unit_pattern, text))) == seven

    page.goto(f"{daemon.url}/array?name=antenna")
    expect(page.locator(".headline")).to_contain_text(re.compile(f"{asked}.*{least}", re.S))
    expect(page.locator(".map a.ordered")).to_have_count(7)
    page.get_by_role("link", name="Open the work order · 7").click()
    expect(page.locator(".take b")).to_have_text("7")
    check(page.locator("main").inner_text(), r"module (\d+)\D*✕ failed")
    check("".join(printed(page)), r"☐ \d\. (?:★ )?module (\d+)")
    [alert] = until(lambda: [sent for sent in hook.messages if asked in sent["message"]])
    check(alert["message"], r"module (\d+)")
    check(run_cbm("status", "-c", daemon.config).stdout, r"\d (?:★ )?module (\d+)\b(?! 7 7)")

    page.get_by_label("Your name").fill("Duty")
    for button, count in (("Narrow the plan", 2), ("Widen the plan", 7)):
        press(page, button)
        expect(page.locator("h2")).to_contain_text(f"Replace these {count} units")
        assert "".join(printed(page)).count("☐") == count


@pytest.mark.needs("pdftotext")
def test_a_repair_with_too_few_spares_a_corrected_serial_a_handover_and_the_months_report(
    starter_post, page
):
    daemon, order = starter_post, f"{starter_post.url}/recommendation?id=tx-1"
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(order)
    listed = daemon.json("/api/recommendations/tx-1")["replace"]
    rows, stars = page.locator("#list > .units tbody tr"), page.locator("tr:has(.must)")
    expect(rows).to_have_count(len(listed))
    expect(page.locator("h2")).to_contain_text(f"Замініть {len(listed)} елем")
    assert all("редакція 2 · увесь перелік" in sheet for sheet in printed(page))
    starred = sorted(stars.evaluate_all(UNITS))

    # Four hours are eight units, and the three supplies in stock come first.
    page.get_by_label("Є часу, год").fill("4")
    press(page, "Розрахувати")
    expect(rows).to_have_count(len(listed))
    page.get_by_label("Ваше прізвище").fill("Денна")
    press(page, "Зберегти вибраний план")
    page.goto(order)
    expect(rows.locator(".part")).to_have_text(["блок живлення"] * 3 + ["модуль каналу"] * 5)
    expect(page.locator("h2")).to_contain_text("Замініть 8 елементів")
    assert sorted(stars.evaluate_all(UNITS)) == starred

    # On paper, every page names the order, the plan and itself.
    sheets = printed(page)
    for number, sheet in enumerate(sheets, start=1):
        assert "Наряд tx-1 · редакція 2 · план 1" in sheet
        assert f"Сторінка {number} / {len(sheets)}" in sheet
    assert "".join(sheets).count("☐") == 8 and "Перевірив" in sheets[-1]

    # On a phone, a scanner fills three rows, and reads one number twice.
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    serials = rows.locator(".serial input")
    serials.first.click()
    page.keyboard.type("PS-1\nPS-2\nPS-2\n")
    page.get_by_label("Ваше прізвище").fill("Денна")
    page.get_by_label("Примітка").fill("решта блоків буде у вівторок")
    press(page, "Підтвердити")
    page.get_by_role("link", name="за позицією").click()
    page.get_by_role("link", name="спершу найважливіші").click()
    expect(serials.nth(2)).to_have_value("PS-2")
    page.get_by_role("button", name="Записати заміну позначених").click()
    expect(page.get_by_role("alert")).to_contain_text("PS-2 вказано двічі")
    serials.nth(2).fill("PS-8")

    # A row that is unticked keeps its number, and is not recorded.
    serials.nth(3).fill("CH-1")
    rows.nth(3).get_by_role("checkbox").uncheck()
    unticked = serials.nth(3).get_attribute("id")
    record(page, "Записати заміну позначених")
    expect(page.locator(".recorded b")).to_have_text(["PS-1", "PS-2", "PS-8"])
    expect(page.locator(f'[id="{unticked}"]')).to_have_value("CH-1")

    page.get_by_role("link", name="Виправити").last.click()
    page.get_by_label("Серійний номер").fill("PS-3")
    press(page, "Зберегти виправлення")
    expect(page.locator(".recorded .retracted b")).to_have_text("PS-8")
    expect(page.locator(".recorded tr:not(.retracted) b")).to_have_text(["PS-1", "PS-2", "PS-3"])
    supplies = daemon.assessment()["parts"]["power_supply"]
    assert (supplies["failed"], supplies["failures"], supplies["stock"]) == (6, 9, 0)
    page.get_by_role("searchbox").fill("PS-3")
    page.keyboard.press("Enter")
    expect(page.locator("main")).to_contain_text(re.compile("блок живлення.*встановлений", re.S))

    page.set_viewport_size({"width": 1366, "height": 768})
    page.get_by_role("link", name="Зміна", exact=True).click()
    expect(page.locator(".notes")).to_contain_text("решта блоків буде у вівторок")
    page.locator("#arrays").get_by_label("Ваше прізвище").fill("Нічна")
    press(page, "Прийняти наряд tx-1")
    expect(page.locator("#arrays")).to_contain_text("Прийнято: Нічна")

    page.get_by_role("link", name="Звіт").click(timeout=120_000)  # it forecasts a year of spares
    page.get_by_role("link", name="Цей місяць").click()
    spares = page.locator('#report tr:has([data-label="Витрачено за період"])')
    used = spares.filter(has_text="блок живлення").locator('[data-label="Витрачено за період"]')
    expect(used).to_have_text("3")
    with page.expect_download() as download:
        page.get_by_role("link", name="xlsx").click()
    book = openpyxl.load_workbook(io.BytesIO(download.value.path().read_bytes()))
    assert any("блок живлення" in row for sheet in book for row in sheet.values)


def test_a_printout_is_recorded_without_the_units_added_later(daemon_for, listener, page):
    daemon = daemon_for(modules())
    listener.send(*EXAMPLE_EVENTS[:7])
    daemon.reaches(3397)
    page.goto(f"{daemon.url}/recommendation?id=tx-1")
    rows = page.locator("#list > .units tbody tr")
    on_paper = rows.evaluate_all(UNITS)
    page.pdf()
    listener.send(*EXAMPLE_EVENTS[7:9])
    daemon.reaches(4417)
    page.reload()
    added = rows.count() - len(on_paper)
    assert (len(on_paper), added) == (7, 2)
    expect(page.locator(".unseen")).to_have_count(added)
    page.get_by_label("Ваше прізвище").fill("Черговий")
    record(page, "за роздруківкою (7)")
    recorded = daemon.json("/api/events")[0]["event"]["units"]
    assert {f"module/{unit['position'][0]}" for unit in recorded} == set(on_paper)

    assert daemon.act(action="replace", recommendation="tx-1", confirm=True)[0] == 201
    page.reload()
    expect(page.locator("h2")).to_have_text("Наряд tx-1: Виконано")


def test_a_high_risk_is_never_green_and_its_units_can_be_recorded(daemon_for, listener, page):
    daemon = daemon_for(CROWDED)
    listener.send(CROWDED_FAILURES)
    daemon.reaches(CROWDED_FAILURES[-1]["hours"])
    page.goto(f"{daemon.url}/what-if?name=tx&replace_all=1")
    expect(page.locator(".sides .badge").first).to_have_text("Високий ризик")
    for path in ("/shift", "/array?name=tx", "/"):
        page.goto(daemon.url + path)
        expect(page.locator(".status.replace .verdict")).to_have_text("tx · Високий ризик")
    page.get_by_role("link", name="Відкрити перелік · 112").click()
    page.get_by_label("Ваше прізвище").fill("Черговий")
    record(page, "Записати заміну всіх")
    assert daemon.assessment()["parts"]["channel"]["failed"] == 0
    expect(page.locator(".verdict")).not_to_contain_text("Високий ризик")
