"""Chooses the units to replace, and says what their replacement would achieve.

A `Job` (`reliability/ranking/jobs.py`) is the replacement of one module. A `ListedUnit` is the same
job as people and programs see it, and `job_of` turns it back into a `Job`.

When a strategy calls for work, `whole_list.py` ranks every unit that is worth replacing, and
`short_list.py` marks the fewest that would last until the next visit. The other modules serve
particular cases:

- `plan.py` narrows the list when spares or hours are short.
- `waiting.py` tells whether the work can wait for a window, and `window_fill.py` divides a window
  between the arrays.
- `stops.py` splits work that is too long for one stop.
- `high_risk.py` lists work for a high risk at which no chosen strategy calls.
- `steps.py` gives `cbm worklist` the risk that is left after each replacement.
"""
