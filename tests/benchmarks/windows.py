"""The CPU time that a failure costs a post with windows, against the same post without them."""

import time
from datetime import UTC, datetime

from tests.benchmarks.cases import channels
from tests.benchmarks.computing import milliseconds
from tests.streams import failures_and_visits
from tests.support import new_post, send

_ROUNDS = 30
_CASES = (
    ("the next window far off", 600, 60),
    ("a window being filled", 600, 3),
    ("a call that waits for its window", 1090, 1),
)


def windows():
    for what, down, days in _CASES:
        events = failures_and_visits(down + _ROUNDS, visit_at=10**6)
        plain, granted = posts = new_post(channels()), new_post(channels())
        start = datetime.fromtimestamp(granted.clock() + 86400 * days, UTC).isoformat()
        for post in posts:
            send(post, *events[:down])
        send(granted, {"type": "window", "start": start, "work_hours": 8, "every_days": 91})
        without, with_windows = milliseconds(
            *(_failing(post, events[down:]) for post in posts),
            rounds=_ROUNDS,
            clock=time.process_time,
        )
        order = granted.status.open_recommendation("tx")
        assert bool(order and order["window"]) == (days < 7)
        assert bool(plain.status.open_recommendation("tx")) == (down > 1000)
        measured = f"{with_windows:.1f} ms; {with_windows / without:.2f} × one without windows"
        yield f"A failure assessed, with {what}", measured, "≤ 1.5 ×", with_windows <= 1.5 * without


def _failing(post, events):
    failures = iter(events)
    return lambda: send(post, next(failures))
