"""From a bad lot's warning to its claim, and from a hot spot to the map of failures."""

import io
import urllib.request
from urllib.parse import quote

from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.lot_worlds import YEAR, World
from tests.support import event

NAME = "=<b>&K"
WORLD = World(panel_mttfs={7: 0.15}, lot_mttfs={"B": 0.2})
LIVES = WORLD.lives(seed=1)


def test_the_pages_lead_from_the_warnings_to_the_claim_and_the_map(
    daemon_for, listener, page, tmp_path
):
    (tmp_path / "positions.csv").write_text(WORLD.positions_file().replace(",B\n", f",{NAME}\n"))
    daemon = daemon_for(WORLD.toml().replace("positions.csv", str(tmp_path / "positions.csv")))
    listener.send(WORLD.events(LIVES))
    daemon.reaches(WORLD.years * YEAR)
    failures, _ = WORLD.count([life for life in LIVES if life.lot == "B"])

    page.goto(f"{daemon.url}/engineer?name=tx&lang=uk")
    assert "гірша за інші партії" in page.locator("#lots tr", has_text=NAME).inner_text()
    page.locator(".warnings").get_by_role("link", name="Рекламація").click()
    assert page.locator("h1").inner_text().endswith(f"партія {NAME}")
    assert page.locator('[data-label="Дата відмови"]').count() == failures

    with urllib.request.urlopen(f"{daemon.url}/claim.xlsx?lot={quote(NAME)}") as answer:
        assert NAME in load_workbook(io.BytesIO(answer.read())).active["A1"].value
    status, html = daemon.get("/claim?lot=%3Cb%3EZ&lang=uk")
    assert 400 <= status < 500 and "ще не працював" in html and "<b>Z" not in html

    page.goto(f"{daemon.url}/engineer?name=tx&lang=uk")
    page.get_by_role("link", name="Відмови на карті").click()
    assert page.locator(".map .note").all_text_contents() == [
        f"Σ{WORLD.count([life for life in LIVES if life.panel == panel])[0]}"
        for panel in range(1, 17)
    ]


def test_the_overview_warns_of_a_lot_once_though_two_arrays_use_its_part_type(
    daemon_for, listener, page, tmp_path
):
    (tmp_path / "positions.csv").write_text(WORLD.positions_file())
    toml = WORLD.toml()
    second = toml[toml.index("[[arrays") :].replace("arrays.tx", "arrays.rx")
    daemon = daemon_for(toml.replace("positions.csv", str(tmp_path / "positions.csv")) + second)
    listener.send(event("heartbeat", 100, array="rx"))
    listener.send([{**each, "array": "tx"} for each in WORLD.events(LIVES)])
    daemon.reaches(WORLD.years * YEAR)

    for path in ("/", "/array?name=tx", "/array?name=rx"):
        page.goto(daemon.url + path)
        expect(page.locator(".warnings li", has_text="партія B")).to_have_count(1)
