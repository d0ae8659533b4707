"""Two posts and a centre, with real bridges and real federation, and a link that can be cut."""

import json
import re
import select
import shutil
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
import yaml

from tests.deploy.monitoring import DEPLOY, alertmanager, ask, firing, prometheus
from tests.receivers import mailbox
from tests.rig import Broker, Daemon, Listener, fetch, until
from tests.sabotaged import sabotage
from tests.support import EXAMPLE_EVENTS, event, modules

pytestmark = pytest.mark.needs("mosquitto", "prometheus", "prometheus-alertmanager")

[TABLE] = json.loads((DEPLOY / "grafana" / "dashboards" / "fleet.json").read_text())["panels"]


@contextmanager
def relay(port, cut):
    """Passes connections on to a port of loopback, except while `cut` is set."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as far:
                other = {self.request: far, far: self.request}
                while not cut.is_set():
                    for end in select.select(list(other), [], [], 0.1)[0]:
                        if not (data := end.recv(65536)):
                            return
                        other[end].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


def start_hub(folder, cleanup):
    """The centre's broker, and someone who listens to it."""
    shutil.copy(DEPLOY / "mosquitto" / "centre.acl", folder / "acl")
    hub = cleanup.enter_context(Broker(folder, None).add_users("north", "south", "viewer"))
    return hub, cleanup.enter_context(Listener(hub.port, login=("viewer", "viewer-secret")))


def bridged_broker(name, folder, centre_port, cut, cleanup):
    def bridged(text):
        head, start, bridge = text.partition("# connection headquarters")
        bridge = re.sub("(?m)^# ", "", start + bridge).replace("north", name)
        bridge = bridge.replace("headquarters.example:1883", f"127.0.0.1:{uplink}")
        bridge = bridge.replace("restart_timeout 5", "restart_timeout 1")
        return head + bridge.replace("change-me", f"{name}-secret")

    folder.mkdir()
    uplink = cleanup.enter_context(relay(centre_port, cut))
    return cleanup.enter_context(Broker(folder, None, bridged).add_users("bskk", "cbm"))


def start_post(name, folder, centre_port, cleanup):
    """Its Prometheus keeps the shipped label, north, whatever the post is called."""
    cut = threading.Event()
    broker = bridged_broker(name, folder, centre_port, cut, cleanup)
    daemon = Daemon(
        folder, broker.port, modules(), mqtt='username = "cbm"\npassword = "cbm-secret"'
    )
    daemon.config.write_text(daemon.config.read_text().replace("north", name))
    cleanup.enter_context(daemon)
    own = prometheus(cleanup, folder / "own", "prometheus", {"north": f"127.0.0.1:{daemon.port}"})
    downlink = cleanup.enter_context(relay(int(own.partition(":")[2]), cut))
    bskk = cleanup.enter_context(Listener(broker.port, login=("bskk", "bskk-secret")))
    return SimpleNamespace(
        broker=broker,
        daemon=daemon,
        cut=cut,
        address=f"127.0.0.1:{downlink}",
        report=lambda *events: bskk.send(*events, topic=f"bskk/{name}/events"),
    )


def column(centre, name):
    """Of the fleet dashboard, by post. A post with two rows would fail here."""
    [query] = [target["expr"] for target in TABLE["targets"] if target["refId"] == name]
    rows = ask(centre, "query", query=query)["result"]
    assert all(list(row["metric"]) == ["post"] for row in rows)
    return {row["metric"]["post"]: float(row["value"][1]) for row in rows}


def test_the_centre_tells_posts_apart_and_never_takes_silence_for_health(tmp_path, cleanup):
    hub, viewer = start_hub(tmp_path, cleanup)
    north, south = (start_post(n, tmp_path / n, hub.port, cleanup) for n in ("north", "south"))
    mail = cleanup.enter_context(mailbox())
    mailer = alertmanager(cleanup, tmp_path / "mailer", mail)
    targets = {"north": north.address, "south": south.address}
    centre = prometheus(cleanup, tmp_path / "centre", "federation", targets, mailer)

    north.report(event("heartbeat", 1), event("stock", 1, count=40))
    south.report(event("stock", 0, count=3), *EXAMPLE_EVENTS)
    until(lambda: column(centre, "verdict") == {"north": 0, "south": 3})
    until(lambda: column(centre, "stock") == {"north": 40, "south": 3})
    assert column(centre, "short") == {"north": 0, "south": 1}
    assert column(centre, "doubts") == {"north": 0, "south": 0}
    assert column(centre, "risk")["north"] < 0.01 < column(centre, "risk")["south"]
    assert "south" in until(lambda: mail.messages)[0]["Subject"]
    until(lambda: (viewer.last("south/tx/status") or {}).get("verdict") == "failed")
    assert viewer.last("north/bridge") == viewer.last("south/bridge") == 1
    with Listener(hub.port, login=("south", "south-secret")) as impostor:
        impostor.send(b'"forged"', topic="cbm/north/tx/status")

    south.cut.set()
    north.broker.kill()  # with its daemon, so that nobody sends the last will
    north.daemon.kill()
    until(lambda: viewer.last("north/bridge") == viewer.last("south/bridge") == 0)
    assert viewer.last("north/online") is True and viewer.last("north/alive")["time"]
    assert "forged" not in viewer.heard("north/tx/status")
    until(lambda: not ask(centre, "query", query="cbm_array_verdict or cbm:array_state")["result"])
    down_for_long = "count_over_time((up == 0)[1m:1s]) >= 5"
    until(lambda: len(ask(centre, "query", query=down_for_long)["result"]) == 2)
    assert [age > 4 for age in column(centre, "age").values()] == [True, True]
    assert column(centre, "verdict") == {"north": 0.5, "south": 3.5}
    alerts = {
        (a["labels"]["alertname"], a["labels"]["post"]) for a in ask(centre, "alerts")["alerts"]
    }
    assert {("CbmDaemonDown", "north"), ("CbmDaemonDown", "south")} <= alerts
    held = {(alert["labels"]["alertname"], alert["labels"]["post"]) for alert in firing(centre)}
    assert held == {("CbmArrayFailed", "south"), ("CbmReplacementDue", "south")}
    assert not any("RESOLVED" in letter["Subject"] for letter in mail.messages)

    south.report(event("replacement", 6000))
    south.cut.clear()
    until(lambda: viewer.last("south/bridge") == 1)
    until(lambda: viewer.last("south/tx/recommendation")["state"] == "closed")
    until(lambda: column(centre, "verdict") == {"north": 0.5, "south": 0} and not firing(centre))


def test_a_cut_bridge_keeps_every_recommendation_and_only_the_last_status(tmp_path, cleanup):
    (hub, viewer), cut = start_hub(tmp_path, cleanup), threading.Event()
    broker = bridged_broker("north", tmp_path / "north", hub.port, cut, cleanup)
    daemon = cleanup.enter_context(Listener(broker.port, login=("cbm", "cbm-secret")))

    def publish(*numbers):
        for leaf in ("status", "recommendation"):
            daemon.send(*numbers, topic=f"cbm/north/tx/{leaf}", retain=True)

    publish(0)
    until(lambda: viewer.last("status") == viewer.last("recommendation") == 0)
    cut.set()
    until(lambda: viewer.last("bridge") == 0)
    publish(*range(1, 201))
    cut.clear()
    until(lambda: viewer.last("status") == 200 and len(set(viewer.heard("recommendation"))) == 201)
    assert set(viewer.heard("status")) == {0, 200}


@contextmanager
def with_clock_off(address, seconds):
    """What that Prometheus would answer if its machine's clock were off by so much."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            text = fetch(f"http://{address}{self.path}")[1]
            text = re.sub(r"(?m) (\d{13})$", lambda at: f" {int(at[1]) + 1000 * seconds}", text)
            self.send_response(200)
            self.send_header("Content-Type", "text/plain; version=0.0.4")
            self.end_headers()
            self.wfile.write(text.encode())

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


def test_the_centre_sees_a_post_whose_clock_is_off_and_says_so(
    daemon_for, listener, tmp_path, cleanup
):
    (tmp_path / "clock offset").write_text("-7200")
    daemon = daemon_for(modules(), sabotage)
    listener.send(*EXAMPLE_EVENTS)
    own = prometheus(cleanup, tmp_path / "own", "prometheus", {"north": f"127.0.0.1:{daemon.port}"})
    offsets = {"north": -7200, "south": 900}
    targets = {name: cleanup.enter_context(with_clock_off(own, s)) for name, s in offsets.items()}
    centre = prometheus(cleanup, tmp_path / "centre", "federation", targets)

    def alerting(name):
        alerts = (alert["labels"] for alert in ask(centre, "alerts")["alerts"])
        return {labels["post"] for labels in alerts if labels["alertname"] == name}

    until(lambda: firing(own) and alerting("CbmArrayFailed") == {"north", "south"})
    until(lambda: "north" in alerting("CbmClockWrong") and column(centre, "age")["north"] < 600)
    [rules, *_] = ask(centre, "rules")["groups"]
    assert {rule["health"] for rule in rules["rules"]} == {"ok"}


def test_grafana_knows_the_scrape_interval_and_its_links_keep_the_data_source():
    [provisioned] = (DEPLOY / "grafana/provisioning/datasources").iterdir()
    [source] = yaml.safe_load(provisioned.read_text())["datasources"]
    federation = (DEPLOY / "prometheus/federation.yml").read_text()
    assert f"scrape_interval: {source['jsonData']['timeInterval']}" in federation
    for dashboard in (DEPLOY / "grafana/dashboards").iterdir():
        links = re.findall(r'"url": "(/d/[^"]*)"', dashboard.read_text())
        assert links and all("${datasource:queryparam}" in link for link in links)
