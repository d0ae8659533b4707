"""A post with an open order of 13 channels, seen from a desk and from a phone."""

from tests.accounts import PASSWORD
from tests.browser import press
from tests.support import event

ARRAY = """
[parts.channel]
mttf_hours = 100000
[arrays.tx]
strategies = [2, 4, "risk"]
lead_hours = 168
[[arrays.tx.levels]]
name = "subarray"
count = 10
tolerate = 1
[[arrays.tx.levels]]
name = "channel"
count = 16
tolerate = 3
parts = { channel = 1 }
"""
FAILED = ["9/1", "8/1", "8/2", "7/1", "7/2", "7/3", "5/1", "5/2", "5/3", "2/1", "2/2", "2/3", "2/4"]
FAILURES = [
    event("failure", 1500 + 500 * number, *map(int, position.split("/")))
    for number, position in enumerate(FAILED)
]
ORDER = "/recommendation?id=tx-1"


def post_with_order(daemon_for, listener, stock=20, **sections):
    daemon = daemon_for(ARRAY, post='language = "en"', **sections)
    listener.send(event("heartbeat", 1), event("stock", 1, count=stock), *FAILURES)
    return daemon


def units(*positions):
    return [{"position": position} for position in positions]


def positions(rows):
    return sorted("/".join(map(str, row["position"])) for row in rows)


def save_plan(daemon, *chosen):
    assert daemon.act(action="plan", recommendation="tx-1", units=units(*chosen))[0] == 201


def stored(daemon, action):
    """The newest first."""
    return [found for found in daemon.json("/api/actions") if found["action"] == action]


def open_as(page, address, name="Duty"):
    page.goto(address)
    page.get_by_label("Your name").first.fill(name)


def answer_to(page, button):
    """Presses a button that must not record at once. Returns what the page then says."""
    page.get_by_role("button", name=button).click()
    return page.locator("#answer:visible:not(.recorded) p").inner_text()


def confirm(page):
    press(page, "It is right")


def sign_in(page, name):
    """On a page that shows the sign-in form."""
    page.locator("main:visible").get_by_label("Your name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Sign in")
