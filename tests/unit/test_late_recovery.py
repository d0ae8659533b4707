"""The example of a late recovery with which `cbm_daemon.engine` opens."""

import pytest

from tests.support import event, modules, new_post, send


@pytest.mark.parametrize(
    ("recovery_hours", "outcome"), [(990, None), (1010, "withdrawn"), (1100, "done"), (1190, None)]
)
def test_the_hours_of_a_late_recovery_decide_what_becomes_of_the_order(recovery_hours, outcome):
    post = new_post(modules(tolerate=0))
    opened = send(post, event("heartbeat", 1), event("failure", 1000, 11), event("heartbeat", 1200))
    assert opened[-1]["state"] == "open"

    order = [*opened, *send(post, event("recovery", recovery_hours, 11))][-1]

    assert order["id"] == opened[0]["id"]
    assert order.get("outcome") == outcome
    assert order.get("closed_hours") == (1200 if outcome else None)
