import subprocess

import pytest

from tests.rig import EVENTS_TOPIC, Broker, Daemon, Listener, until
from tests.streams import failures_and_visits
from tests.support import event, subarrays

pytestmark = pytest.mark.needs("mosquitto", "mosquitto_passwd", "mosquitto_pub")


@pytest.fixture
def guarded(tmp_path, cleanup):
    """The shipped configuration with its passwords and ACL, and a daemon that has logged in."""
    (passwords := tmp_path / "passwords").touch(0o600)
    for user in ("bskk", "cbm", "viewer"):
        subprocess.run(["mosquitto_passwd", "-b", passwords, user, f"{user}-secret"], check=True)
    broker = cleanup.enter_context(Broker(tmp_path, options=None))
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
