"""What a browser's request looks like once a TLS proxy has passed it on."""

from tests.support import modules

OURS = "https://cbm.post.example"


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
    assert answer("http://cbm.post.example:81", None, Host="cbm.post.example")[0] == 403
