"""A BSKK that sends all 6400 states every 10 s."""

import json
import random
import statistics
import time
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from cbm_adapters.storage.connection import connect
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.post.intake import Message, receive
from cbm_daemon.post.post import Post
from tests.benchmarks.cases import channels
from tests.streams import failures_and_visits
from tests.support import settings_of

_UNITS, _DOWN, _YEARS, _YEAR_HOURS, _START = 6400, 300, 20, 8760, 1.7e9
_MAPPING = """
[mappings.state]
topic = "state"
states = {{ format = "{}", field = "faults", failed = 1{} }}
"""


def _flags(down):
    return [int(unit in down) for unit in range(_UNITS)]


def _hex(down):
    return f"{sum(1 << (_UNITS - 1 - unit) for unit in down):0{_UNITS // 4}x}"


_FORMATS = {
    "flags": (_MAPPING.format("flags", ""), _flags),
    "hex": (_MAPPING.format("hex", ', bit_order = "msb_first"'), _hex),
}


@contextmanager
def _post(mapping):
    with TemporaryDirectory() as folder, closing(connect(Path(folder, "cbm.db"))) as db:
        post = Post(settings_of(channels() + mapping), sqlite_store(db), lambda: _START)
        post.catch_up()
        yield post


def _message(faults, hours):
    fields = {"hours": round(hours, 3), "time": _START + 3600 * hours, "faults": faults}
    return Message("state", json.dumps(fields).encode())


def _take(post, messages):
    settings = post.equipment
    receipt = receive(post.store, settings, settings.sources, [messages], _START, post.repeats)
    assert not receipt.reasons, receipt.reasons
    post.expect(receipt.accepted)
    post.catch_up()


def _megabytes(post):
    db = post.store.events.db
    [(pages,)], [(size,)] = db.rows("pragma page_count"), db.rows("pragma page_size")
    return pages * size / 1e6


def frame_cost():
    """Processor time from the message to the decision, with the hourly ones that are stored."""
    down = set(random.Random(1).sample(range(_UNITS), _DOWN))
    for name, (mapping, spell) in _FORMATS.items():
        faults, costs = spell(down), []
        with _post(mapping) as post:
            _take(post, [_message(faults, 5000)])
            for index in range(1, 3601):
                message, began = _message(faults, 5000 + index / 360), time.process_time()
                _take(post, [message])
                costs.append(1000 * (time.process_time() - began))
        mean = statistics.fmean(costs)
        yield f"An unchanged frame of 6400 states, as {name}", f"{mean:.2f} ms", "< 1 ms", mean < 1


def frame_storage():
    """Only one frame of each hour is sent, a day at a time: the others leave nothing stored."""
    mapping, spell = _FORMATS["hex"]
    faults = spell(random.Random(1).sample(range(_UNITS), _DOWN))
    with _post(mapping) as post:
        for day in range(365 * _YEARS):
            _take(post, [_message(faults, 24 * day + hour) for hour in range(24)])
        size = _megabytes(post)
    yield "The database after 20 years of them", f"{size:.0f} MB", "< 100 MB", size < 100

    changes, down = iter(failures_and_visits(1000)), set()
    with _post(mapping) as post:
        change, messages = next(changes), []
        for hours in range(_YEAR_HOURS):
            while change["hours"] <= hours:
                subarray, channel = change.get("position", (0, 0))
                down = down | {64 * subarray + channel - 65} if subarray else set()
                change = next(changes)
            messages.append(_message(spell(down), hours))
        for first in range(0, _YEAR_HOURS, 730):
            _take(post, messages[first : first + 730])
        size = _megabytes(post)
    yield "Its first year, with frames that follow 550 failures", f"{size:.0f} MB", "", None
