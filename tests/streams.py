"""Seeded streams of events, independent of the product's simulator."""

import random

from tests.support import event


def failures_and_visits(count, subarrays=100, channels=64, visit_at=700, seed=1, mttf=100_000):
    """Channel failures at the datasheet's rate, and a visit whenever so many are down."""
    rng, hours, down, events = random.Random(seed), 0.0, set(), []
    while len(events) < count:
        hours = round(hours + 0.001 + rng.expovariate((subarrays * channels - len(down)) / mttf), 3)
        position = (rng.randint(1, subarrays), rng.randint(1, channels))
        name = {"id": f"e-{len(events)}"}
        if len(down) >= visit_at:
            events.append(event("replacement", hours, **name))
            down.clear()
        elif position not in down:
            events.append(event("failure", hours, *position, part="channel", **name))
            down.add(position)
    return events


def eventful(count, seed, subarrays=6, channels=8, step=400.0):
    """Every kind of event, at distinct hours, for `subarrays()` of that size with modes."""
    rng, hours, events = random.Random(seed), 0.0, []

    def unit():
        part = rng.choices(["channel", "subarray_module", "power_supply"], [30, 1, 1])[0]
        last = {"channel": [rng.randint(1, channels)], "power_supply": [rng.randint(1, 2)]}
        return {"part": part, "position": [rng.randint(1, subarrays), *last.get(part, [])]}

    kinds = [
        (18, lambda: {"type": "failure", **unit()}),
        (3, lambda: {"type": "replacement", **unit()}),
        (1, lambda: {"type": "replacement"}),
        (2, lambda: {"type": "recovery", **unit()}),
        (4, lambda: {"type": "heartbeat", "mode": rng.choice(["transmit"] * 5 + ["standby"])}),
        (2, lambda: {"type": "heartbeat"}),
        (0.5, lambda: {"type": "snapshot", "failed": [unit() for _ in range(rng.randint(0, 4))]}),
        (1, lambda: {"type": "retraction", "event": f"e-{rng.randint(0, len(events))}"}),
        (0.5, lambda: {"type": "stock", "part": "channel", "count": rng.randint(0, 30)}),
    ]
    weights, makers = zip(*kinds, strict=True)
    for number in range(count):
        hours = round(hours + 0.01 + rng.expovariate(1 / step), 2)
        events.append(rng.choices(makers, weights)[0]() | {"id": f"e-{number}", "hours": hours})
    return events
