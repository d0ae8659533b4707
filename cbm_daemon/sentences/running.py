"""Sentences about the daemon's own faults, its link to BSKK, and what an upgrade changed."""

ENGLISH = {
    "silent": "{array}: nothing from BSKK for {minutes:.0f} min, so the assessment may be stale. "
    "Check that BSKK is on and connected.",
    "risk_high": "The risk of array failure within {ahead_hours:.0f} h is {risk:.2%}, above the "
    "accepted {max_risk:.2%}.",
    "storage": "The database cannot be written, so events are waiting at the broker. Free some "
    "disk space, or call the engineer. The error is: {error}",
    "starting": "The daemon is still reading its history. Wait until it has finished.",
    "stalled": "The daemon is held up by one long job, so new events are waiting. Unless a large "
    "file is being imported, call the engineer.",
    "no_broker": "There is no link to the broker, so new failures are not seen. Check that the "
    "broker is running. The error is: {error}",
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
    "cannot_start": "The daemon cannot start, so failures are not being watched. Call the "
    "engineer. The error is: {error}",
    "returned": "{array}: BSKK is reporting again. Have it send a snapshot, in case failures "
    "were missed.",
    "not_assessed": "{array} could not be assessed. Go by BSKK's own display, and call the "
    "engineer.",
    "events_missed": "{array}: failures may have been missed, because {what}. Have BSKK send a "
    "snapshot, or compare the failed units with BSKK's own display and then answer.",
    "gap_session": "the broker lost the messages that were waiting for the daemon",
    "gap_topic": "the broker may not have passed one of BSKK's topics",
    "gap_client_id": "another program took the daemon's place at the broker",
    "gap_restore": "the database was restored from a backup",
    "upgraded": "{array}: release {release} has read the history again under its own rules: "
    "{listed}.",
    "upgrade_verdict_was": "the verdict was “{what}”",
    "upgrade_verdict_is": "it is now “{what}”",
    "upgrade_operate": "Operate",
    "upgrade_plan": "Plan the work",
    "upgrade_replace": "Replace units",
    "upgrade_failed": "Array failed",
    "upgrade_unknown": "State unknown",
    "upgrade_down": "units down: {before} → {after}",
    "upgrade_failures": "failures ever: {before} → {after}",
    "upgrade_due": "work due by hour: {before} → {after}",
    "upgrade_order": "open order (units): {before} → {after}",
}
