"""Prometheus and Alertmanager on the shipped files: quickened, and aimed only at loopback."""

import json
from urllib.parse import urlencode

import yaml

from cbm_adapters.mqtt.embedded import free_port
from tests.rig import Process, fetch, until
from tests.support import ROOT

DEPLOY = ROOT / "deploy"


def prometheus(cleanup, folder, name, targets, mailer=None):
    """`targets` has an address for each post that the shipped file names."""
    config = yaml.safe_load((DEPLOY / "prometheus" / f"{name}.yml").read_text())
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(DEPLOY / "prometheus" / file) for file in config["rule_files"]]
    [job] = config["scrape_configs"]
    for static in job["static_configs"]:
        static["targets"] = [targets[static["labels"]["post"]]]
    [managers] = config["alerting"]["alertmanagers"]
    managers["static_configs"] = [{"targets": [mailer] if mailer else []}]
    flags = ("--storage.tsdb.path=data", "--query.lookback-delta=8s")
    return _served(cleanup, folder, "prometheus", config, *flags)


def alertmanager(cleanup, folder, mailbox):
    config = yaml.safe_load((DEPLOY / "alertmanager" / "alertmanager.yml").read_text())
    config["route"] |= {"group_wait": "0s", "group_interval": "1s"}
    config["receivers"][0]["email_configs"][0]["smarthost"] = f"127.0.0.1:{mailbox.port}"
    flags = ("--storage.path=data", "--cluster.listen-address=")
    return _served(cleanup, folder, "prometheus-alertmanager", config, *flags)


def ask(address, path, **parameters):
    status, text = fetch(f"http://{address}/api/v1/{path}?{urlencode(parameters)}")
    assert status == 200, text
    return json.loads(text)["data"]


def firing(address):
    return [alert for alert in ask(address, "alerts")["alerts"] if alert["state"] == "firing"]


def _served(cleanup, folder, command, config, *flags):
    """Returns its address."""
    folder.mkdir()
    (path := folder / "config.yml").write_text(yaml.safe_dump(config))
    server, address = Process(), f"127.0.0.1:{free_port()}"
    options = [f"--config.file={path}", f"--web.listen-address={address}", *flags]
    server.launch([command, *options], folder / "log", cwd=folder)
    cleanup.callback(server.kill)
    until(lambda: fetch(f"http://{address}/-/ready")[0] == 200)
    return address
