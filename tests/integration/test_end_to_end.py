import json
import sqlite3
import subprocess
from contextlib import closing
from copy import copy

import pytest

from tests.rig import CBM, EVENTS_TOPIC, Broker, Daemon, Listener, until
from tests.support import EXAMPLE_EVENTS, EXAMPLE_TABLE, event, modules, run_cbm


@pytest.mark.needs("mosquitto", "mosquitto_pub")
@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_example_7_1_gives_the_table_and_one_recommendation(daemon_for, broker, listener, protocol):
    daemon = daemon_for(modules(), mqtt=f'protocol = "{protocol}"')
    publish = [
        "mosquitto_pub",
        "-h",
        "127.0.0.1",
        "-p",
        str(broker.port),
        "-q",
        "1",
        "-t",
        EVENTS_TOPIC,
    ]
    for failure, row in zip(EXAMPLE_EVENTS, EXAMPLE_TABLE, strict=True):
        subprocess.run([*publish, "-m", json.dumps(failure)], check=True)
        until(lambda row=row: (listener.last("tx/status") or {}).get("hours") == row.hours)
        row.check(listener.last("tx/status"))
        if row.hours == 3397:
            assert daemon.metric("cbm_recommendation_units", array="tx") == 7
            assert daemon.metric("cbm_array_verdict", verdict="replace") == 1

    until(lambda: len(listener.last("recommendation")["replace"]) == 12)
    published = listener.heard("recommendation")
    assert {found["id"] for found in published} == {"tx-1"}
    assert (published[0]["opened_hours"], len(published[0]["replace"])) == (3397, 7)
    assert daemon.query("select id, state, opened_hours from recommendations") == [
        ("tx-1", "open", 3397)
    ]
    assert daemon.metric("cbm_events_total", result="accepted") == 12


def test_a_restart_keeps_the_recommendation_and_takes_what_came_meanwhile(daemon_for, listener):
    daemon = daemon_for(modules())
    listener.send(*EXAMPLE_EVENTS[:7])
    until(lambda: listener.last("recommendation"))
    assert daemon.stop() == 0
    until(lambda: listener.last("online") is False)

    listener.send(EXAMPLE_EVENTS[7])
    status = json.loads(run_cbm("status", "-c", daemon.config, "--json").stdout)
    assert status["hours"] == 3397

    daemon.program = CBM  # forks share their hash seed, and a true restart does not
    daemon.start().reaches(3835)
    listener.send(event("replacement", 3900))
    until(lambda: listener.last("recommendation")["state"] == "closed")
    assert daemon.query("select id, state from recommendations") == [("tx-1", "closed")]
    assert all(json.loads(line)["event"] for line in daemon.log().splitlines())


def test_the_last_will_says_that_a_killed_daemon_is_offline(daemon_for, listener):
    daemon = daemon_for(modules())
    until(lambda: listener.last("online") is True)
    daemon.kill()
    until(lambda: listener.last("online") is False)
    assert listener.heard("online") == [True, False]


def test_bad_messages_are_stored_counted_logged_and_block_nothing(daemon_for, listener):
    daemon = daemon_for(modules())
    bad = [b"\xff\xfe", b'{"type": "failure", "hours": NaN}', b"[" * 9000, event("failure", 5, 101)]
    good = b'\xef\xbb\xbf{"Type": "FAILURE", "Hours": "9.5", "position": ["3"]}\0'
    listener.send(*bad, [event("failure", 6, 1), {"type": "explosion"}], good)

    assert daemon.reaches(9.5)["parts"]["module"]["failed"] == 2
    assert daemon.metric("cbm_events_total", result="rejected") == 5
    reasons = [found["reason"] for found in daemon.json("/api/rejects")]
    assert "event 2: unknown type 'explosion'" in reasons[0]
    assert "module 1–100" in reasons[1]
    assert daemon.log().count("event rejected") == 5
    daemon.stop()
    listener.send(event("heartbeat", 10))
    daemon.start().reaches(10)
    assert daemon.metric("cbm_events_total", result="rejected") == 0


def test_a_second_daemon_on_the_same_database_is_refused(daemon_for):
    daemon = daemon_for(modules())
    assert "already running" in copy(daemon).refusal()
    assert daemon.get("/healthz")[0] == 200


def test_it_starts_while_the_broker_is_down(tmp_path, cleanup):
    broker = Broker(tmp_path)
    daemon = Daemon(tmp_path, broker.port, modules())
    cleanup.callback(daemon.kill)
    daemon.start(wait=False)
    until(lambda: "no link to the broker" in daemon.get("/healthz")[1])
    assert daemon.get("/healthz")[0] == 503
    cleanup.enter_context(broker)
    until(lambda: daemon.get("/healthz")[0] == 200)


def test_it_can_bring_its_own_broker(tmp_path, cleanup):
    port = Broker(tmp_path).port
    daemon = cleanup.enter_context(Daemon(tmp_path, port, modules(), mqtt="embedded = true"))
    with Listener(port) as bskk:
        bskk.send(*EXAMPLE_EVENTS[:7])
        assert until(lambda: bskk.last("recommendation"))["opened_hours"] == 3397
    assert daemon.stop() == 0


def test_a_mapping_reads_a_sites_own_topic(daemon_for, listener):
    mapping = """
[mappings.site]
topic = "radar/{array}/bite"
first_index = 0
fields = { type = "evt", hours = "meter", position = "slot" }
values.type = { FAULT = "failure" }
"""
    daemon = daemon_for(modules() + mapping)
    listener.send({"evt": "FAULT", "meter": 12, "slot": 0}, topic="radar/tx/bite")
    assert daemon.reaches(12)["parts"]["module"]["failed"] == 1
    assert daemon.json("/api/events")[0]["event"]["position"] == [1]


def test_commands_reach_a_running_daemon_and_a_backup_restores(daemon_for, listener, tmp_path):
    daemon = daemon_for(modules())
    config, backup = ["-c", daemon.config], tmp_path / "copy.db"
    listener.send(*EXAMPLE_EVENTS[:7])
    before = daemon.reaches(3397)
    assert run_cbm("acknowledge", "tx-1", *config).exit_code == 0
    until(lambda: daemon.metric("cbm_recommendation_attended"))
    assert run_cbm("backup", backup, *config).exit_code == 0
    assert run_cbm("replace", "tx-1", "--all", *config).exit_code == 0
    until(lambda: listener.last("recommendation")["outcome"] == "done")
    assert "stop it first" in run_cbm("restore", backup, *config).stderr

    daemon.kill()
    assert run_cbm("restore", backup, *config).exit_code == 0
    restored = daemon.start().assessment()
    assert daemon.doubts() == ["events_missed"]  # the replacement is not in the backup
    assert restored | {"doubts": []} == before
    assert daemon.json("/api/recommendations/tx-1")["acknowledged"]
    until(lambda: listener.last("recommendation")["state"] == "open")
    revisions = [found["revision"] for found in listener.heard("recommendation")]
    assert revisions == sorted(revisions) and len(set(revisions)) == 3
    # The killed daemon left the replacement in its write-ahead log, and the restore has kept it.
    [previous] = tmp_path.glob("cbm.db.replaced-*")
    with closing(sqlite3.connect(previous)) as db:
        assert ("replacement",) in db.execute("select type from events").fetchall()


def test_a_restore_clears_the_order_that_the_backup_lacks(daemon_for, broker, listener, tmp_path):
    daemon = daemon_for(modules())
    run_cbm("backup", tmp_path / "copy.db", "-c", daemon.config)
    listener.send(*EXAMPLE_EVENTS[:7])
    until(lambda: listener.last("recommendation"))
    daemon.stop()
    run_cbm("restore", tmp_path / "copy.db", "-c", daemon.config)
    daemon.start()
    until(lambda: listener.last("recommendation") is None)
    with Listener(broker.port) as newcomer:
        newcomer.send(*EXAMPLE_EVENTS[:7])
        assert until(lambda: newcomer.heard("recommendation"))[0]["id"] == "tx-2"
