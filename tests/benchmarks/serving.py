"""The real daemon behind a real Mosquitto."""

import json
import queue
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from tests.benchmarks.cases import SIZES, channels, publish, running
from tests.rig import EVENTS_TOPIC, Listener
from tests.streams import failures_and_visits

_BURST, _ROUNDS, _SINGLES = 20_000, 5, 1000


def _statuses(listener):
    """A queue of the hours of each status, with the time at which it came."""
    heard = queue.Queue()
    listener.client.on_message = lambda _client, _data, message: heard.put(
        (time.perf_counter(), json.loads(message.payload)["hours"])
    )
    return heard


def _time_of(heard, hours):
    return next(
        when for when, found in iter(lambda: heard.get(timeout=120), None) if found == hours
    )


def _bare_seconds(port, events):
    script = Path(__file__).with_name("bare_subscriber.py")
    command = [sys.executable, script, str(port), "bskk/other/events", str(len(events))]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as bare:
        bare.stdout.readline()
        began = publish(port, events, "bskk/other/events")
        bare.stdout.readline()
        return time.perf_counter() - began


def burst():
    for size, subarrays in SIZES.items():
        events = failures_and_visits(_BURST * (_ROUNDS + 1), subarrays, visit_at=7 * subarrays)
        *timed, last = (events[i : i + _BURST] for i in range(0, len(events), _BURST))
        with (
            running(channels(subarrays)) as daemon,
            Listener(daemon.broker_port, topic="cbm/+/+/status") as listener,
            ThreadPoolExecutor(1) as pool,
        ):
            heard, pairs, scrapes = _statuses(listener), [], []
            for share in timed:
                bare = _bare_seconds(daemon.broker_port, share)
                began = publish(daemon.broker_port, share)
                pairs.append((bare, _time_of(heard, share[-1]["hours"]) - began))
            pool.submit(publish, daemon.broker_port, last)
            done = pool.submit(_time_of, heard, last[-1]["hours"])
            while not done.done():
                began = time.perf_counter()
                assert daemon.get("/metrics")[0] == 200
                scrapes.append(1000 * (time.perf_counter() - began))
                time.sleep(0.02)
        share = statistics.median(bare / ours for bare, ours in pairs)
        rate = _BURST / statistics.median(ours for _, ours in pairs)
        measured = f"{rate:.0f} events/s; {share:.0%} of a bare subscriber's"
        yield f"A burst, durable and assessed, {size}", measured, "", None
        measured = f"slowest {max(scrapes):.0f} ms of {len(scrapes)}"
        yield f"`/metrics` in a burst, {size}", measured, "< 100 ms", max(scrapes) < 100


def waits_for_status(daemon, events):
    """In milliseconds, from publishing each event alone."""
    with Listener(daemon.broker_port, topic="cbm/+/+/status") as listener:
        heard, waits = _statuses(listener), []
        for event in events:
            time.sleep(0.01)
            payload, began = json.dumps(event), time.perf_counter()
            listener.client.publish(EVENTS_TOPIC, payload, 1)
            waits.append(1000 * (_time_of(heard, event["hours"]) - began))
    return waits


def latency():
    for size, subarrays in SIZES.items():
        down = 6 * subarrays
        events = failures_and_visits(down + _SINGLES, subarrays, visit_at=7 * subarrays)
        with running(channels(subarrays)) as daemon:
            publish(daemon.broker_port, events[:down])
            daemon.reaches(events[down - 1]["hours"])
            waits = waits_for_status(daemon, events[down:])
        median, p99 = np.percentile(waits, [50, 99])
        measured = f"median {median:.0f} ms, p99 {p99:.0f} ms"
        yield f"From a failure to its status, {size}", measured, "", None
