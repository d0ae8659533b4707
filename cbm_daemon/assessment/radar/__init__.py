"""Applies the limit on range that several arrays share, `[post] max_range_loss`.

Each array's state carries a summary of the other arrays, which `post/radar/` keeps up to date.
`RangeRule` (`rule.py`) says when the shared limit calls for work. `repairs.py` ranks an array's
replacements among those of the whole radar. `whole_radar.py` gives the chance that the radar as a
whole keeps working.
"""
