"""The link to the MQTT broker, built on aiomqtt.

The core sees a `Broker` that makes a `Link` for each connection (`cbm_daemon/running/link.py`).
`client.py` has both.

A message from BSKK is read by the `Receiver` (`receiver.py`), which puts it into the core's inbox
without acknowledging it. The core acknowledges it once it is on disk, so a crash makes the broker
send it again. The daemon's own messages go out through a `Sender` (`sender.py`), which waits for
the broker's answer.

Commands make short connections of their own: `watching.py` for `cbm listen`, `round_trip.py` for
`cbm check` and `publisher.py` for the simulator. `visiting.py` keeps those from harming the
daemon's session. `embedded.py` runs a broker for trials.
"""
