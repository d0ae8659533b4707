"""TLS to a real Mosquitto, with the checks of Python 3.13 whatever Python runs this."""

import ssl
import subprocess
from functools import partial

import pytest

from cbm_adapters.mqtt.embedded import free_port
from tests.rig import Broker, Daemon, Listener
from tests.support import ROOT, event, modules, run_cbm

pytestmark = pytest.mark.needs("mosquitto", "mosquitto_passwd", "openssl")

RECIPE = ROOT / "deploy" / "mosquitto" / "make-certificates.sh"
AS_THE_MAN_PAGE_SAYS = """
openssl req -new -x509 -days 9 -extensions v3_ca -keyout ca.key -out ca.crt -nodes -subj /CN=ca
openssl genrsa -out broker.key 2048
openssl req -out broker.csr -key broker.key -new -subj /CN=localhost
openssl x509 -req -in broker.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out broker.crt -days 9
"""


@pytest.fixture(autouse=True)
def strict(monkeypatch):
    def context(create, **options):
        made = create(**options)
        made.verify_flags |= ssl.VERIFY_X509_STRICT
        return made

    monkeypatch.setattr(ssl, "create_default_context", partial(context, ssl.create_default_context))


def secured(folder, plain_port):
    options = (
        f"certfile {folder}/broker.crt\nkeyfile {folder}/broker.key\n"
        f"password_file {folder}/passwords\nlistener {plain_port} 127.0.0.1"
    )
    return Broker(folder, options).add_users("cbm")


def daemon_with(broker, ca_file="ca.crt", password="cbm-secret", host="127.0.0.1"):
    (broker.folder / "secret").write_text(f"{password}\r\n")
    mqtt = f'host = "{host}"\nusername = "cbm"\npassword_file = "secret"\nca_file = "{ca_file}"'
    return Daemon(broker.folder, broker.port, modules(), mqtt=mqtt)


def round_trip(daemon):
    result = run_cbm("check", "-c", daemon.config, "--round-trip")
    return result.exit_code, " ".join(result.stdout.split())


def test_the_shipped_recipe_and_a_password(tmp_path, cleanup):
    for folder in (tmp_path, tmp_path / "other"):
        subprocess.run([RECIPE, folder, "broker.lan", "127.0.0.1"], check=True, capture_output=True)
    plain = free_port()
    broker = cleanup.enter_context(secured(tmp_path, plain))
    for wrong, cause in [
        ({"ca_file": "other/ca.crt"}, "Check mqtt.ca_file"),
        ({"host": "localhost"}, "subjectAltName"),
        ({"password": "wrong"}, "authorized"),
    ]:
        code, words = round_trip(daemon_with(broker, **wrong))
        assert code == 1 and cause in words
    daemon = daemon_with(broker)
    assert round_trip(daemon)[0] == 0

    cleanup.enter_context(daemon)
    with Listener(plain, login=("cbm", "cbm-secret")) as bskk:
        bskk.send(*[event("heartbeat", hours) for hours in range(1, 501)])
    assert daemon.reaches(500)["verdict"] == "operate"


def test_certificates_that_fail_the_strict_checks_are_explained(tmp_path, cleanup):
    subprocess.run(
        ["sh", "-ec", AS_THE_MAN_PAGE_SAYS], cwd=tmp_path, check=True, capture_output=True
    )
    broker = cleanup.enter_context(secured(tmp_path, free_port()))
    code, words = round_trip(daemon_with(broker, host="localhost"))
    assert code == 1 and "VERIFY_X509_STRICT" in words and RECIPE.name in words
