import socket
import subprocess
import sys

import pytest

from tests.rig import Daemon
from tests.support import ROOT, modules

UNIT = ROOT / "deploy" / "systemd" / "cbm.service"


@pytest.mark.needs("systemd-analyze")
def test_the_unit_is_valid_and_sandboxed(tmp_path):
    unit = tmp_path / "cbm.service"
    unit.write_text(UNIT.read_text().replace("/opt/cbm/venv", sys.prefix))
    verified = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert verified.returncode == 0 and "cbm.service" not in verified.stderr, verified.stderr
    exposure = ["systemd-analyze", "security", "--offline=true", "--threshold=15", unit]
    assert subprocess.run(exposure, capture_output=True).returncode == 0


def test_systemd_hears_ready_then_the_watchdog_then_stopping(tmp_path, broker, cleanup):
    systemd = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind("")  # an abstract name that the system chooses
    systemd.settimeout(60)
    daemon, address = Daemon(tmp_path, broker.port, modules()), systemd.getsockname()[1:].decode()
    daemon.environment = {"NOTIFY_SOCKET": f"@{address}", "WATCHDOG_USEC": "400000"}
    cleanup.callback(daemon.kill)
    broker.stop()  # a lost broker must neither delay readiness nor starve the watchdog
    daemon.start(wait=False)
    assert systemd.recv(999) == b"READY=1"
    assert all(systemd.recv(999).startswith(b"WATCHDOG=1\nSTATUS=") for _ in range(3))
    daemon.process.terminate()
    assert b"STOPPING=1" in iter(lambda: systemd.recv(999), None)
    assert daemon.process.wait(30) == 0
