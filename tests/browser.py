"""The system's Chromium, kept off the network."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

_FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@contextmanager
def chromium_page(width=1024, height=768, flags=()):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=[*_FLAGS.split(), *flags]
        )
        yield browser.new_page(viewport={"width": width, "height": height})
        browser.close()


def press(page, name):
    """A button after which the page loads anew."""
    with page.expect_event("load", timeout=60_000):
        page.get_by_role("button", name=name).click()


def record(page, name):
    """A button whose consequences are shown first. Returns what was shown."""
    page.get_by_role("button", name=name).click()
    consequences = page.locator("#answer:has(#confirm:visible)").inner_text()
    press(page, "Усе правильно")
    return consequences


COUNT_BEEPS = """
    window.beeps = 0;
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function () { window.beeps++; start.call(this); };
"""


def hold_updates(page):
    """The page stays as it is, as in the seconds before its next live update."""
    version = page.evaluate("document.body.dataset.version")
    page.route("**/pulse", lambda route: route.fulfill(body=version))
