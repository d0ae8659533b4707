"""Reads the two types of event about the post's shelf of spares.

A `stock` event says how many spares are on the shelf, and `counts` checks its number. A `delivery`
event adds spares, and `deliveries` builds its `DeliveryEvent`. `details.typed_event` calls both
modules, and `post.spares` later keeps the ledger from these events.
"""
