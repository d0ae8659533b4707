"""Conflicts between reports, and the answers that settle them."""

ENGLISH: dict[str, str] = {}
