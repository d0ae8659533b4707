import json

from cbm_adapters.mqtt.embedded import free_port
from tests.rig import Process, fetch, listens, until
from tests.support import modules, run_cbm


def test_the_demo_recommends_and_its_crew_does_the_work(tmp_path, cleanup):
    demo, log, port, mqtt_port = Process(), tmp_path / "demo.log", free_port(), free_port()
    options = f"--listen 127.0.0.1:{port} --mqtt-port {mqtt_port} --speed 5000 --crew-seconds 1"
    demo.fork(["demo", *options.split()], log, cwd=tmp_path)
    cleanup.callback(demo.kill)
    until(lambda: "Work order tx-1 is closed" in log.read_text(), seconds=180)

    orders = json.loads(fetch(f"http://127.0.0.1:{port}/api/recommendations")[1])
    assert orders[-1]["outcome"] == "done"
    assert json.loads(fetch(f"http://127.0.0.1:{port}/api/rejects")[1]) == []
    assert demo.stop() == 0
    assert not listens(mqtt_port)
    assert [path.name for path in tmp_path.iterdir()] == ["demo.log"]


def test_simulate_publishes_to_the_daemon(daemon_for):
    daemon = daemon_for(modules())
    result = run_cbm("simulate", "-c", daemon.config, "--publish", "--hours", 2400)
    count = int(result.stdout.split()[1])
    assert count > 100
    until(lambda: daemon.metric("cbm_events_total", result="accepted") == count)
