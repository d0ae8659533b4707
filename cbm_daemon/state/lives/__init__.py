"""Each unit's life: when it was fitted, when it failed, and when it was taken out.

`record.py` keeps the replacements, the swaps and the failures. `services.py` follows each unit
through them, and `unit_lives.py` makes a row of each of its stays. `serials.py` and `ways.py` read
those rows for one serial number, in one array and in the whole post.
"""
