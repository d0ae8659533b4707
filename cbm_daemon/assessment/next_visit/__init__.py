"""Feeds the forecast of `method/next_visit.py` from an array's state."""
