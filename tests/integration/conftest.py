import time

import pytest

from tests.support import ROOT, event


@pytest.fixture(scope="module")
def browser():
    from tests.browser import chromium_page  # the other tests need no Playwright

    with chromium_page() as page:
        yield page.context.browser


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1024, "height": 768}) as device:
        yield device.new_page()


@pytest.fixture
def phone(browser):
    """A second device, with cookies and storage of its own."""
    with browser.new_context(viewport={"width": 390, "height": 800}) as device:
        yield device.new_page()


@pytest.fixture
def starter_post(daemon_for, listener):
    """The starter's array with 9 subarrays lost by their supplies, and 40 channels down."""
    starter = (ROOT / "adapters/cbm_adapters/examples/starter.toml").read_text()
    daemon = daemon_for(starter[starter.index("[parts.") :], post='time_zone = "Europe/Kyiv"')
    units = [("channel", 1 + n % 20, 1 + n) for n in range(40)]
    units += [("power_supply", 50 + n, 1) for n in range(9)]
    start = time.time() - 50 * 3600
    listener.send(
        [
            event("failure", 9010 + n, *position, part=part, time=start + 3600 * n)
            for n, (part, *position) in enumerate(units)
        ]
    )
    daemon.reaches(9058)
    for part, count in (("power_supply", 3), ("channel", 20)):
        assert daemon.act(action="stock", part=part, count=count)[0] == 201
    return daemon
