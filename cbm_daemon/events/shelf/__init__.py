"""Validates the events of the shelf of spares, and writes their fields in one spelling."""
