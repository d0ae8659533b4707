"""Each unit's life: when it was fitted, when it failed, and when it was taken out.

`record.py` keeps the replacements and the failures. `unit_lives.py` derives the lives from them.
"""
