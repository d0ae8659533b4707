"""The ledger of spares in a running daemon: on the page, over MQTT, and after a restart."""

import pytest

from tests.rig import until
from tests.support import event, modules

POST = 'language = "en"\ntime_zone = "Europe/Kyiv"'


@pytest.mark.needs("chromium")
def test_staff_record_a_count_an_order_a_delivery_and_a_return(daemon_for, page):
    from tests.browser import press

    def enter(form, button, **fields):
        page.goto(f"{daemon.url}/spares")
        page.locator(f"#{form}-form summary").click()
        for name, value in ({"by": "Duty"} | fields).items():
            page.locator(f"#{form}-form [name={name}]").fill(value)
        if button:
            press(page, button)

    def shows(*figures):
        until(lambda: tuple(page.locator("#in-stock, #on-order").all_inner_texts()) == figures)

    daemon = daemon_for(modules(), post=POST)
    enter("count", "Record", count="10", date="2025-01-05")
    enter("delivery", "Record as new spares", count="20", expected="2150-03-01")
    shows("10", "20")
    enter("delivery", "Record as new spares", count="5", lot="K", serials="K1\n<b>K2</b>")
    enter("delivery", "Record as repaired spares", serials="S7")
    shows("16", "15")
    assert page.locator("#ledger td b").all_inner_texts() == ["10", "15", "16"]
    assert "<b>K2</b>" in page.locator("#ledger").inner_text()

    enter("count", None, count="+5")
    page.get_by_role("button", name="Record", exact=True).click()
    page.get_by_text("+5 is a change").wait_for()

    with page.expect_event("load"):
        page.locator("#ledger tr", has_text="K1").get_by_role("link", name="Undo").click()
    page.get_by_role("button", name="Retract").click()
    press(page, "It is right")
    page.goto(f"{daemon.url}/spares")
    shows("11", "20")


def test_the_stock_follows_the_messages_and_survives_a_restart(daemon_for, listener):
    def shelf():
        found = (listener.last("summary") or {}).get("spares", {}).get("module", {})
        return found.get("stock"), found.get("on_order")

    daemon = daemon_for(modules(), post=POST)
    listener.send(
        {"type": "stock", "count": 10},
        {"type": "delivery", "count": 20, "expected": "2150-03-01"},
        {"type": "delivery", "count": 5},
        event("failure", 100, 7),
        event("replacement", 101, 7),
        {"type": "stock", "count": 40, "time": "2025-07-01"},
    )
    until(lambda: shelf() == (14, 15))
    assert daemon.act(action="replace", array="tx", units=[{"position": [7]}])[0] == 201
    daemon.stop()
    daemon.start()
    listener.send({"type": "delivery", "count": 2, "repaired": True})
    until(lambda: shelf() == (16, 15))
    assert daemon.metric("cbm_spares_stock", part="module") == 16
