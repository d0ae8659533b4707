"""Judges what failed and mistuned units do to the antenna's pattern, and which to replace.

A pattern can take seconds to compute, so `post/patterns.py` asks for it after the verdict.

1. `Faults.of` (`faults.py`) copies the dark units and the errors of gain and phase from the state.
2. `pattern_report` (`report.py`) computes the pattern from that copy.
3. If the peak sidelobe is above its limit, `Repair` (`repair.py`) finds the fewest replacements
   that bring it back, and the report carries a `PatternCall`.
4. The post hands the call to the state, and the next assessment has the verdict `replace`.
"""
