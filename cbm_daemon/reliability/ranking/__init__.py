"""Orders the replacements by the risk that each removes, and finds the fewest that remove enough.

A `Job` is one replacement. The calls come in through `jobs.py`, with the array's `Outlook`:

1. `ranked_jobs` takes every unit that is down. `gains.py` works out what each replacement gains,
   from the channels up to the array, and `ties.py` orders the replacements that gain the same.
2. `reserves.py` merges in the replacements that light no channel, but restore a redundant part
   type's reserve.
3. `fewest_jobs` and `best_jobs` choose from that ranking, and check their choice against the risk
   itself.
"""
