"""The report of a period over HTTP."""

import io
import urllib.request
from datetime import datetime
from zoneinfo import ZoneInfo

from openpyxl import load_workbook

from tests.support import event, modules
from tests.unit.test_report import SMALL, WINTER

KYIV = 'time_zone = "Europe/Kyiv"'


def test_the_page_and_its_spreadsheet_have_the_months_figures(daemon_for, listener):
    toml = SMALL.replace("[parts.module]", '[parts.module]\ndisplay_name = "=<b>ППК"')
    daemon = daemon_for(toml, post=KYIV)
    listener.send(*WINTER)
    daemon.reaches(1500)

    status, html = daemon.get("/report?month=2026-02&lang=uk")
    assert status == 200
    assert "97,02%" in html and "Після відмови решітки" in html and "Europe/Kyiv" in html
    assert "=&lt;b&gt;ППК" in html and "<b>ППК" not in html

    with urllib.request.urlopen(f"{daemon.url}/report.xlsx?month=2026-02") as answer:
        assert "report_2026-02-01_2026-02-28.xlsx" in answer.headers["Content-Disposition"]
        sheet = load_workbook(io.BytesIO(answer.read())).active
    assert {c.data_type for row in sheet for c in row if c.value == "=<b>ППК"} == {"s"}

    status, html = daemon.get("/report?month=%3Cb%3E13&lang=uk")
    assert status == 400 and "це не місяць" in html and "<b>13" not in html


def test_live_events_without_a_time_fall_in_the_month_of_their_arrival(daemon_for, listener):
    daemon = daemon_for(modules(), post=KYIV)
    month = f"{datetime.now(ZoneInfo('Europe/Kyiv')):%Y-%m}"
    listener.send(event("failure", 0.5, 1), event("replacement", 0.6))
    daemon.reaches(0.6)
    html = daemon.get(f"/report?month={month}&lang=en")[1]
    assert 'data-label="Failures">1<' in html
    assert 'data-label="Used in the period">1<' in html
