"""Forecasts when the strategies will next call for work, and how many units the crew will find.

`method/next_visit.py` explains the method with an example. This package feeds it from the state.

1. `Expectation` (`expectation.py`) says how the working units are expected to fail from now on.
2. `possible_calls` (`calls.py`) finds, for each rule that can call, when its test will be met.
3. `next_visit` (`forecast.py`) takes the earliest call, and counts the units a lead time later.
"""
