"""docs/joining.md, followed step by step against a real Mosquitto."""

import json
import random
import re
import shlex
import time
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from cbm_adapters.mqtt.embedded import free_port
from tests.rig import CBM, Process, until
from tests.support import ROOT, run_cbm

PAGE = (ROOT / "docs" / "joining.md").read_text("utf-8")
TOPIC = re.search("publishes .* on `(.*)`", PAGE)[1]


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def whole_mask(shown):
    """The page shows the first subarray, with two dead channels. The others have 148."""
    rest = sum(1 << bit for bit in random.Random(1).sample(range(6336), 148))
    return shown.replace("…", f"{rest:01584X}")


def moved(keys, seconds):
    """The daemon reads the real clock, so the page's dates are moved up to today."""
    written = re.search(r"commissioned_time = (\S+)", keys)[1]
    start = datetime.fromisoformat(written).replace(tzinfo=ZoneInfo("Europe/Kyiv")).timestamp()
    return keys.replace(written, datetime.fromtimestamp(start + seconds, UTC).isoformat())


def run(command, shows=""):
    result = run_cbm(*shlex.split(command)[1:])
    assert result.exit_code == 0, result.output
    assert all(line in result.stdout for line in shows.splitlines()), result.stdout
    return result.stdout


@pytest.mark.needs("mosquitto")
def test_an_old_radar_with_only_timestamped_bitmasks_gets_a_right_first_verdict(
    tmp_path, monkeypatch, broker, listener, cleanup
):
    monkeypatch.chdir(tmp_path)
    config = tmp_path / "cbm.toml"
    init, listen, check, run_daemon, status = "".join(blocks("sh")).splitlines()
    mapping, calendar, watched = blocks("toml")
    shown_by_listen, shown_by_status = blocks("text")
    shown = json.loads(blocks("json")[0])
    message = {"ts": int(time.time()), "mask": whole_mask(shown["mask"])}

    def change(old, new):
        text = config.read_text("utf-8")
        assert old in text
        config.write_text(text.replace(old, new, 1), "utf-8")

    run(init)
    change("port = 1883", f"port = {broker.port}")
    change("127.0.0.1:9743", f"127.0.0.1:{free_port()}")
    listener.send(message, topic=TOPIC, retain=True)
    run(listen, f"topic = '{TOPIC}'")

    config.write_text(f"{config.read_text('utf-8')}\n{mapping}", "utf-8")
    run(listen, 'clock = "calendar"')
    change("[arrays.tx]\n", f"[arrays.tx]\n{moved(calendar, message['ts'] - shown['ts'])}")
    run(listen, shown_by_listen)
    listener.send(b"", topic=TOPIC, retain=True)

    change("[arrays.tx]\n", f"[arrays.tx]\n{watched}")
    run(check)
    daemon = Process()
    cleanup.callback(daemon.kill)
    daemon.launch([*CBM, *shlex.split(run_daemon)[1:]], tmp_path / "daemon.log")
    until(lambda: listener.last("online"))
    listener.send(message, topic=TOPIC)
    until(lambda: (found := listener.last("status")) and found["parts"]["channel"]["failed"])

    run(status, shown_by_status)
    found = json.loads(run(f"{status} --json"))
    channels = found["parts"]["channel"]
    assert (found["verdict"], found["doubts"]) == ("operate", [])
    assert (channels["failed"], channels["failures"]) == (150, 0)
    assert found["outlook"]["safe_hours"] == pytest.approx(16_000, rel=0.1)
