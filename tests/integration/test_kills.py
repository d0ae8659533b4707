"""Set CBM_KILLS for a longer run. Each kill falls somewhere in a burst of CBM_BURST events."""

import json
import os
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.rig import CBM, Daemon, Listener, until
from tests.streams import failures_and_visits
from tests.support import ROOT, subarrays

KILLS = int(os.environ.get("CBM_KILLS", "4"))
BURST = int(os.environ.get("CBM_BURST", "5000"))


def in_background(cleanup, *command):
    """Returns a function that waits for its JSON."""
    process = cleanup.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT))
    cleanup.callback(process.kill)
    return lambda: json.loads(process.communicate()[0])


def stored(daemon):
    """Events are numbered from 1, and counting a million would slow the daemon down."""
    return daemon.query("select coalesce(max(number), 0) from events")[0][0]


@pytest.mark.needs("mosquitto")
def test_kill_9_in_a_burst_loses_nothing_and_counts_nothing_twice(broker, tmp_path, cleanup):
    rng, events = random.Random(9), failures_and_visits(BURST * KILLS, visit_at=1150)
    (path := tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    listener = cleanup.enter_context(Listener(broker.port, topic="cbm/+/+/recommendation"))
    daemon = Daemon(tmp_path, broker.port, subarrays(array="max_jump_hours = 1e9"))
    cleanup.enter_context(daemon)
    # Each of these takes as long as the daemon does, so they run beside it.
    replayed = in_background(cleanup, *CBM, "replay", path, "-c", daemon.config, "--json")
    opened = in_background(cleanup, sys.executable, "-m", "tests.undisturbed", daemon.config, path)

    in_flight = 0
    with ThreadPoolExecutor(1) as bskk:
        for kill in range(KILLS):
            sending = bskk.submit(listener.send, *events[BURST * kill : BURST * (kill + 1)])
            mark = BURST * kill + rng.randrange(BURST * 4 // 5)
            until(lambda mark=mark: stored(daemon) >= mark, longest_pause=0.02)
            time.sleep(rng.random() * 0.02)
            daemon.kill()
            in_flight += stored(daemon) < BURST * (kill + 1)
            daemon.start(wait=False)
            sending.result()
    until(lambda: daemon.metric("cbm_broker_connected"))
    final = daemon.reaches(events[-1]["hours"])
    assert in_flight
    identifiers = [row[0] for row in daemon.query("select id from events order by number")]
    assert identifiers == [sent["id"] for sent in events]

    assert replayed() == final
    undisturbed = opened()
    assert len(undisturbed) > 10
    assert dict(daemon.query("select id, opened_hours from recommendations")) == undisturbed
    until(
        lambda: {json.loads(m.payload)["id"] for m in list(listener.messages)} == set(undisturbed)
    )
