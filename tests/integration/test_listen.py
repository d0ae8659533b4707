"""cbm listen, against a real broker."""

import json
import signal
import subprocess

import pytest

from cbm_adapters.commissioning.preview import preview
from cbm_daemon.post.intake import Message
from tests.rig import CBM, EVENTS_TOPIC, until
from tests.support import EXAMPLES, event, modules, run_cbm, settings_of

HEX = (EXAMPLES / "bskk-hex.toml").read_text()


@pytest.fixture
def listening(cleanup):
    def start(config, *options):
        command = [*CBM, "listen", "-c", config, *options]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = cleanup.enter_context(subprocess.Popen(command, **pipes))
        cleanup.callback(process.kill)
        assert process.stderr.readline().startswith("Listening to")
        return process

    return start


def test_it_shows_events_and_rejections_as_they_come_and_stores_nothing(
    tmp_path, broker, listener, listening
):
    (tmp_path / "cbm.toml").write_text(f"[mqtt]\nport = {broker.port}\n{HEX}")
    process = listening(tmp_path / "cbm.toml")
    listener.send(b"true", topic="cbm/post/online")
    listener.send({"runtime_h": 9, "faults": "2000000000"}, topic="rls/tx/state")
    assert process.stdout.readline().startswith('rls/tx/state  {"runtime_h": 9')
    assert process.stdout.readline().endswith("1 failed: channel [1, 3]\n")
    listener.send({"runtime_h": 9, "faults": "20"}, topic="rls/tx/state")
    listener.send(b"\x1b[2J", topic="rls/other")
    shown = "".join(process.stdout.readline() for _ in range(6))
    assert "rejected: the frame has the wrong length: 2 hex digits" in shown
    assert "rls/other  \\x1b[2J" in shown
    assert "topic = 'rls/other'" in shown
    process.send_signal(signal.SIGTERM)
    assert "Messages: 3. Events: 1 accepted, 2 rejected." in process.communicate(timeout=60)[1]
    assert process.returncode == 0
    assert not list(tmp_path.glob("cbm.db*"))


def test_a_running_daemon_keeps_its_connection_and_its_messages(daemon_for, listener, listening):
    daemon = daemon_for(modules(), mqtt='client_id = "the-daemon"')
    process = listening(daemon.config, "--json", "--count", "1")
    listener.send(event("failure", 5, 7))
    shown = json.loads(process.communicate(timeout=60)[0])
    assert (shown["topic"], shown["event"]["position"], shown["reason"]) == (
        EVENTS_TOPIC,
        [7],
        None,
    )
    assert until(lambda: daemon.assessment()["parts"]["module"]["failed"]) == 1
    assert False not in listener.heard("online")


def test_silence_ends_with_advice_and_no_broker_with_an_error(tmp_path, broker):
    (tmp_path / "cbm.toml").write_text(f"[mqtt]\nport = {broker.port}\n{HEX}")
    assert "ACL" in run_cbm("listen", "-c", tmp_path / "cbm.toml", "--seconds", 0.1).stderr
    broker.kill()
    result = run_cbm("listen", "-c", tmp_path / "cbm.toml")
    assert (result.exit_code, f"127.0.0.1:{broker.port}" in result.stderr) == (1, True)


@pytest.mark.parametrize(
    ("sent", "hint"),
    [
        ("OK", "mappings.site.states a format"),
        ("1", "mappings.site.states a format"),
        ({"metrics": [{"name": "x"}]}, "mappings.site.events = 'metrics'"),
        ({"ts": 1, "mask": "00ff00ff"}, "field = 'mask' and format = \"hex\""),
        ({"regs": [0, 4]}, 'field = \'regs\' and format = "flags" or "words"'),
        (
            {"code": 1, "dev": {"slot": 2}},
            "mappings.site.defaults.type. The message has: code, dev.",
        ),
        ({"type": "E17", "hours": 1}, "mappings.site.values.type"),
        ({"type": "failure", "position": 1}, "mappings.site.fields.hours"),
        ({"type": "failure", "position": 0, "hours": 1}, "mappings.site.first_index = 0"),
        ({"type": "failure", "slot": 3, "hours": 1}, "mappings.site.fields.position"),
    ],
)
def test_a_rejection_names_the_key_that_would_help(sent, hint):
    settings = settings_of(f'{modules()}\n[mappings.site]\ntopic = "site"')
    payload = sent if isinstance(sent, str) else json.dumps(sent)
    [outcome] = preview(settings, Message("site", payload.encode()), 1.8e9)
    assert outcome.event is None
    assert hint in outcome.hint
