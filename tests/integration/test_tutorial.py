"""docs/tutorial.md, followed command by command with the real daemon and its embedded broker."""

import re
import shlex
import subprocess
from datetime import date, timedelta

import pytest

from cbm_adapters.mqtt.embedded import free_port
from tests.manual import commands, missing_lines
from tests.rig import Process, fetch, until
from tests.support import ROOT, run_cbm


@pytest.mark.needs("mosquitto_pub")
def test_each_command_prints_what_the_tutorial_shows(tmp_path, monkeypatch, cleanup):
    monkeypatch.chdir(tmp_path)
    page, http_port = (ROOT / "docs" / "tutorial.md").read_text(), free_port()
    page = page.replace("1883", str(free_port())).replace("9743", str(http_port))
    page = page.replace("$(date -d tomorrow +%F)", str(date.today() + timedelta(days=1)))
    (tmp_path / "cbm.toml").write_text("".join(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)))
    daemon = Process()

    for command, shown in commands(page):
        program, *arguments = shlex.split(command)
        if program != "cbm":
            subprocess.run([program, *arguments], check=True)
        elif arguments[0] == "run":
            daemon.fork(arguments, tmp_path / "daemon.log")
            cleanup.callback(daemon.stop)
            until(lambda: fetch(f"http://127.0.0.1:{http_port}/healthz")[0] == 200)
        elif arguments[0] == "status":  # a person is slower than the daemon, but this test is not
            until(lambda shown=shown: not missing_lines(shown, run_cbm("status").stdout), 30)
        else:
            result = run_cbm(*arguments)
            assert result.exit_code == 0, result.output
            assert not missing_lines(shown, result.stdout), result.stdout
