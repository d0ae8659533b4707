"""Refuses requests that come from another web site, or under a host name that is not ours.

A page of another site, open in the staff's browser, could send us a form (cross-site request
forgery). It could also point its own host name at 127.0.0.1 and read our pages (DNS rebinding).
"""

import ipaddress
from urllib.parse import SplitResult, urlsplit

from aiohttp import web

from cbm_adapters.language import marked
from cbm_adapters.settings import HttpSettings, is_loopback
from cbm_daemon.errors import CbmError

_FOR_MACHINES = ("/metrics", "/healthz")
_PROXY_HEADERS = ("forwarded", "x-forwarded-", "x-real-ip", "via")
_UNLISTED = marked("This host name is not listed under http.hosts.")


class Denied(CbmError):
    """Refuses a request with an HTTP status. `refusals.py` translates the English text."""

    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


def came_through_proxy(request: web.Request) -> bool:
    """Whether a proxy has marked the request. A proxy that adds no header cannot be noticed."""
    return any(name.lower().startswith(_PROXY_HEADERS) for name in request.headers)


class Guard:
    def __init__(self, settings: HttpSettings) -> None:
        self._local = is_loopback(settings.address[0])
        self._port = settings.address[1]
        self._listed = set(map(str.lower, settings.hosts))
        self._names = {"localhost", settings.address[0].lower(), *self._listed}

    def check_origin(self, request: web.Request) -> None:
        """Raises Denied unless the request's host name and origin are ours.

        The host name is checked for every write, and also for reads if the server listens only on
        loopback. The origin is checked for writes alone.
        """
        writes, host = request.method not in ("GET", "HEAD"), request.headers.get("Host", "")
        # Another site can read a server on loopback only through a name of its own.
        private = self._local and request.path not in _FOR_MACHINES
        if (writes or private) and not self._is_ours(host):
            raise Denied(403, _UNLISTED)
        if writes and self._is_cross_site(request, host):
            if request.headers.get("Sec-Fetch-Site") == "same-origin":  # a proxy has changed Host
                raise Denied(403, _UNLISTED)
            raise Denied(403, marked("Requests from other sites are refused."))

    def _is_ours(self, host: str) -> bool:
        """Whether the Host header names this server.

        Besides the known names, an IP address is accepted, because it cannot be rebound. A server
        on loopback accepts only loopback addresses.
        """
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._names or (
                ipaddress.ip_address(name).is_loopback or not self._local
            )
        except ValueError:
            return False

    def _is_cross_site(self, request: web.Request, host: str) -> bool:
        # Browsers send this header only over HTTPS and to localhost.
        relation = request.headers.get("Sec-Fetch-Site")
        if relation not in (None, "same-origin", "none"):
            return True
        source = request.headers.get("Origin") or request.headers.get("Referer")
        if not source:
            # A program names no origin. No page can send JSON to another site without naming one.
            return request.content_type != "application/json"
        if source == "null":  # the browser hides the address of the page that sent the request
            return relation != "same-origin"
        try:
            return not self._is_our_page(urlsplit(source), urlsplit(f"//{host}"))
        except ValueError:
            return True

    def _is_our_page(self, page: SplitResult, host: SplitResult) -> bool:
        """Compares the address that the browser shows with the Host header that reached us."""
        if page.netloc.lower() == host.netloc.lower():
            return True
        if page.hostname == host.hostname and host.port is None and self._port != 80:
            return True  # a proxy has dropped the port, as nginx does with `Host $host`
        # A proxy may have put our own address in Host. But plain HTTP under the very name that
        # reached us, on another port, is another program.
        is_proxied = page.scheme == "https" or page.hostname != host.hostname
        return is_proxied and page.hostname in self._listed
