"""Two arrays that share the range, as staff meet them in Chromium."""

import re

import pytest

from tests.integration.test_order_page import printed
from tests.radars import radar
from tests.rig import until
from tests.unit.test_shared_range import COUNTING, in_turn

POST, EQUIPMENT = radar(array=COUNTING).removeprefix("[post]\n").split("\n\n", 1)


@pytest.mark.needs("chromium", "pdftotext")
def test_the_urgent_orders_of_two_arrays_print_as_one_job(daemon_for, listener, page):
    daemon = daemon_for(EQUIPMENT, post=POST)
    listener.send(in_turn(12))
    until(lambda: daemon.get("/")[1].count("in one stop of about 12 h") == 2)
    page.goto(daemon.url)
    with page.expect_event("load"):
        page.get_by_role("link", name="Order for all arrays").last.click()
    paper = "".join(printed(page))
    assert re.search(r"one stop of the radar.*\b24\b.*tx-1.*rx-1", paper, re.DOTALL)
    assert paper.count("Due by hour 12") == 2
    assert (len(re.findall(r"☐ \d+\.", paper)), paper.count("Issued by")) == (24, 1)
