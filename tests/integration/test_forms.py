"""What the page answers to a form: the consequences of a bulk action, and a mistake."""

import json
import re

import pytest

from tests.accounts import Browser
from tests.rig import until
from tests.support import EXAMPLE_EVENTS, event, modules


@pytest.fixture
def doubted(daemon_for, listener):
    """Seven modules were down under order tx-1, and BSKK now reports none."""
    daemon = daemon_for(modules(), post='language = "en"')
    daemon.act(action="stock", count=10)
    listener.send(*EXAMPLE_EVENTS[:7], event("snapshot", 3400, failed=[]))
    daemon.reaches(3400)
    return daemon


def test_the_page_shows_a_bulk_answer_first_and_asks_again_if_it_has_changed(doubted):
    browser = Browser(doubted)
    answer = {"action": "settle/replaced", "doubt": "unconfirmed_recovery", "by": "A", "preview": 1}
    log, status = doubted.json("/api/log"), doubted.json("/api/status")
    code, html = browser.ask("/actions", answer)
    assert (code, "7 will be taken from the stock, which leaves 3" in html) == (409, True)
    assert (doubted.json("/api/log"), doubted.json("/api/status")) == (log, status)

    page = browser.ask("/doubt?name=tx&code=unconfirmed_recovery")[1]
    keys = re.findall(r'name="unit" value="([^"]+)"', page)
    assert len(keys) == 7
    assert browser.press(**answer | {"action": "settle-ticked/replaced"}) == 400
    one = {"doubt": "unconfirmed_recovery", "answer": "faulty"}
    assert doubted.act(action="settle", **one, units=[{"position": keys[0][7:]}])[0] == 201

    again = dict(re.findall(r'type="hidden" name="([^"]+)" value="([^"]*)"', html))
    code, text = browser.ask("/actions", again | {"confirm": 1}, **{"X-Inline": "1"})
    question = json.loads(text)
    assert code == 409 and "This concerns 6 units." in question["lines"]
    assert browser.press(**again | question["confirm"]) == 303
    found = doubted.assessment()["parts"]["module"]
    assert (found["failed"], found["stock"]) == (1, 4)


def test_a_program_is_not_asked_but_may_ask(doubted):
    answer = {"action": "settle", "doubt": "unconfirmed_recovery", "answer": "replaced"}
    status, foreseen = doubted.act(**answer, dry_run=True)
    assert (status, foreseen["replacements"]) == (200, {"module": 7})
    assert doubted.act(**answer)[0] == 201


def test_mistakes_are_told_in_ukrainian_without_keys(daemon_for, listener):
    toml = modules(part='display_name = "модуль"').replace(
        'name = "module"', 'name = "module"\ndisplay_name = "місце"'
    )
    browser = Browser(daemon_for(toml.replace("module", "power_supply")))
    mistakes = [
        {"action": "note"},
        {"action": "meter", "reading": 5},
        {"action": "stock", "count": "багато"},
        {"action": "stock"},
        {"action": "replace", "unit": "power_supply/101"},
        {"action": "replace", "unit": "power_supply/1", "serial/power_supply/1": "1,2E+11"},
        {"action": "replace", "unit": "power_supply/1", "serial/power_supply/1": "7" * 201},
        {"action": "settle/faulty", "doubt": "intermittent"},
    ]
    for fields in mistakes:
        status, text = browser.ask("/actions", fields | {"by": "A"}, **{"X-Inline": "1"})
        [line] = json.loads(text)["lines"]
        assert (status, re.findall("[A-Za-z_]{2,}", line)) == (400, []), line

    listener.send(event("failure", 1, 101))
    assert until(lambda: "модуль (power_supply)" in browser.ask("/history?tab=rejects")[1])


def test_a_doubt_of_many_units_comes_in_pages_that_leave_none_out(daemon_for, listener):
    daemon = daemon_for(modules(600))
    listener.send(event("snapshot", 9, failed=[{"position": [n]} for n in range(1, 581)]))
    daemon.reaches(9)
    address = "/doubt?name=tx&code=blanket_failure"
    starts = re.findall(r'start=(\d+)"', daemon.get(address)[1])
    pages = [daemon.get(f"{address}&start={start}")[1] for start in (*starts, 9999)]
    shown = [list(map(int, re.findall(r'value="module/(\d+)"', page))) for page in pages]
    assert [len(units) for units in shown] == [256, 256, 68, 68]
    assert [unit for units in shown[:3] for unit in units] == list(range(1, 581))
