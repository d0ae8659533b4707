"""Real receivers of alerts, on loopback."""

import json
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from aiosmtpd.controller import Controller

from cbm_adapters.mqtt.embedded import free_port


@contextmanager
def webhook():
    hook = SimpleNamespace(messages=[], refusals=0, status=200, longest=None, too_long=413)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body, status = (
                json.loads(self.rfile.read(int(self.headers["Content-Length"]))),
                hook.status,
            )
            if hook.longest and len((body["title"] + body["message"]).encode()) > hook.longest:
                status = hook.too_long
            if status == 200:
                hook.messages.append(body)
            else:
                hook.refusals += 1
            self.send_response(status)
            self.send_header("Location", "/login")
            self.end_headers()

        def do_GET(self):
            """The login page that a redirect leads to."""
            self.send_response(200)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        hook.url = f"json://127.0.0.1:{server.server_port}/alerts"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield hook
        server.shutdown()


@contextmanager
def sms_gateway():
    """Speaks as a Teltonika router does, and refuses a text of more than three SMS."""
    gateway = SimpleNamespace(texts=[])

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            text = body.get("data", {}).get("message", "")
            if (fits := len(text) <= 459) and text:
                gateway.texts.append(text)
            self.send_response(200 if fits else 422)
            self.end_headers()
            self.wfile.write(json.dumps({"success": fits, "data": {"token": "t"}}).encode())

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        gateway.url = f"teltonika://cbm:pw@127.0.0.1:{server.server_port}/+380000000000?modem=1-1"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield gateway
        server.shutdown()


@contextmanager
def mailbox():
    """It refuses the addresses in `dead`."""
    port, messages, dead, refused = free_port(), [], set(), []

    class Handler:
        async def handle_RCPT(self, server, session, envelope, address, options):
            if address in dead:
                refused.append(address)
                return "550 No such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            messages.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    server = Controller(Handler(), "127.0.0.1", port, ready_timeout=60)
    server.start()
    url = f"mailto://127.0.0.1:{port}?from=cbm@post.example&to=duty@post.example"
    yield SimpleNamespace(url=url, port=port, messages=messages, dead=dead, refused=refused)
    server.stop()
