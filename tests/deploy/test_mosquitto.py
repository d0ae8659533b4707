import json
import subprocess

import pytest

from tests.rig import EVENTS_TOPIC, Broker, Daemon, Listener, until
from tests.streams import failures_and_visits
from tests.support import event, subarrays

pytestmark = pytest.mark.needs("mosquitto", "mosquitto_passwd", "mosquitto_pub")


@pytest.fixture
def guarded(tmp_path, cleanup):
    """The shipped configuration with its passwords and ACL, and a daemon that has logged in."""
    broker = Broker(tmp_path, options=None).add_users("bskk", "cbm", "viewer")
    cleanup.enter_context(broker)
    login = 'username = "cbm"\npassword = "cbm-secret"'
    daemon = cleanup.enter_context(Daemon(tmp_path, broker.port, subarrays(), mqtt=login))
    users = {
        user: cleanup.enter_context(Listener(broker.port, login=(user, f"{user}-secret")))
        for user in ("bskk", "viewer")
    }
    return broker, daemon, users


def test_each_user_may_do_only_its_own_job(guarded):
    broker, daemon, users = guarded
    users["viewer"].send(event("failure", 1, 1, 1, part="channel"))
    users["bskk"].send({"verdict": "forged"}, topic="cbm/north/tx/status")
    users["bskk"].send(event("failure", 2, 2, 2, part="channel"))
    until(lambda: (users["viewer"].last("status") or {}).get("hours") == 2)
    assert daemon.assessment()["parts"]["channel"]["failed"] == 1
    assert {"verdict": "forged"} not in users["viewer"].heard("status")
    assert not users["bskk"].messages

    publish = ["mosquitto_pub", "-h", "127.0.0.1", "-p", str(broker.port), "-t", EVENTS_TOPIC, "-n"]
    for login in ([], ["-u", "bskk", "-P", "wrong"]):
        assert subprocess.run([*publish, *login], capture_output=True).returncode


def test_far_more_than_the_default_queue_outlasts_a_restart_of_both(guarded):
    broker, daemon, users = guarded
    daemon.stop()
    users["bskk"].send(*failures_and_visits(5000))
    broker.stop()
    broker.start()
    daemon.start()
    until(lambda: daemon.query("select count(*) from events") == [(5000,)])


def test_what_is_sent_with_qos_0_waits_for_the_daemon_and_is_warned_of(guarded):
    _, daemon, users = guarded
    daemon.stop()
    lightly = json.dumps(event("failure", 1, 1, 1, part="channel"))
    users["bskk"].client.publish(EVENTS_TOPIC, lightly, 0).wait_for_publish()
    assert daemon.start().reaches(1)["parts"]["channel"]["failed"] == 1
    [warning] = until(lambda: users["viewer"].last("summary")["link_faults"])
    assert (warning["code"], warning["values"]) == ("qos_0", {"topic": EVENTS_TOPIC})
    assert daemon.metric("cbm_link_fault", code="qos_0") == 1
    assert daemon.json("/healthz") == {"healthy": True, "problems": [], "warnings": [warning]}
