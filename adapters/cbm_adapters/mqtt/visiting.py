"""Lets a command connect under the daemon's login without harming the daemon's session.

A command takes a new client id and a clean session. But a broker may ignore the id and name each
client by its user name, as Mosquitto does with `use_username_as_clientid`. A clean session would
then throw away the events that wait for the daemon.
"""

from uuid import uuid4

from cbm_adapters.mqtt.client import MqttBroker
from cbm_adapters.settings import MqttSettings
from cbm_daemon.errors import LinkError


async def harmless_client_id(settings: MqttSettings, purpose: str) -> str:
    """Returns a new client id, or raises LinkError if the broker would take it for the daemon."""
    client_id = f"cbm-{purpose}-{uuid4().hex[:8]}"
    has_login = settings.username or settings.cert_file
    # A session that the broker finds for an id that was never used can only be the login's.
    if has_login and await MqttBroker(settings, client_id).has_session():
        raise LinkError(
            "this broker names its clients by their user name, so this command would take over "
            "the daemon's session and lose the events that wait in it. Run the command with a "
            "copy of the configuration that has another mqtt.username"
        )
    return client_id
