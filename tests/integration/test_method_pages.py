"""The engineer's view and the calculation at each failure, in Chromium."""

import math

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.support import EXAMPLE_EVENTS, event, modules

pytestmark = pytest.mark.needs("chromium")
expect.set_options(timeout=60_000)


def test_the_engineer_goes_from_the_published_method_to_a_rows_terms(daemon_for, listener, page):
    daemon = daemon_for(modules(array="strategies = [2, 4]"), post='language = "en"')
    listener.send(*EXAMPLE_EVENTS[:6])
    daemon.reaches(3113)
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(f"{daemon.url}/engineer?name=tx")
    expect(page.locator(".section h2")).to_have_text(["The published method", "Our additions"])
    expect(page.locator("#published")).to_contain_text("one-sided, at 90% confidence")
    # The next of 94 modules is expected after 43,755 · ln(94/93) = 468 h, and is the seventh.
    expect(page.locator("#next-visit dd")).to_contain_text(["3 581", "7.0"])

    listener.send(EXAMPLE_EVENTS[6])
    decided = page.locator(".strategies > div:has(.decided)")
    expect(decided.locator("h4")).to_have_text("2. By condition")
    expect(decided.locator(".test dd").last).to_have_text("0.90000")
    expect(page.locator("[data-label^='MTTF that strategies']")).to_have_text("44 192 by quantiles")
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    page.get_by_role("link", name="The calculation at each failure").click()
    expect(page.locator(".calculation").nth(1).locator("tbody tr").nth(6)).to_contain_text(
        "0.87913"
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.get_by_role("link", name="2", exact=True).first.click()
    terms = page.locator(".calculation", has_text="all terms").locator("td:last-child")
    expect(terms).to_have_text(["34 526.2", "37 767.2"])


def test_a_long_cycle_is_shown_by_pages_and_saved_whole(daemon_for, listener, page, tmp_path):
    toml = modules(tolerate=50, part='display_name = "=<b>ППК"')
    daemon = daemon_for(toml)
    listener.send(*(event("failure", 500 * n, n) for n in range(1, 31)))
    daemon.reaches(15_000)
    page.goto(f"{daemon.url}/explain?name=tx")
    first_table = page.locator(".calculation").first
    numbers = first_table.locator("td:first-child")
    expect(numbers).to_have_text(["26", "27", "28", "29", "30", "зараз"])
    expect(first_table).to_contain_text("=<b>ППК")
    page.locator(".pages a").first.click()
    expect(numbers).to_have_count(26)

    with page.expect_download() as download:
        page.get_by_role("link", name="xlsx").click()
    download.value.save_as(tmp_path / "table.xlsx")
    rows = [row for row in load_workbook(tmp_path / "table.xlsx").active if row[0].data_type == "n"]
    rows = [row for row in rows if row[0].value]
    assert [row[0].value for row in rows] == list(range(1, 31))
    assert (rows[0][1].value, rows[0][1].data_type) == ("=<b>ППК", "s")
    assert pytest.approx(15_000 / -math.log(0.7)) in [cell.value for cell in rows[-1]]
    for query in ("name=rx", "name=tx&row=31", "name=tx&part=supply", "name=tx&page=x"):
        assert daemon.get(f"/explain?{query}")[0] == 404
