"""The page behind a proxy: first with the headers that proxies send, then behind nginx itself."""

import re
import subprocess

import pytest
from click.testing import CliRunner

from cbm_adapters.cli.main import cbm
from cbm_adapters.mqtt.embedded import free_port
from tests.accounts import PASSWORD, add_person
from tests.rig import Process, listens, until
from tests.support import EXAMPLE_EVENTS, ROOT, modules

NAME = "cbm.post.example"
OURS = f"https://{NAME}"
LINKS = """[...document.querySelectorAll('a[href]')].map(
    link => new URL(link.getAttribute('href'), location).href.split('#')[0])"""


def test_a_listed_proxy_may_rewrite_host_and_no_other_site_gains_by_it(daemon_for):
    daemon = daemon_for(modules(), http='hosts = ["CBM.post.example"]')

    def answer(origin, site="same-origin", **headers):
        headers |= {"Origin": origin} | ({"Sec-Fetch-Site": site} if site else {})
        return daemon.act(headers, action="stock", count=5)

    assert answer(OURS)[0] == 201
    assert answer(OURS, None)[0] == 201
    assert answer(f"{OURS}:8443", Host="cbm.post.example")[0] == 201  # it dropped the port
    status, refusal = answer("https://unlisted.example")
    assert status == 403 and "http.hosts" in refusal["error"]
    for origin, site in [
        (OURS, "cross-site"),
        (f"{OURS}:8443", "same-site"),
        (f"{OURS}.other.example", None),
        (f"{OURS}@other.example", None),
        ("https://localhost", None),
        ("https://[", None),
        ("null", None),
    ]:
        assert answer(origin, site)[0] == 403
    assert answer("http://cbm.post.example:81", None, Host="cbm.post.example:82")[0] == 403
    assert answer("http://cbm.post.example:81", None, Host="cbm.post.example")[0] == 201


@pytest.mark.parametrize("header", ["Forwarded", "X-Forwarded-For", "X-Real-IP", "Via"])
def test_a_forwarded_request_is_not_local(header, daemon_for):
    daemon = daemon_for(modules())
    status, refusal = daemon.act({header: "192.0.2.7"}, action="stock", count=5)
    assert status == 403 and "read-only" in refusal["error"]
    assert daemon.act(action="stock", count=5)[0] == 201


def test_check_says_that_a_proxied_page_needs_users(tmp_path):
    def checked():
        return CliRunner().invoke(cbm, ["check", "-c", str(config)]).output

    (config := tmp_path / "cbm.toml").write_text(f'[http]\nprefix = "/cbm"\n{modules()}')
    assert "a page behind a proxy needs users" in checked()
    add_person(config, "Olena")
    assert "needs users" not in checked()


class Nginx(Process):
    """Runs the shipped example on loopback, after `edit` has changed its text."""

    def __init__(self, folder, daemon, edit):
        self.folder, self.daemon, self.edit, self.port = folder / "nginx", daemon, edit, free_port()

    def start(self):
        certify = ["sh", ROOT / "deploy/mosquitto/make-certificates.sh", self.folder, NAME]
        subprocess.run(certify, check=True, capture_output=True)
        site = self.edit((ROOT / "deploy/nginx/cbm.conf").read_text())
        site = site.replace("listen 443", f"listen 127.0.0.1:{self.port}")
        site = site.replace("http://127.0.0.1:9743", self.daemon.url)
        site = site.replace("/etc/nginx/certs/cbm", f"{self.folder}/broker")
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        folders = "".join(f"{kind}_temp_path {self.folder}/{kind};" for kind in kinds)
        (config := self.folder / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {self.folder}/pid; events {{}}\n"
            f"http {{ access_log off; {folders}\n{site} }}"
        )
        self.launch(["nginx", "-e", "stderr", "-c", config], self.folder / "log")
        until(lambda: listens(self.port))
        return self


def as_sites_write_it(text):
    """Plain HTTP, a Host without its port, no referrer, and the prefix taken off."""
    text = text.replace(" ssl;", ";\nadd_header Referrer-Policy no-referrer always;")
    return text.replace("$http_host", "$host").replace(":9743;", ":9743/;")


@pytest.mark.needs("nginx", "chromium", "openssl")
@pytest.mark.parametrize("scheme, edit", [("https", str), ("http", as_sites_write_it)])
def test_a_shift_works_through_nginx_under_a_prefix(scheme, edit, daemon_for, listener, tmp_path):
    from tests.browser import chromium_page, press

    daemon = daemon_for(modules(), http=f'hosts = ["{NAME}"]\nprefix = "/cbm"')
    add_person(daemon.config, "Olena")
    listener.send(*EXAMPLE_EVENTS[:7])
    daemon.reaches(3397)
    to_loopback = [f"--host-resolver-rules=MAP {NAME} 127.0.0.1", "--no-proxy-server"]
    with (
        Nginx(tmp_path, daemon, edit) as nginx,
        chromium_page(flags=[*to_loopback, "--ignore-certificate-errors"]) as page,
    ):
        start, answers = f"{scheme}://{NAME}:{nginx.port}/cbm/", []
        page.on("response", lambda answer: answers.append((answer.url, answer.status)))
        page.goto(f"{start}sign-in?lang=en")
        page.get_by_label("Your name").fill("Olena")
        page.get_by_label("Password").fill(PASSWORD)
        press(page, "Sign in")
        page.goto(f"{start}recommendation?id=tx-1")
        press(page, "Acknowledge")
        assert daemon.query("select person, action from actions") == [("Olena", "acknowledge")]

        # Every page that can be reached in two clicks points only below the prefix.
        seen, targets = set(), {start}
        for _ in range(3):
            for address in {re.sub(r"\d+|\?.*", "", a): a for a in sorted(targets - seen)}.values():
                seen.add(address)
                if not re.search(r"lang=|csv|xlsx|export|/api/", address):
                    page.goto(address)
                    targets |= set(page.evaluate(LINKS))
        targets |= set(page.evaluate(LINKS))
    assert len(seen) > 10
    assert [address for address in targets if not address.startswith(start)] == []
    assert [found for found in answers if found[1] >= 400 or not found[0].startswith(start)] == []
