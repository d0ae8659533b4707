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
    hook = SimpleNamespace(messages=[], refusals=0, status=200)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body, status = (
                json.loads(self.rfile.read(int(self.headers["Content-Length"]))),
                hook.status,
            )
            if status == 200:
                hook.messages.append(body)
            else:
                hook.refusals += 1
            self.send_response(status)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        hook.url = f"json://127.0.0.1:{server.server_port}/alerts"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield hook
        server.shutdown()


@contextmanager
def mailbox():
    port, messages = free_port(), []

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            messages.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    server = Controller(Handler(), "127.0.0.1", port, ready_timeout=60)
    server.start()
    url = f"mailto://127.0.0.1:{port}?from=cbm@post.example&to=duty@post.example"
    yield SimpleNamespace(url=url, port=port, messages=messages)
    server.stop()
