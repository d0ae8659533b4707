"""Delivers alerts to people, through the Apprise library.

The core decides what to send and when to try again (`cbm_daemon/running/alert_delivery.py`). It
hands a batch of alerts to each `AppriseChannel` (`channels.py`), of which there is one for each
entry of `notify.urls`. `wording.py` makes a title and a text of the batch, in the post's language.
`sending.py` sends that text, and `pieces.py` cuts it if it is too long.
"""
