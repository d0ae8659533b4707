"""Shows the method's working at each failure of a cycle, as in table 7.6 of Kostanovskyi (2021).

`cbm explain` and the page print the result, so that an engineer can check a verdict by hand. The
figures come from the code that makes the assessments, so the two cannot disagree.

An `Explanation` (`model.py`) has one `FailureRow` for each failure of the present cycle. A failure
becomes a row in three steps:

1. `failures.py` finds the failures that the array's present state counts.
2. `CycleReading` (`cycle.py`) replays the log from a saved state, and stops at the failure.
3. `Working` (`working.py`) sets out that state: the failure's term, the MTTF, the array's figures
   and the test of each strategy.
"""
