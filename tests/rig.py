"""Real processes on loopback: a broker, the daemon, and a client that plays BSKK."""

import getpass
import json
import os
import re
import shutil
import socket
import sqlite3
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import closing
from functools import partial
from pathlib import Path

import paho.mqtt.client as mqtt
from prometheus_client.parser import text_string_to_metric_families

from cbm_adapters.mqtt.embedded import free_port
from tests.forking import Forked
from tests.sabotaged import set_constants

CBM = [sys.executable, "-m", "cbm_adapters"]
EVENTS_TOPIC = "bskk/north/events"
_MOSQUITTO = Path(__file__).parent.parent / "deploy" / "mosquitto"
# The daemon's fixed waits, where no test depends on their length.
_QUICK = {
    "cbm_daemon.running.subscriptions._QUIET_SECONDS": 0.3,
    "cbm_daemon.running.broker_session._LONGEST_WAIT": 0.5,
    "cbm_daemon.running.worker.RETRY_SECONDS": 0.2,
    "cbm_adapters.starting._RETRY_SECONDS": 0.2,
}
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def until(condition, seconds=60, longest_pause=0.25):
    """Wait for a true value and return it. The limit only ends a hang; it measures nothing."""
    began = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - began
        assert waited < seconds, f"gave up waiting for {condition}"
        time.sleep(min(0.02 + waited / 10, longest_pause))  # asking slows the other tests
    return value


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def fetch(url, data=None, headers=None):
    """The status and the text; (None, "") while nothing answers."""
    try:
        with _DIRECT.open(urllib.request.Request(url, data, headers or {}), timeout=60) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()
    except OSError:
        return None, ""


class Process:
    process = None

    def fork(self, arguments, log, *preparations, **options):
        """As `launch` for a command of cbm, but far sooner."""
        self.process = Forked(arguments, log, *preparations, **options)

    def launch(self, command, log, **options):
        with log.open("ab") as stream:
            self.process = subprocess.Popen(command, stdout=stream, stderr=stream, **options)

    def stop(self):
        self.process.terminate()
        return self.process.wait(30)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.kill()


class Broker(Process):
    """With the shipped configuration. `options` take the place of its passwords and ACL.

    `edit` may change the text of the whole configuration.
    """

    def __init__(self, folder, options="allow_anonymous true", edit=str):
        self.folder, self.port, self.options, self.edit = folder, free_port(), options, edit

    def start(self):
        config = self.folder / f"mosquitto-{self.port}.conf"
        text = self.edit((_MOSQUITTO / "mosquitto.conf").read_text())
        text = text.replace("listener 1883", f"listener {self.port} 127.0.0.1")
        text = re.sub("/(etc|var/lib)/mosquitto", str(self.folder), text)
        if self.options is not None:
            text = re.sub("(?m)^(allow_anonymous|password_file|acl_file) .*", "", text)
        if not (self.folder / "acl").exists():
            shutil.copy(_MOSQUITTO / "acl", self.folder)
        config.write_text(f"user {getpass.getuser()}\n{text}\n{self.options or ''}\n")
        embedded = (
            "from iotcore import Broker; "
            f"Broker({self.port}, '127.0.0.1', max_payload_size=2**24).run_forever()"
        )
        real = shutil.which("mosquitto")
        command = [real, "-c", config] if real else [sys.executable, "-c", embedded]
        self.launch(command, self.folder / "broker.log")
        until(lambda: listens(self.port))
        return self

    def add_users(self, *users):
        """Each with the password USER-secret."""
        (passwords := self.folder / "passwords").touch(0o600)
        for user in users:
            command = ["mosquitto_passwd", "-b", passwords, user, f"{user}-secret"]
            subprocess.run(command, check=True)
        return self

    def forget_sessions(self):
        (self.folder / "mosquitto.db").unlink(missing_ok=True)


class Daemon(Process):
    program = None
    """A command to run in place of a fork, such as CBM."""

    def __init__(self, folder, broker_port, toml, **sections):
        self.folder, self.broker_port, self.port = folder, broker_port, free_port()
        self.config, self.database = folder / "cbm.toml", folder / "cbm.db"
        self.url, self.environment = f"http://127.0.0.1:{self.port}", {}
        self.constants, self.preparations = {}, []
        """For a fork: constants to change, by their dotted names, and functions to call first."""
        self.configure(toml, **sections)

    def configure(self, toml, post="", mqtt="", http="", notify=""):
        self.config.write_text(
            f'[post]\nname = "north"\n{post}\n[mqtt]\nport = {self.broker_port}\n{mqtt}\n'
            f'[http]\nlisten = "127.0.0.1:{self.port}"\n{http}\n[notify]\n{notify}\n{toml}'
        )

    def start(self, wait=True):
        arguments, log = ["run", "-c", self.config], self.folder / "daemon.log"
        environment = os.environ | self.environment
        if self.program:
            self.launch([*self.program, *arguments], log, env=environment)
        else:
            preparations = [partial(set_constants, _QUICK | self.constants), *self.preparations]
            self.fork(arguments, log, *preparations, env=environment)
        if wait:
            until(lambda: self._alive() and self.metric("cbm_broker_connected"))
        return self

    def refusal(self):
        """What it says when it cannot start."""
        assert self.start(wait=False).process.wait(60) == 1
        return self.log()

    def _alive(self):
        assert self.process.poll() is None, self.log()
        return True

    def log(self):
        return (self.folder / "daemon.log").read_text()

    def get(self, path, **headers):
        return fetch(self.url + path, headers=headers)

    def json(self, path):
        return json.loads(self.get(path)[1])

    def act(self, headers=None, **fields):
        headers = {"Content-Type": "application/json"} | (headers or {})
        body = json.dumps({"by": "Duty engineer"} | fields).encode()
        status, text = fetch(f"{self.url}/api/actions", body, headers)
        return status, json.loads(text)

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics")[1])
        samples = (sample for family in families for sample in family.samples)
        return next(
            (s.value for s in samples if s.name == name and labels.items() <= s.labels.items()),
            None,
        )

    def problems(self):
        """The codes of what keeps it from being healthy."""
        return [problem["code"] for problem in self.json("/healthz")["problems"]]

    def assessment(self, array="tx"):
        return self.json("/api/status")["arrays"][array]

    def doubts(self, array="tx"):
        """The codes of the decisive ones."""
        return [doubt["code"] for doubt in self.assessment(array)["doubts"] if doubt["decisive"]]

    def reaches(self, hours, array="tx"):
        return until(lambda: (found := self.assessment(array))["hours"] == hours and found)

    def query(self, sql):
        with closing(sqlite3.connect(f"file:{self.database}?mode=ro", uri=True)) as db:
            return db.execute(sql).fetchall()


class Listener:
    def __init__(self, port, client_id="", topic="cbm/#", login=None):
        self.messages, self._subscribed, self._port = [], False, port
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, client_id or f"test-{id(self)}")
        if login:
            self.client.username_pw_set(*login)
        self.client.reconnect_delay_set(0.1, 0.5)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, 1)
        self.client.on_subscribe = lambda *_: setattr(self, "_subscribed", True)
        self.client.on_disconnect = lambda *_: setattr(self, "_subscribed", False)
        self.client.on_message = lambda _client, _data, message: self.messages.append(message)

    def __enter__(self):
        self.client.connect("127.0.0.1", self._port)
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.loop_start()
        until(lambda: self._subscribed)
        return self

    def __exit__(self, *error):
        self.client.disconnect()
        self.client.loop_stop()

    def send(self, *events, topic=EVENTS_TOPIC, retain=False):
        """Returns once the broker has them all."""
        until(lambda: self._subscribed)
        payloads = (e if isinstance(e, bytes) else json.dumps(e).encode() for e in events)
        for sent in [self.client.publish(topic, payload, 1, retain) for payload in payloads]:
            sent.wait_for_publish(60)

    def heard(self, ending):
        found = (m.payload for m in list(self.messages) if m.topic.endswith(f"/{ending}"))
        return [json.loads(payload) if payload else None for payload in found]

    def last(self, ending):
        return next(reversed(self.heard(ending)), None)
