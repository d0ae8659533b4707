"""Mistakes in a page's fields, the printout of work in hand, and what covers what on a screen."""

import math
import re

import pytest
from playwright.sync_api import expect

from tests.browser import press
from tests.integration.test_order_page import printed
from tests.integration.two_devices import ORDER, open_as, post_with_order
from tests.support import event, modules

OVERLAPS = """([some, others]) => {
    const boxes = (selector) =>
        [...document.querySelectorAll(selector)].map(e => e.getBoundingClientRect());
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
    return boxes(some).filter(a => boxes(others).some(b => meet(a, b))).length;
}"""
LABELS_OVER_FAILED_CELLS = """() => {
    const failed = document.querySelector("svg.map .failed-mark");
    const toMap = failed.getScreenCTM().inverse();
    return [...document.querySelectorAll("svg.map text")].filter(text => {
        const { left, top, width, height } = text.getBoundingClientRect();
        const points = [.1, .5, .9]
            .flatMap(x => [.2, .8].map(y => [left + x * width, top + y * height]));
        return points
            .some(point => failed.isPointInFill(new DOMPoint(...point).matrixTransform(toMap)));
    }).map(text => text.textContent);
}"""


@pytest.fixture
def daemon(daemon_for, listener):
    daemon = post_with_order(daemon_for, listener)
    daemon.reaches(7500)
    return daemon


def test_a_mistake_is_told_beside_the_field_that_keeps_it(daemon):
    reversed_days = "from=2026-05-02&to=2026-05-01"
    for address, typed, told in (
        (f"/report?{reversed_days}", "2026-05-02", "ends before it begins"),
        (f"/history?{reversed_days}", "2026-05-02", "ends before it begins"),
        ("/report?to_hours=1,000", "1,000", "Write 1000 or 1.000"),
        ("/what-if?name=tx&hours=1,000", "1,000", "Write 1000 or 1.000"),
        (f"{ORDER}&spares=some", "some", "is not a number"),
    ):
        html = daemon.get(address)[1]
        assert f'value="{typed}"' in html and re.search(f'role="alert">[^<]*{told}', html), address
    assert daemon.get(f"/api/events?{reversed_days}")[0] == 400
    assert "No position, label or serial number" in daemon.get("/search?q=1/2/99")[1]
    assert "channel 2</a>" in daemon.get("/search?q=1/2")[1]


def test_the_report_says_why_snapshots_lower_its_mttf(daemon_for, listener):
    daemon = daemon_for(modules(), post='language = "en"')
    down = [{"position": [n]} for n in range(1, 4)]
    listener.send(event("snapshot", 0, failed=[]), event("snapshot", 1000, failed=down))
    daemon.reaches(1000)
    html = daemon.get("/report")[1]
    assert "divided by the failures (33333 h), because 3 failures were found only by a" in html
    # Three of 100 units failed within 1000 h, which gives the exponential law's mean.
    [shown] = re.findall('data-label="MTTF in the period, h">([^<]*)', html)
    assert int(re.sub(r"\D", "", shown)) == round(-1000 / math.log(0.97))


@pytest.mark.needs("chromium", "pdftotext")
def test_an_open_orders_printout_has_the_work_already_recorded(daemon, page):
    row = {"position": "9/1", "serial": "SN-901"}
    assert daemon.act(action="replace", recommendation="tx-1", units=[row])[0] == 201
    page.goto(daemon.url + ORDER)
    sheet = "".join(printed(page))
    assert "SN-901" in sheet and "subarray 9, channel 1" in sheet and sheet.count("☐") == 12


@pytest.mark.needs("chromium")
def test_on_a_phone_nothing_is_covered_or_cut(daemon, listener, phone):
    open_as(phone, daemon.url + ORDER)
    press(phone, "Acknowledge")
    phone.get_by_role("button", name="Print").evaluate(
        "e => scrollBy(0, e.getBoundingClientRect().top - 20)"
    )
    expect(phone.locator("#answer")).to_have_class("recorded low")
    assert phone.evaluate(OVERLAPS, ["#answer", "[data-print]"]) == 0

    for path in ("/engineer?name=tx", "/explain?name=tx", "/report"):
        phone.goto(daemon.url + path)
        cut = "boxes => boxes.filter(box => box.scrollWidth > box.clientWidth).length"
        assert phone.locator("html, .scroll").evaluate_all(cut) == 0, path

    # These four lie in the middle of their subarray, where its name would otherwise stand.
    listener.send([event("failure", 7600 + 9 * n, 3, n) for n in (6, 7, 10, 11)])
    daemon.reaches(7699)
    phone.goto(f"{daemon.url}/array?name=tx")
    assert phone.evaluate(LABELS_OVER_FAILED_CELLS) == []
