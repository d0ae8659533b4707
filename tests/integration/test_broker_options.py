"""Mosquitto with options that sites set, and that the shipped configuration does not."""

import json

import pytest

from tests.rig import Broker, Daemon, Listener, until
from tests.support import EXAMPLE_EVENTS, modules, run_cbm

pytestmark = [pytest.mark.needs("mosquitto"), pytest.mark.parametrize("protocol", ["3.1.1", "5"])]


def post_behind(option, protocol, folder, cleanup):
    broker = Broker(
        folder, edit=lambda text: text.replace("listener 1883", f"listener 1883\n{option}")
    )
    cleanup.enter_context(broker)
    daemon = Daemon(
        folder, broker.port, modules(), mqtt=f'protocol = "{protocol}"\nusername = "cbm"'
    )
    cleanup.callback(daemon.kill)
    return broker, daemon


def test_commands_leave_the_queue_of_a_broker_that_names_clients_by_user(
    protocol, tmp_path, cleanup
):
    broker, daemon = post_behind("use_username_as_clientid true", protocol, tmp_path, cleanup)
    daemon.start().stop()
    with Listener(broker.port, login=("bskk", None)) as bskk:
        bskk.send(*EXAMPLE_EVENTS[:5])
    for command in (
        ["listen", "--seconds", "1"],
        ["check", "--round-trip"],
        ["simulate", "--publish"],
    ):
        result = run_cbm(*command, "-c", daemon.config)
        assert result.exit_code == 1 and "mqtt.username" in result.output
    daemon.start().reaches(2487)
    assert daemon.query("select count(*) from events") == [(5,)] and not daemon.doubts()


def test_the_daemon_works_where_nothing_is_retained(protocol, tmp_path, cleanup):
    broker, daemon = post_behind("retain_available false", protocol, tmp_path, cleanup)
    with Listener(broker.port) as listener:
        daemon.start()
        listener.send(*EXAMPLE_EVENTS[:7])
        assert until(lambda: listener.last("recommendation"))["id"] == "tx-1"
        assert daemon.problems() == []
        checked = run_cbm("check", "--round-trip", "-c", daemon.config)
        assert checked.exit_code == 0 and "retain_available" in checked.output
        daemon.kill()
        until(lambda: listener.last("online") is False)


def test_a_broker_without_qos_1_is_named_as_the_cause(protocol, tmp_path, cleanup):
    _, daemon = post_behind("max_qos 0", protocol, tmp_path, cleanup)
    checked = run_cbm("check", "--round-trip", "--json", "-c", daemon.config)
    assert checked.exit_code == 1
    assert "max_qos" in json.loads(checked.stdout)["round_trip"][0]["text"]
    daemon.start(wait=False)
    until(lambda: "max_qos" in daemon.get("/healthz")[1])
