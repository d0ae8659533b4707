"""A module's way on the page: its delivery, its swap, its return, and the history of it all."""

import json
import re

import pytest

from tests.accounts import Browser
from tests.support import event, modules, subarrays

ENGLISH = 'language = "en"'


def entries(daemon, address):
    """The number of each event that the page lists, newest first."""
    status, html = daemon.get(address)
    assert status == 200
    return [int(number) for number in re.findall(r'/event\?number=(\d+)">', html)]


def channel(kind, hours, *position, **fields):
    return event(kind, hours, *position, part="channel", **fields)


@pytest.mark.needs("chromium")
def test_staff_record_a_delivery_a_swap_and_a_return_and_print_a_claim(daemon_for, listener, page):
    from tests.browser import press, record

    def deliver(serials, button, lot=""):
        page.goto(f"{daemon.url}/spares?part=module")
        form = page.locator("#delivery-form")
        form.locator("summary").click()
        for name, text in (("serials", serials), ("lot", lot), ("by", "Олена")):
            form.locator(f"[name={name}]").fill(text)
        press(page, button)

    def fit(position, serial, lot=""):
        page.goto(f"{daemon.url}/position?name=tx&at={position}")
        page.locator("td.serial input").fill(serial)
        page.locator("#replace-lot").fill(lot)
        press(page, "Записати заміну позначених")

    daemon = daemon_for(modules(), post='language = "uk"')
    listener.send(event("heartbeat", 100))
    daemon.reaches(100)
    assert daemon.act(action="stock", part="module", count=0)[0] == 201
    deliver("K-1\nK-2", "Записати як нові", lot="K")
    fit(45, "K-1")
    listener.send(event("failure", 600, 45))
    daemon.reaches(600)

    page.goto(f"{daemon.url}/position?name=tx&at=45")
    page.locator("#swap-form summary").click()
    page.locator("#swap [name=with]").fill("1")
    assert "45 і 1 поміняються місцями" in record(page, "Записати перестановку")
    assert "K-1" not in page.locator("#units").inner_text()
    counts = daemon.assessment()["parts"]["module"]
    assert (counts["failures"], counts["failed"]) == (1, 1)

    listener.send(event("heartbeat", 700))
    daemon.reaches(700)
    fit(1, "M-9", lot="M")
    assert "партія M" in page.locator("#units").inner_text()
    deliver("K-1", "Записати як відремонтовані")
    fit(70, "K-1")
    page.goto(f"{daemon.url}/search?q=k-1")
    assert page.locator(".way td.kind").all_inner_texts() == [
        *("Надійшов", "Встановлено", "Відмовив", "Переставлено", "Знято"),
        *("Повернуто з ремонту", "Встановлено"),
    ]
    assert "встановлений, працездатний" in page.locator(".way dd").all_inner_texts()

    with page.expect_event("load"):
        page.get_by_role("link", name="Рекламація").click()
    page.evaluate("() => { window.print = () => { window.printed = true; }; }")
    page.get_by_role("button", name="Друк").click()
    assert page.evaluate("window.printed")
    assert page.pdf().startswith(b"%PDF")
    page.emulate_media(media="print")
    assert "партія K" in page.locator("h1").inner_text()
    failed, at_work = page.locator("#report tr", has_text="K-1").all_inner_texts()
    assert "70" in at_work
    assert {"45", "500"} <= set(failed.split())  # where it failed, and its hours by then
    assert not page.locator("[data-print]").is_visible()
    page.emulate_media(media="screen")

    page.goto(f"{daemon.url}/spares?part=module")
    assert page.locator("#in-stock").inner_text() == "0"  # 2 delivered, 1 returned, 3 fitted


def test_a_subarray_has_its_channels_and_agrees_with_the_history(daemon_for, listener):
    daemon = daemon_for(subarrays(4, 16, (1, 8)), post=ENGLISH)
    listener.send(
        channel("replacement", 1, 3, 1, serial="SN1", lot="K", by="Ivan"),
        channel("replacement", 2, 3, 10, serial="SN10", by="Ivanenko"),
        event("snapshot", 100, failed=[{"part": "channel", "position": [3, 1]}]),
        channel("swap", 150, 3, 1, **{"with": [2, 2]}),
        event("replacement", 200),
        channel("failure", 300, 4, 4),
    )
    daemon.reaches(300)
    for position, numbers in (("3", [4, 3, 2, 1]), ("3/1", [4, 3, 1]), ("2", [5, 4]), ("1", [])):
        assert entries(daemon, f"/position?name=tx&at={position}") == numbers
        assert entries(daemon, f"/history?position={position}") == numbers
    assert entries(daemon, "/history?serial=SN1") == [5, 4, 3, 1]
    assert entries(daemon, "/history?lot=K&type=failure") == [3]
    assert entries(daemon, "/history?person=Ivan") == [1]
    assert [row["number"] for row in daemon.json("/api/events?serial=SN10")] == [2]
    assert "channel 2</a>" in daemon.get("/event?number=5")[1]
    assert "has no such position" in daemon.get("/history?position=9/9")[1]
    assert daemon.get("/api/events?position=9/9")[0] == 400

    units = [{"part": "channel", "position": [1, 5]}]
    assert daemon.act(action="fail", units=units, by="Olena")[0] == 201
    assert entries(daemon, "/history?tab=actions&position=1") == [7]
    assert entries(daemon, "/history?find=Ed") == []
    assert entries(daemon, "/history?find=typed") == [7]


def test_a_module_that_goes_to_another_array_leaves_the_first(daemon_for, listener):
    second = "".join(modules(name="rx").partition("[arrays.")[1:])
    daemon = daemon_for(modules() + second, post=ENGLISH)
    listener.send(
        event("replacement", 900, 5, array="tx", serial="SN7", lot="K"),
        event("heartbeat", 1000, array="tx"),
        event("replacement", 20, 8, array="rx", serial="SN7"),
    )
    daemon.reaches(20, "rx")
    fitted = [
        daemon.get(f"/position?name={array}&at={at}")[1].partition('id="history"')[0]
        for array, at in (("tx", 5), ("rx", 8))
    ]
    assert ["SN7</a> · lot K" in html for html in fitted] == [False, True]
    stays = json.loads(daemon.get("/api/serials/SN7")[1])
    assert [(stay["array"], stay["removed_hours"]) for stay in stays] == [
        ("tx", 1000),
        ("rx", None),
    ]


def test_forms_swap_one_of_several_units_and_give_and_correct_a_lot(daemon_for, listener):
    def submit(**fields):
        return Browser(daemon).press(by="Olena", array="tx", **fields)

    def place_and_lot():
        stay = daemon.json("/api/serials/P-1")[-1]
        return stay["position"], stay["lot"]

    daemon = daemon_for(subarrays(4, 16, (1, 8)), post=ENGLISH)
    listener.send(event("heartbeat", 10))
    daemon.reaches(10)
    unit = "power_supply/1/2"
    assert submit(action="replace", unit=unit, lot="K", **{f"serial/{unit}": "P-1"}) == 303
    entry = daemon.json("/api/events")[0]
    assert 'value="K"' in daemon.get(f"/event?number={entry['number']}&row={unit}")[1]
    typed = {f"serial/{unit}": "P-1", f"lot/{unit}": "M"}
    assert submit(action="correct", event=entry["digest"], unit=unit, **typed) == 303
    assert place_and_lot() == ([1, 2], "M")

    assert f'<option value="{unit}">' in daemon.get("/position?name=tx&at=1")[1]
    for wrong in ("", "9/1", "1/2", "3/7"):
        assert submit(action="swap", unit=unit, **{"with": wrong}) == 400
    assert submit(action="swap", unit=unit, **{"with": "3/1"}) == 303
    daemon.stop()
    daemon.start().reaches(10)
    assert place_and_lot() == ([3, 1], "M")
