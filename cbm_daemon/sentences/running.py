"""Alerts, and what keeps the daemon from doing its job."""

ENGLISH = {
    "silent": "{array}: nothing from BSKK for {minutes:.0f} min, so the assessment may be stale.",
    "risk_high": "The risk of losing the array within {ahead_hours:.0f} h is {risk:.2%}, above "
    "the accepted {max_risk:.2%}.",
    "storage": "The database cannot be written, so events are waiting at the broker: {error}",
    "starting": "The daemon is still reading its history.",
    "no_broker": "There is no link to the broker, so new failures are not seen: {error}",
    "topic_denied": "The broker drops what is sent to {topic}, so failures are not seen. "
    "Allow the daemon to read it in the broker's ACL.",
    "topic_unproven": "Nothing has come on {topic}, and the broker does not let the daemon test "
    "it, so failures may not be seen. Give the daemon readwrite for it in the broker's ACL.",
    "publish_refused": "The broker refuses what is published to {topic} ({error}), so other "
    "systems do not get the verdicts. Check mqtt.topic_prefix against the broker's ACL.",
    "too_large": "A message to {topic} is too large for the broker ({error}), and goes without "
    "its list of units. Raise the broker's max_packet_size and message_size_limit.",
    "client_id_shared": "The broker keeps cutting the link. Another program probably uses the "
    "client id {client_id} and takes some of the events. Give each its own mqtt.client_id, then "
    "have BSKK send a snapshot.",
    "qos_0": "Events come on {topic} with QoS 0, so they can be lost while the daemon is down. "
    "Have BSKK send with QoS 1, or set queue_qos0_messages at the broker.",
    "cannot_start": "The daemon cannot start, so failures are not being watched: {error}",
    "returned": "{array}: BSKK is reporting again. Have it send a snapshot, in case failures "
    "were missed.",
    "not_assessed": "{array} could not be assessed.",
}
